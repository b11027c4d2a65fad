"""From columns, their times and any stated interval, to `Data`."""

import re
from dataclasses import replace

import numpy as np

from sysidlib.data import Data, same_sampling
from sysidlib.errors import FileWarning, warn
from sysidlib.files.columns import Column
from sysidlib.files.stamps import Times
from sysidlib.files.stated import Interval
from sysidlib.files.timing import Grid, even_grid

# A column with such a name counts the samples, and says nothing of their interval.
_COUNTER = re.compile(r"sequence|index|\bsamples?\b", re.IGNORECASE)


def stated_interval(intervals: list[Interval]) -> Interval:
    """The interval that the file states, or else 1."""
    if not intervals:
        return Interval(1.0, None)
    values = sorted({each.dt for each in intervals})
    if not same_sampling(values[0], values[-1]):
        warn(f"The file states the intervals {values}, so none was used. Give dt.", FileWarning)
        return Interval(1.0, None)
    return next((each for each in intervals if each.unit), intervals[0])


def grid_and_unit(
    clock: Column, times: Times, intervals: list[Interval]
) -> tuple[Grid, str | None]:
    """A stated interval stands in for a time column that is empty, or that only counts."""
    if intervals and np.isnan(times.values).all():
        dt, unit = stated_interval(intervals)
        return Grid.of_every_row(len(times.values), dt, 0.0), unit
    grid = even_grid(clock, times.values)
    if intervals and grid.dt == 1 and _COUNTER.search(clock.name):
        dt, unit = stated_interval(intervals)
        return replace(grid, dt=dt, t0=grid.t0 * dt), unit
    return grid, times.unit


def as_record(output: Column, drives: list[Column], grid: Grid, unit: str | None) -> Data:
    """Each value at its place on the grid, and NaN at the others."""
    samples = np.full((grid.length, 1 + len(drives)), np.nan)
    for index, column in enumerate([output, *drives]):
        values = np.asarray(column.values)[grid.rows]
        if isinstance(grid.places, slice):
            samples[:, index] = values
        else:
            # Of two values at one place, the later holds from then on.
            known = np.flatnonzero(~np.isnan(values))
            last = known[np.diff(grid.places[known], append=-1) != 0]
            samples[grid.places[last], index] = values[last]
    return Data(
        u=samples[:, 1:],
        y=samples[:, 0],
        dt=grid.dt,
        t0=grid.t0,
        input_names=[drive.name for drive in drives],
        output_name=output.name,
        time_unit=unit,
    )
