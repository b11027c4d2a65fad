"""The plant in continuous time that a sampled model stands for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy

from sysidlib import _checks as checks
from sysidlib._checks import Array, Roots
from sysidlib.errors import DataError
from sysidlib.models.printing import USUAL_DIGITS, term

if TYPE_CHECKING:
    import control

    from sysidlib.models.linear import Model

# A coefficient this small beside the others, with time counted in samples, is round-off.
_ROUND_OFF = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class ContinuousModel:
    """The transfer function numerator(s)/denominator(s), behind a delay.

    Attributes
    ----------
    numerator, denominator : ndarray
        In falling powers of s. With several inputs, `numerator` and `delay` are tuples.
    delay : float
        In units of time.
    """

    numerator: Array | tuple[Array, ...]
    denominator: Array
    delay: float | tuple[float, ...]

    @property
    def poles(self) -> Roots:
        """In radians per unit of time."""
        return np.roots(self.denominator)

    @property
    def zeros(self) -> Roots | tuple[Roots, ...]:
        """The same for the numerator; with several inputs, a tuple of them."""
        roots = tuple(np.roots(numerator) for numerator, _ in self._paths)
        return roots[0] if len(roots) == 1 else roots

    def to_scipy(self) -> scipy.signal.lti:
        """For one input, and without the delay, which SciPy can't hold."""
        (numerator, _), *others = self._paths
        if others:
            raise DataError("SciPy's transfer functions take one input. Use to_control.")
        system = scipy.signal.lti([1.0], self.denominator)
        # The constructor would drop coefficients below 1e-14, whatever their units.
        system.num = numerator
        return system

    def to_control(self, pade: int = 3) -> control.TransferFunction:
        """For python-control, with the delay as a Padé approximation of that order; 0 omits it."""
        import control

        numerators, denominators = [], []
        for numerator, delay in self._paths:
            top, bottom = control.pade(delay, pade) if checks.integer("pade", pade) else ([1], [1])
            numerators.append(np.polymul(numerator, top))
            denominators.append(np.polymul(self.denominator, bottom))
        return control.tf([numerators], [denominators])

    def __repr__(self) -> str:
        return "\n".join(
            f"({_in_s(numerator)}) / ({_in_s(self.denominator)})"
            + (f", delayed by {delay:.5g}" if delay else "")
            for numerator, delay in self._paths
        )

    @property
    def _paths(self) -> list[tuple[Array, float]]:
        if isinstance(self.numerator, tuple) and isinstance(self.delay, tuple):
            return list(zip(self.numerator, self.delay, strict=True))
        return [(np.asarray(self.numerator), float(np.sum(self.delay)))]


def gathered(
    numerators: Sequence[Array], denominator: Array, delays: Sequence[float]
) -> ContinuousModel:
    """From one numerator and one delay for each input."""
    if len(numerators) == 1:
        return ContinuousModel(numerators[0], denominator, delays[0])
    return ContinuousModel(tuple(numerators), denominator, tuple(delays))


def from_sampled(model: Model) -> ContinuousModel:
    """Undo the sampling, for an input that is held between samples."""
    poles, order, dt = model.poles.astype(complex), len(model.a), model.dt or 1.0
    if np.any((poles.imag == 0) & (poles.real <= 0)):
        raise DataError(
            "The model has a pole at zero or on the negative axis, which no plant in continuous "
            "time gives. It usually describes noise: lower na, or use oe or process_model."
        )
    # Time is counted in samples until the end. Sampling is linear in the numerator.
    denominator = np.atleast_1d(np.poly(np.log(poles)).real)
    sampled = [model._denominator]
    for power in range(order):
        monomial = scipy.signal.unit_impulse(order - power)
        (numerator,), _, _ = scipy.signal.cont2discrete((monomial, denominator), 1.0)
        sampled.append(numerator)
    numerators, delays = [], []
    for b, nk in zip(model._gains, model._delays, strict=True):
        if len(b) > order + 1:
            raise DataError(
                f"With nb = {len(b)} and na = {order}, the model is a sum of delayed responses, "
                "and has no one transfer function in s. Lower nb, or use process_model."
            )
        # Holding the input is itself one sample of delay, unless there is a direct term.
        held = 1 if nk > 0 and len(b) <= order else 0
        B = np.pad(b, (held, order + 1 - held - len(b)))
        direct, *rest = np.linalg.solve(np.transpose(sampled), B)
        numerator = direct * denominator + np.r_[0.0, rest]
        first = np.argmax(np.abs(numerator) > _ROUND_OFF * np.abs(numerator).max())
        numerators.append((numerator / dt ** np.arange(order + 1))[first:])
        delays.append((nk - held) * dt)
    return gathered(numerators, denominator / dt ** np.arange(order + 1), delays)


def _in_s(polynomial: Array) -> str:
    powers = range(len(polynomial) - 1, -1, -1)
    names = ["" if power == 0 else "s" if power == 1 else f"s^{power}" for power in powers]
    terms = [
        term(value, name, USUAL_DIGITS)
        for value, name in zip(polynomial, names, strict=True)
        if value
    ]
    return re.sub(r"^1 (?=s)", "", "".join(terms).strip().removeprefix("+ ")) or "0"
