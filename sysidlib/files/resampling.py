"""Signals with times of their own, put on one even grid."""

from typing import NamedTuple

import numpy as np

from sysidlib._checks import Array
from sysidlib._time_steps import longest_when_filled
from sysidlib.errors import DataError
from sysidlib.files.columns import Column
from sysidlib.files.stamps import Times
from sysidlib.files.stated import seconds_in
from sysidlib.files.timing import (
    refuse_steps_back,
    rows_in_order,
    with_a_start_at_rest,
)

# Across a pause of more than this many mean steps, nothing is made up. Samples that come at random
# leave such a pause once in twenty thousand steps.
_LONGEST_BRIDGE = 10
# An input with under this share of the output's rows lists its changes, and holds between them.
_LIST_OF_CHANGES = 0.2
# Pauses are judged by this quantile of the steps, since samples in bursts make the median tiny.
_LONG_STEP = 0.75
# Times that differ by this share of an interval are one instant.
SAME_INSTANT = 1e-3


class Signal(NamedTuple):
    """The values that a column has, and their times."""

    name: str
    times: Array
    values: Array


def signals_of(columns: list[Column], time: Column, times: Array) -> list[Signal]:
    """An empty cell is a moment at which that signal was not sampled."""
    rows = rows_in_order(time, times)
    refuse_steps_back(time, rows, np.diff(times[rows]))
    stamps = with_a_start_at_rest(times[rows])
    signals = []
    for column in columns:
        values = np.asarray(column.values)[rows]
        known = np.flatnonzero(~np.isnan(values))
        if len(known) == 0:
            raise DataError(f"The column {column.name!r} has no values that have a time.")
        # Of two rows at one time, the later holds from then on.
        known = known[np.diff(stamps[known], append=np.inf) > 0]
        signals.append(Signal(column.name, stamps[known], values[known]))
    return signals


def on_the_clock_of(own: Times, other: Times) -> Array:
    """The times `own`, from the origin of the `other` and in its unit."""
    if own.kind != other.kind:
        raise DataError(
            f"The input's times are {own.kind} and the output's are {other.kind}, so they can't "
            "be lined up. Write both in one way."
        )
    own_unit, other_unit = seconds_in(own.unit), seconds_in(other.unit)
    scale = own_unit / other_unit if own_unit and other_unit else 1.0
    return scale * own.values + (own.origin - other.origin)


def resampled(
    output: Signal, inputs: list[Signal], dt: float | None, *, hold: bool
) -> tuple[list[Array], float, float]:
    """The output and the inputs over the time that they share; the interval; and the first time."""
    if len(output.times) < 2:
        raise DataError(f"The column {output.name!r} needs values at two different times.")
    dt = dt or float(f"{_mean_step(output):.4g}")
    few_rows = _LIST_OF_CHANGES * len(output.times)
    lasting = [hold and len(each.times) < few_rows for each in inputs]
    ends = [each.times[-1] for each, lasts in zip(inputs, lasting, strict=True) if not lasts]
    first, last = max(each.times[0] for each in [output, *inputs]), min([output.times[-1], *ends])
    if last - first < dt * (1 - SAME_INSTANT):
        spans = (
            f"{s.name!r} from {s.times[0]:.6g} to {s.times[-1]:.6g}" for s in [output, *inputs]
        )
        raise DataError(f"The signals share less than one interval of {dt:g}: {', '.join(spans)}.")
    if last - first > dt * longest_when_filled(len(output.times)):
        raise DataError(
            f"An interval of {dt:g} would make far more samples than the file's "
            f"{len(output.times)}. Give a longer one, or split the file at its pauses."
        )
    # The grid is laid on the output's own stamps, so that an even output stays as it is.
    first = output.times[np.searchsorted(output.times, first - SAME_INSTANT * dt)]
    grid = first + dt * np.arange(max(int((last - first) / dt + SAME_INSTANT), 0) + 1)
    columns = [_at(grid, dt, output, hold=False, lasts=False)]
    for signal, lasts in zip(inputs, lasting, strict=True):
        columns.append(_at(grid, dt, signal, hold=hold, lasts=lasts))
    return columns, dt, float(first)


def _mean_step(signal: Signal) -> float:
    """Without the pauses."""
    steps = np.diff(signal.times)
    return float(steps[steps <= _LONGEST_BRIDGE * np.quantile(steps, _LONG_STEP)].mean())


def _at(grid: Array, dt: float, signal: Signal, *, hold: bool, lasts: bool) -> Array:
    before = np.maximum(np.searchsorted(signal.times, grid + SAME_INSTANT * dt, "right") - 1, 0)
    values = signal.values[before] if hold else np.interp(grid, signal.times, signal.values)
    if lasts or len(signal.times) < 2:
        return values
    steps = np.diff(signal.times, append=signal.times[-1])
    in_a_pause = steps[before] > max(_LONGEST_BRIDGE * _mean_step(signal), dt)
    on_a_sample = grid - signal.times[before] <= SAME_INSTANT * dt
    return np.where(in_a_pause & ~on_a_sample, np.nan, values)
