"""Plants whose input and output are both measured with noise."""

import math
from dataclasses import dataclass, field

import numpy as np
import scipy
from numpy.typing import ArrayLike

from sysidlib import _checks as checks
from sysidlib._checks import Array
from sysidlib.data import Data
from sysidlib.errors import DataError
from sysidlib.limits import MAX_DELAY
from sysidlib.models.bilinear import BilinearModel
from sysidlib.models.linear import Model
from sysidlib.numerics.filters import pulse
from sysidlib.numerics.moments import ExactMoments
from sysidlib.simulation.signals import Seed, filtered_noise

# A slower pole would take over 400,000 samples to settle.
_SLOWEST_POLE = 0.9999
# A response that has fallen to this share of its start is lost in round-off.
_SETTLED = 1e-18


@dataclass(frozen=True)
class Process:
    """The stationary signal x with A x = C e, for white Gaussian e of the given variance.

    `a` and `c` leave out their leading 1. Without them the signal is white.
    """

    variance: float
    a: tuple[float, ...] = ()
    c: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        checks.positive("variance", self.variance, zero=True)

    def covariance(self, lags: int) -> Array:
        """The covariance of x at lags 0 to `lags`."""
        checks.integer("lags", lags, most=MAX_DELAY)
        echo = self._pulse_response(_settling_time(np.roots([1, *self.a])) + len(self.c) + lags)
        return np.correlate(np.r_[echo, np.zeros(lags)], echo, "valid")

    def _sample(self, length: int, rng: np.random.Generator) -> Array:
        return filtered_noise(length, a=self.a, c=self.c, std=math.sqrt(self.variance), seed=rng)

    def _pulse_response(self, length: int) -> Array:
        kick = math.sqrt(self.variance) * pulse(length)
        return scipy.signal.lfilter([1, *self.c], [1, *self.a], kick)


@dataclass(frozen=True)
class NoisyPlant:
    """An errors-in-variables experiment.

    Attributes
    ----------
    plant : Model
        A stable plant with one input.
    input : Process
        Its true input.
    input_variance : float
        λ_u, the variance of the white noise on the measured input.
    output_noise : Process
        The noise on the measured output.

    Examples
    --------
    >>> system = sid.frisch_system(1)
    >>> sid.frisch(system.moments(), 1, 1).theta.round(6)
    array([-0.8,  2. ])
    """

    plant: Model
    input: Process
    input_variance: float = 0.0
    output_noise: Process = field(default_factory=lambda: Process(0.0))

    def __post_init__(self) -> None:
        checks.positive("input_variance", self.input_variance, zero=True)

    def record(self, length: int, *, seed: Seed = 0) -> Data:
        """A measured record, taken once the plant has forgotten its start."""
        rng, run_in = np.random.default_rng(seed), self._memory
        u = self.input._sample(checks.count("length", length) + run_in, rng)
        y = self.plant.simulate(u)[run_in:] + self.output_noise._sample(length, rng)
        measured = u[run_in:] + Process(self.input_variance)._sample(length, rng)
        return Data(u=measured, y=y, dt=self.plant.dt or 1.0)

    def moments(self) -> ExactMoments:
        """The moments of an endless record, for a linear plant without an offset."""
        if isinstance(self.plant, BilinearModel) or self.plant.offset:
            raise DataError("Exact moments need a linear plant without an offset.")
        sources = (self.input, self.output_noise, Process(self.input_variance))
        length = self._memory + sum(_settling_time(np.roots([1, *s.a])) + len(s.c) for s in sources)
        true_input, output_noise, input_noise = (s._pulse_response(length) for s in sources)
        y = [self.plant.simulate(true_input), output_noise, np.zeros(length)]
        u = [true_input, np.zeros(length), input_noise]
        return ExactMoments(np.array([y, u]), self.plant.dt)

    @property
    def _memory(self) -> int:
        return _settling_time(self.plant.poles) + self.plant.lag


def _settling_time(roots: ArrayLike) -> int:
    """The samples in which a response falls below round-off."""
    radius = np.abs(roots).max(initial=0.0)
    if radius > _SLOWEST_POLE:
        raise DataError(f"A pole of modulus {radius:.5g} is too slow or unstable to settle.")
    return 1 + (math.ceil(math.log(_SETTLED, radius)) if radius else 0)
