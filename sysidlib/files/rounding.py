"""Whether stamps are even, and only look uneven because the clock is coarse.

Stamped in whole seconds, a loop of 1.05 s takes a step of 2 s after every twenty of 1 s. Lost
samples make such steps too, but at random places.
"""

import numpy as np
import scipy

from sysidlib._checks import Array, Mask

# A few long steps are gaps. Rounded stamps make at least this many.
_FEWEST_ROUNDED = 5
# Rounding moves a stamp by half its resolution, and the fitted line may be a little off too.
_ROUNDING_ERROR = 0.6
# What is left of a whole number of resolutions, after the stamps were printed and subtracted.
_STEP_TOLERANCE, _RATIO_TOLERANCE = 0.01, 0.02
# Steps within this share of the mean one differ by round-off alone.
_SAME_STEP = 1e-3
# Random gaps are this evenly spaced once in a thousand records. In any case, the spacings must
# have under this share of the variance of random ones.
_BY_CHANCE, _MOST_SCATTER = 1e-3, 0.4
# Pauses are rare, and a step of this many intervals is one.
_MOST_PAUSES, _SHORTEST_PAUSE = 0.02, 1.65
# A loop that runs on the very tick of the clock is stamped now before it and now after. That makes
# steps of 0 and 2, by turns, and at least this many of each.
_FEWEST_SLIPS = 3
# Even marks begin and end within this many of their widest spacings from the record's ends.
_WIDEST_MARGIN = 2


def rounded_steps(steps: Array) -> tuple[Mask, float] | None:
    """Which steps are one interval each, and the clock's resolution; None if it is not coarse."""
    short = steps.min()
    longer = steps > short + _SAME_STEP * steps.mean()
    if short < 0 or not longer.any():
        return None
    resolution = float(steps.min(where=longer, initial=np.inf) - short)
    if abs(short / resolution - round(short / resolution)) > _RATIO_TOLERANCE:
        return None
    ticks = (steps - short) / resolution
    if short == 0 and _slips_on_the_tick(ticks):
        return np.ones(len(steps), dtype=bool), resolution
    single = ticks <= 1 + _STEP_TOLERANCE
    pauses = steps[~single]
    if len(pauses) > _MOST_PAUSES * len(steps):
        return None
    if np.any(pauses < _SHORTEST_PAUSE * steps[single].mean()):
        return None
    is_long = longer[single]
    rarer = min(~is_long, is_long, key=np.count_nonzero)
    if rarer.sum() < _FEWEST_ROUNDED or not (_on_one_line(is_long) or _evenly_spaced(rarer)):
        return None
    return single, resolution


def _slips_on_the_tick(ticks: Array) -> bool:
    slips = ticks[np.abs(ticks - 1) > _STEP_TOLERANCE] - 1
    by_turns = np.allclose(np.abs(slips), 1, atol=_STEP_TOLERANCE) and np.all(
        slips[1:] * slips[:-1] < 0
    )
    return bool(len(slips) >= 2 * _FEWEST_SLIPS and by_turns)


def _on_one_line(is_long: Mask) -> bool:
    """Whether one steady rate, rounded, gives these steps."""
    ticks = np.r_[0, np.cumsum(is_long)]
    index = np.arange(len(ticks))
    astray = ticks - np.polyval(np.polyfit(index, ticks, 1), index)
    return bool(np.abs(astray).max() <= _ROUNDING_ERROR)


def _evenly_spaced(marks: Mask) -> bool:
    """Whether the marks are far more regular than chance makes them, all through the record."""
    places = np.flatnonzero(marks)
    spacings = np.diff(places)
    if max(places[0], len(marks) - places[-1]) > _WIDEST_MARGIN * spacings.max():
        return False
    # Between random marks, the spacing is geometric, and has this variance.
    random_variance = spacings.mean() ** 2 - spacings.mean()
    freedom = len(spacings) - 1
    by_chance = scipy.special.chdtri(freedom, 1 - _BY_CHANCE) / freedom
    return bool(spacings.var(ddof=1) < min(by_chance, _MOST_SCATTER) * random_variance)
