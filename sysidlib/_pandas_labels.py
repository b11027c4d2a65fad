"""What a pandas object says besides its values: names, and each row's place in time."""

from typing import NamedTuple

import numpy as np

from sysidlib._checks import Array, Indices
from sysidlib._time_steps import JITTER, MOST_GAPS, longest_when_filled, median_step
from sysidlib.errors import DataError, IdentifiabilityWarning, warn


class IndexGrid(NamedTuple):
    """Row i is sample `places[i]`. An index that is a time also gives `dt` and `t0`."""

    places: Indices
    dt: float | None = None
    t0: float = 0.0
    unit: str | None = None


def names_of(values: object) -> list[str]:
    """The names of a frame's columns, or of a series; none unless all are text."""
    labels = values.columns if hasattr(values, "columns") else [getattr(values, "name", None)]
    return list(map(str, labels)) if all(isinstance(label, str) for label in labels) else []


def index_grid(*signals: object) -> IndexGrid | None:
    """Where the rows belong on an even grid, if the signals have an index that can tell."""
    indexes = [s.index for s in signals if hasattr(s, "iloc") and hasattr(s, "index")]
    if not indexes:
        return None
    index, *others = indexes
    if not all(map(index.equals, others)):
        raise DataError("u and y have different pandas indexes. Align them, or pass .to_numpy().")
    kind = index.dtype.kind
    if len(index) < 2 or kind not in "iufmM":
        return None

    is_clock = kind in "mM"
    elapsed = index - index[0] if is_clock else index.to_numpy(float) - float(index[0])
    steps = np.diff(elapsed / np.timedelta64(1, "s") if is_clock else elapsed)
    counts = _whole_steps(steps, counting=kind in "iu")
    if is_clock and (counts is None or np.mean(counts > 1) > MOST_GAPS):
        raise DataError(
            "The pandas time index is uneven, out of order, or full of gaps. Put it on an even "
            "grid with asfreq or resample, which marks the gaps with NaN."
        )
    if counts is None:
        warn(
            "The pandas index is uneven or out of order, but the rows are taken as evenly spaced. "
            "If they are, pass .to_numpy(). If they come from several runs, make a Data of each.",
            IdentifiabilityWarning,
        )
        return None
    places = np.r_[0, np.cumsum(counts)]
    if kind in "iu":
        return IndexGrid(places)
    dt = float(f"{steps.sum() / places[-1]:.10g}")
    if kind == "f":
        return IndexGrid(places, dt, float(index[0]))
    return IndexGrid(places, dt, index[0].total_seconds() if kind == "m" else 0.0, "s")


def _whole_steps(steps: Array, *, counting: bool) -> Indices | None:
    """How many intervals each step spans, or None if the steps fit no grid."""
    if not np.all(steps > 0):
        return None
    # After a filter, most steps of a row count may be gaps. Its least step is still the interval.
    usual = 1.0 if counting and steps.min() == 1 else median_step(steps)
    for interval in (usual, steps.min()):
        counts = np.rint(steps / interval)
        on_the_grid = counts.min() >= 1 and np.abs(steps / interval - counts).max() <= JITTER
        if on_the_grid and counts.sum() <= longest_when_filled(len(steps)):
            return counts.astype(np.intp)
    return None
