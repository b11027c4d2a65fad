"""A model's frequency response, and the one that a record shows by itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from sysidlib import _checks as checks
from sysidlib._checks import Array, Roots
from sysidlib.data import Data, as_record, bridged, same_sampling
from sysidlib.errors import DataError
from sysidlib.models.responses import input_labels
from sysidlib.models.spread import Spread, deviations

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sysidlib.models.linear import Model


# The default frequencies start this far below the slowest pole, and never above this share of the
# sampling rate, nor below this one.
_BELOW_SLOWEST, _HIGHEST_START, _LOWEST_START = 0.05, 1e-3, 1e-7
# So many frequencies draw a smooth curve.
_POINTS = 400
# In cycles per sample. A faster wave can't be told from a slower one.
NYQUIST = 0.5
# Welch's method averages over segments. So many give a coherence that means something.
_SEGMENTS, _SHORTEST_SEGMENT = 6, 8


class MeasuredResponse(NamedTuple):
    """The ratio of a record's spectra, and the share of the output's power that it explains."""

    frequency: Array
    response: Roots
    coherence: Array


@dataclass(frozen=True, eq=False, repr=False)
class FrequencyResponse:
    """What a plant does to a sine wave of each frequency.

    Attributes
    ----------
    frequency : ndarray, shape (N,)
        In cycles per unit of time: hertz, if `dt` is in seconds.
    response : complex ndarray, shape (N,) or (N, inputs)
    magnitude, phase : ndarray
        The phase is in degrees, and runs on past −180.
    magnitude_band, phase_band : (low, high), or None
        If the response came from a fit with standard errors.
    measured : (frequency, response, coherence), or None
        By Welch's method, if a record was given.
    input_names : tuple of str
    """

    frequency: Array
    response: Roots
    magnitude: Array
    phase: Array
    magnitude_band: tuple[Array, Array] | None
    phase_band: tuple[Array, Array] | None
    measured: MeasuredResponse | None
    input_names: tuple[str, ...]

    def plot(self) -> Figure:
        """Draw the Bode diagram in its bands, over any measured response and its coherence."""
        from sysidlib.display.responses import plot_frequency_response

        return plot_frequency_response(self)

    def __repr__(self) -> str:
        low, high = self.frequency.min(), self.frequency.max()
        return (
            f"Frequency response at {len(self.frequency)} frequencies, from {low:.3g} to {high:.3g}"
        )


def frequency_response(
    model: Model,
    frequencies: ArrayLike | None,
    data: Data | None,
    spread: Spread | None = None,
    level: float = 0.95,
) -> FrequencyResponse:
    """With bands, if there is a `spread`."""
    dt = model.dt or (1.0 if data is None else as_record(data).dt)
    if data is not None and not same_sampling(dt, as_record(data).dt):
        raise DataError(f"The model is for dt = {dt:g}, but the record has dt = {data.dt:g}.")
    cycles = (
        _usual(model) if frequencies is None else checks.vector("frequencies", frequencies) * dt
    )
    if not len(cycles) or cycles.min() < 0 or cycles.max() > NYQUIST * (1 + checks.ROUND_OFF):
        raise DataError(f"Give frequencies from 0 up to the Nyquist frequency, {NYQUIST / dt:g}.")
    angles = 2 * np.pi * cycles

    def undelayed(each: Model) -> Roots:
        back = np.exp(-1j * angles)
        A = np.polyval(each._denominator[::-1], back)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.transpose([np.polyval(b[::-1], back) / A for b in each._gains])

    def squeezed(values: np.ndarray) -> np.ndarray:
        return values[:, 0] if values.shape[1] == 1 else values

    # The delay's phase is added by itself, since it can turn too fast to be unwrapped.
    core, lag = undelayed(model), np.outer(angles, model._delays)
    magnitude = squeezed(np.abs(core))
    phase = squeezed(np.degrees(np.unwrap(np.angle(core), axis=0) - lag))
    magnitude_band = phase_band = None
    if spread is not None:

        def log_ratio(each: Model) -> Array:
            later = np.outer(angles, each._delays) - lag
            ratio = np.log(undelayed(each) * np.exp(-1j * later) / core)
            return np.array([squeezed(ratio.real), squeezed(ratio.imag)])

        of_magnitude, of_phase = deviations(level) * spread.stderr(log_ratio)
        with np.errstate(over="ignore"):
            magnitude_band = magnitude * np.exp(-of_magnitude), magnitude * np.exp(of_magnitude)
        phase_band = phase - np.degrees(of_phase), phase + np.degrees(of_phase)
    return FrequencyResponse(
        frequency=cycles / dt,
        response=squeezed(core * np.exp(-1j * lag)),
        magnitude=magnitude,
        phase=phase,
        magnitude_band=magnitude_band,
        phase_band=phase_band,
        measured=None if data is None else _measured(model._inputs_of(data), data),
        input_names=input_labels(model),
    )


def _usual(model: Model) -> Array:
    """Evenly in the logarithm, and at each resonance, so that no sharp peak is missed."""
    rates = np.abs(np.log(model.poles[model.poles != 0].astype(complex))) / (2 * np.pi)
    slowest = rates[rates > _LOWEST_START].min(initial=np.inf)
    grid = np.geomspace(min(_BELOW_SLOWEST * slowest, _HIGHEST_START), NYQUIST, _POINTS)
    peaks = np.angle(model.poles) / (2 * np.pi)
    return np.union1d(grid, peaks[peaks > grid[0]])


def _measured(inputs: Array, data: Data) -> MeasuredResponse:
    segment = len(data) // _SEGMENTS
    if segment < _SHORTEST_SEGMENT or data.missing.all():
        raise DataError(
            f"A measured response needs {_SEGMENTS * _SHORTEST_SEGMENT} samples or more."
        )
    signals = np.array([bridged(x) for x in (*inputs.T, data.y)])
    scale = signals.std(axis=1)
    signals /= np.where(scale > 0, scale, 1.0)[:, None]
    frequency, spectra = scipy.signal.csd(signals[:, None], signals, 1 / data.dt, nperseg=segment)
    # Each segment's mean was taken off, so the frequency 0 has nothing to show.
    S = np.moveaxis(spectra, -1, 0)[1:]
    of_inputs, cross, of_output = S[:, :-1, :-1], S[:, :-1, -1], S[:, -1, -1].real
    response = (np.linalg.pinv(of_inputs) @ cross[:, :, None])[:, :, 0]
    coherence = np.sum(cross.conj() * response, axis=1).real / np.where(
        of_output > 0, of_output, 1.0
    )
    response = response * scale[-1] / np.where(scale[:-1] > 0, scale[:-1], 1.0)
    return MeasuredResponse(
        frequency[1:], response[:, 0] if len(scale) == 2 else response, coherence
    )
