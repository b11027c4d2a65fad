"""How uneven a record's times may be, whether they come from a file or from a pandas index."""

import numpy as np

from sysidlib._checks import Array

# A step further than this from a whole number of intervals could be rounded either way.
JITTER = 0.35
# Where more than this share of a clock's steps are gaps, they are more likely a second rate.
MOST_GAPS = 0.25
# Filling the gaps may make a record this many times as long, plus this many samples.
_MOST_GROWTH, _FREE_GROWTH = 20, 100_000


def longest_when_filled(count: int) -> int:
    """How many steps there may be on the grid, for `count` in the source."""
    return _MOST_GROWTH * count + _FREE_GROWTH


def median_step(steps: Array) -> float:
    """One that occurs, and never the mean of a step and a gap."""
    return float(np.quantile(steps, 0.5, method="lower"))
