"""From a column of times to a sampling interval, and each row's place on an even grid."""

from dataclasses import dataclass

import numpy as np

from sysidlib._checks import Array, Indices
from sysidlib._time_steps import JITTER, MOST_GAPS, longest_when_filled, median_step
from sysidlib.errors import DataError, FileWarning, MissingDataWarning, warn
from sysidlib.files.columns import Column
from sysidlib.files.rounding import rounded_steps

# After a pause of more intervals than this, a logger starts afresh, at any phase.
_LONGEST_IN_PHASE = 3
# The rate is compared over up to 10 parts of at least 50 steps, which averages their jitter out.
_RATE_PARTS, _STEPS_PER_PART = 10, 50
# A rate that moves by more than this share would move the time constants as much.
_DRIFT = 0.05
# In a record of no more steps than this, two gaps would already look like a second rate.
_TOO_SHORT_TO_JUDGE = 8
# So many odd stamps, or this share of all, are accidents. More make the time uneven.
_FEW, _FEW_SHARE = 2, 0.02
# A first stamp this many intervals before the second has lost its leading digits.
_CUT_STAMP = 10
# A longer step is refused anyway, and this many intervals still fit in an integer.
_LONGEST_SPAN = 1e15
# Beyond this, sums of times overflow.
_LATEST = 1e100
# In a stamp like 120159, each field has two digits, and the last stays under 60.
_FIELD, _FIELD_END = 100, 60
_ADVICE = (
    "Resample it onto an even grid, with resample=True; or, if the samples are even and only the "
    "stamps are not, leave out time and give dt."
)


@dataclass(frozen=True, eq=False)
class Grid:
    """The file's `rows` are the samples `places` of a record of `length`, from `t0` on."""

    rows: Indices | slice
    places: Indices | slice
    length: int
    dt: float
    t0: float

    @classmethod
    def of_every_row(cls, length: int, dt: float, t0: float) -> "Grid":
        """Each row is the next sample."""
        return cls(slice(None), slice(None), length, dt, t0)


def even_grid(column: Column, times: Array) -> Grid:
    """Allow for rounding, slight jitter, gaps and a few odd stamps; refuse anything worse."""
    if _is_plainly_even(times):
        return Grid.of_every_row(len(times), _slope(times), float(times[0]))
    rows = rows_in_order(column, times)
    times = times[rows]
    steps = np.diff(times)
    if rounded := rounded_steps(steps):
        single, resolution = rounded
        _refuse_a_changing_rate(column, steps[single], resolution)
        counts = np.where(single, 1, _spans(steps, steps[single].mean()).round()).astype(int)
    else:
        rows, times = _mended(column, rows, times)
        steps = np.diff(times)
        refuse_steps_back(column, rows, steps)
        counts = _counts(column, rows, steps)
    _refuse_packed_dates(column, times, counts)
    if counts.sum(dtype=float) > longest_when_filled(len(counts)):
        raise DataError(
            f"{column.where(rows[np.argmax(counts) + 1])}: time jumps by {counts.max()} samples. "
            "Split the file there, and pass the records as a list."
        )
    places = np.r_[0, np.cumsum(counts)]
    # A line through all the stamps averages their errors out, unless a pause has shifted the grid.
    dt = _slope(times) if np.all(counts == 1) else float(f"{steps[counts == 1].mean():.10g}")
    return Grid(rows, places, int(places[-1]) + 1, dt, float(times[0]))


def rows_in_order(column: Column, times: Array) -> Indices:
    """The rows that have a time, from the oldest on if the file has the newest first."""
    rows = np.flatnonzero(~np.isnan(times))
    if len(rows) < 2 or times[rows].min() == times[rows].max():
        raise DataError(f"The time column {column.name!r} needs at least two different times.")
    if np.nanmax(np.abs(times)) > _LATEST:
        raise DataError(f"{column.where(int(np.nanargmax(np.abs(times))))}: the time is too large.")
    if len(rows) < len(times):
        first = column.where(int(np.isnan(times).argmax()))
        warn(
            f"{first}: {len(times) - len(rows)} rows without a time were left out.",
            MissingDataWarning,
        )
    return rows[::-1] if np.all(np.diff(times[rows]) <= 0) else rows


def refuse_steps_back(column: Column, rows: Indices, steps: Array) -> None:
    """Time may stand still, but not run backwards."""
    if steps.min() < 0:
        raise DataError(
            f"{column.where(rows[np.argmax(steps < 0) + 1])}: time runs backwards. If the file "
            "holds several runs, split it and pass the records as a list. If the clock rolled "
            "over, leave out time and give dt. Otherwise sort it."
        )


def usual_step(steps: Array) -> float:
    """The mean of those that are near the median."""
    median = median_step(steps[steps > 0])
    return float(steps[np.abs(steps - median) <= median / 2].mean())


def with_a_start_at_rest(times: Array) -> Array:
    """A step test often logs its first instant twice: before the step, and after it."""
    steps = np.diff(times)
    if len(steps) > 1 and steps[0] == 0 and steps[1] > 0:
        return np.r_[times[0] - usual_step(steps), times[1:]]
    return times


def _is_plainly_even(times: Array) -> bool:
    """The usual case, which needs none of the arrays that the others do."""
    if len(times) < 2 or not np.abs(times).max() <= _LATEST:
        return False
    steps = np.diff(times)
    return bool(steps.min() > 0 and steps.max() <= (1 + _DRIFT) * steps.min())


def _slope(times: Array) -> float:
    """That of the least-squares line through the stamps."""
    centred = np.arange(len(times)) - (len(times) - 1) / 2
    return float(f"{centred @ (times - times[0]) / (centred @ centred):.10g}")


def _spans(steps: Array, usual: float) -> Array:
    with np.errstate(over="ignore"):
        return np.clip(steps / usual, -_LONGEST_SPAN, _LONGEST_SPAN)


def _few(steps: Array) -> float:
    return max(_FEW, _FEW_SHARE * len(steps)) if len(steps) > _TOO_SHORT_TO_JUDGE else 0


def _mended(column: Column, rows: Indices, times: Array) -> tuple[Indices, Array]:
    """Without a cut first stamp, and with any stamp that its neighbours belie put between them."""
    steps = np.diff(times)
    spans = _spans(steps, usual_step(steps) if np.any(steps > 0) else 1.0)
    is_off = np.abs(spans - 1) > JITTER
    neighbours_agree = np.abs(spans[:-1] + spans[1:] - 2) <= JITTER
    odd = np.flatnonzero(is_off[:-1] & is_off[1:] & neighbours_agree) + 1
    if 0 < len(odd) <= _few(spans):
        times = times.copy()
        times[odd] = (times[odd - 1] + times[odd + 1]) / 2
        warn(
            f"{column.where(rows[odd[0]])}: the stamp is out of step with its neighbours, and was "
            f"put halfway between them{_and_others(len(odd))}.",
            FileWarning,
        )
    if _few(spans) and spans[0] > _CUT_STAMP and 1 not in odd:
        warn(
            f"{column.where(rows[0])}: the row lies {spans[0]:.0f} samples before the next, as if "
            "its line were cut, and was left out.",
            MissingDataWarning,
        )
        rows, times = rows[1:], times[1:]
    return rows, with_a_start_at_rest(times)


def _and_others(count: int) -> str:
    return f". There are {count} such stamps" if count > 1 else ""


def _counts(column: Column, rows: Indices, steps: Array) -> Indices:
    """How many sampling intervals each step spans."""
    if not np.any(steps > 0):
        raise DataError(f"The time column {column.name!r} needs at least two different times.")
    usual = usual_step(steps)
    spans = _spans(steps, usual)
    counts = np.rint(spans).astype(int)
    off_the_grid = (np.abs(spans - counts) > JITTER) & (counts <= _LONGEST_IN_PHASE)
    uneven = np.flatnonzero((counts == 0) | off_the_grid)
    if len(uneven) > 0:
        first = uneven[0]
        where = column.where(rows[first + 1])
        found = f"a step of {steps[first]:.4g} where the usual one is {usual:.4g}"
        if len(uneven) > _few(steps):
            raise DataError(f"{where}: time is uneven, with {found}. {_ADVICE}")
        outcome = (
            f"It counts as {counts[first]}" if counts[first] else "Both rows count as one sample"
        )
        warn(f"{where}: there is {found}. {outcome}{_and_others(len(uneven))}.", FileWarning)
    too_many_gaps = len(counts) > _TOO_SHORT_TO_JUDGE and np.mean(counts > 1) > MOST_GAPS
    if too_many_gaps:
        raise _changing_rate(column)
    _refuse_a_changing_rate(column, steps[(counts == 1) & ~off_the_grid], 0.0)
    return counts


def _refuse_a_changing_rate(column: Column, steps: Array, resolution: float) -> None:
    if len(steps) == 0:
        raise _changing_rate(column)
    parts = np.array_split(steps, min(len(steps) // _STEPS_PER_PART + 1, _RATE_PARTS))
    # Rounding may lengthen one part by a tick, and shorten another.
    allowed = _DRIFT * steps.mean() + 2 * resolution / len(parts[-1])
    if np.ptp([part.mean() for part in parts]) > allowed:
        raise _changing_rate(column)


def _changing_rate(column: Column) -> DataError:
    return DataError(f"Time is uneven: the sampling rate in {column.name!r} changes. {_ADVICE}")


def _refuse_packed_dates(column: Column, times: Array, counts: Indices) -> None:
    """Stamps like 120159, 120200 jump wherever a field rolls over, and those are no gaps."""
    jumps = np.flatnonzero(counts > 1)
    first_fields, last_field = np.divmod(times, _FIELD)
    rolled = np.all(first_fields[jumps] != first_fields[jumps + 1])
    like_a_clock = np.all(times % 1 == 0) and np.all(last_field < _FIELD_END)
    has_two_fields = times[0] > _FIELD
    if len(jumps) > 0 and rolled and like_a_clock and has_two_fields:
        raise DataError(
            f"The times in {column.name!r} look like dates or clock times without separators. "
            "Leave out time, and give dt."
        )
