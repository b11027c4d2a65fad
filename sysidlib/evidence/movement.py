"""Whether an input moves enough for the method at hand."""

import numpy as np
import scipy

from sysidlib._checks import Array
from sysidlib.data import stretches

# So many samples show the input's shape.
_GLANCE = 20_000
# The median of this many samples hides a spike, and most of the noise.
_SMOOTHING = 5
# Up and down again, as in a pulse.
_MOST_CROSSINGS = 2
# What is left around the two levels is measurement noise if neighbours are correlated by less.
_WHITE = 0.3
# An input stands still while it stays within this share of its range.
_STILL = 0.1
# Through a Hann window, a sine has all but this share of its power within so many bins.
_LEFT_OVER, _LOBE = 0.005, 3
# With fewer swings than this, some part of a record has none to judge by, or none to fit on.
_FEWEST_SWINGS = 6
# As shares of an input's range. Noise about its middle stays too near that to count as crossing.
_MIDDLE, _CLEAR_OF_IT = 0.5, 0.25
# A move by this share of its spread is a step. Each stair of a staircase of six is a little more.
_STEP = 0.5


def crossings(u: Array) -> int:
    """How often an input passes between the lowest quarter of its range and the highest."""
    height = _height(u[~np.isnan(u)])
    is_high = height[np.abs(height - _MIDDLE) > _CLEAR_OF_IT] > _MIDDLE
    return int(np.count_nonzero(is_high[1:] != is_high[:-1]))


def swings(u: Array) -> int:
    """Its crossings; or, for a staircase, its steps."""
    return max(crossings(u), int(np.count_nonzero(np.abs(np.diff(u)) > _STEP * np.nanstd(u))))


def moves_often(inputs: Array) -> bool:
    """Whether a record, with one input to a column, is more than a step test."""
    return max(map(swings, inputs.T)) >= _FEWEST_SWINGS


def _height(u: Array) -> Array:
    """From 0 to 1, without spikes and most of the noise."""
    smooth = scipy.ndimage.median_filter(u, _SMOOTHING, mode="mirror")
    return (smooth - smooth.min()) / np.ptp(smooth) if len(u) and np.ptp(smooth) else 0 * u


def is_a_single_step(u: Array) -> bool:
    """Whether an input is one step or one pulse, and noise."""
    u = u[:: len(u) // _GLANCE + 1]
    u = u[~np.isnan(u)]
    height = _height(u)
    if not 0 < crossings(u) <= _MOST_CROSSINGS:
        return False
    high = height > _MIDDLE
    rest = u - np.where(high, np.median(u[high]), np.median(u[~high]))
    return bool(rest[1:] @ rest[:-1] <= _WHITE * rest @ rest)


def few_waves(u: Array) -> int | None:
    """How many sine waves an input is made of, if it is one or two. A ramp counts as one."""
    steps = np.diff(u)
    power = np.abs(np.fft.rfft(steps * np.hanning(len(steps)))) ** 2
    total = power.sum()
    for count in (1, 2):
        peak = int(power.argmax())
        power[max(peak - _LOBE, 0) : peak + _LOBE + 1] = 0
        if power.sum() < _LEFT_OVER * total:
            return count
    return None


def longest_pause(inputs: Array, window: int) -> slice:
    """The longest stretch in which every input stands still, judged `window` samples at a time."""
    count = len(inputs) // window
    blocks = inputs[: count * window].reshape(count, window, inputs.shape[1])
    moves = np.fmax.reduce(blocks, axis=1) - np.fmin.reduce(blocks, axis=1)
    still = np.all(
        moves <= _STILL * (np.nanmax(inputs, axis=0) - np.nanmin(inputs, axis=0)), axis=1
    )
    pause = max(stretches(still), key=lambda run: run.stop - run.start, default=slice(0, 0))
    return slice(pause.start * window, pause.stop * window)
