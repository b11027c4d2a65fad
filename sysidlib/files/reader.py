"""`read`: one call from a file to `Data`."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from sysidlib import _checks as checks
from sysidlib._checks import Array
from sysidlib.data import Data
from sysidlib.errors import DataError, quiet
from sysidlib.files.columns import Key, Request, Table
from sysidlib.files.formats import read_table
from sysidlib.files.record import as_record, grid_and_unit, stated_interval
from sysidlib.files.resampling import SAME_INSTANT, on_the_clock_of, resampled, signals_of
from sysidlib.files.signals import checked_signal, without_marks
from sysidlib.files.stamps import times_of
from sysidlib.files.stated import Interval
from sysidlib.files.timing import Grid


def read(
    path: str | os.PathLike[str],
    *,
    u: Key | Sequence[Key],
    y: Key,
    time: Key | None = None,
    dt: float | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | bool | None = None,
    sheet: str | int | None = None,
    dayfirst: bool | None = None,
    missing: str | float | Sequence[str | float] = (),
    resample: bool | float = False,
    hold: bool = True,
    input_file: str | os.PathLike[str] | None = None,
    input_time: Key | None = None,
) -> Data:
    """Read a record from a text table, a serial log, a workbook, or a .mat or .npz file.

    The layout is found from the file itself. Where that is ambiguous, the error names the option
    that settles it. Empty cells and gaps in time become NaN, which the estimators pass over.

    Parameters
    ----------
    path : str or path
    u, y : str or int
        The input column, or a list of them, and the output column: by name, or by position from 0.
        A name may differ in case, and may leave out a unit in brackets.
    time : str or int, optional
        A column of numbers or time stamps, from which `dt` and any gaps are found.
    dt : float, optional
        The sampling interval, when there is no `time`. By default it is the one that the file
        states, or else 1.
    sep : str, optional
        The separator: one character, with a space for any white space.
    decimal : {".", ","}, optional
    encoding : str, optional
    header : int or bool, optional
        The number of the line with the names, from 1; or whether there is one.
    sheet : str or int, optional
        For a workbook with more than one table.
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February.
    missing : str, float or a list of them
        What else marks a missing value in this file, such as "Bad" or -9999.
    resample : bool or float
        Put uneven times on an even grid: with this interval, or else with the output's mean one.
    hold : bool
        Whether a resampled input keeps its value until the next, as a command does. Otherwise it is
        interpolated along a straight line, as the output is.
    input_file : str or path, optional
        The file with the inputs, if it is another than the output's.
    input_time : str or int, optional
        That file's time column, if it is not called as `time` is.

    References
    ----------
    :doc:`/book/reference/files`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder) / "log.csv"
    ...     _ = path.write_text("Time (s);Valve;Flow\\n0;1;0,5\\n0,1;0;2,5\\n0,2;1;1,5\\n")
    ...     sid.read(path, u="valve", y="flow", time="time")
    Data: 3 samples, dt = 0.1 s, Valve → Flow
    """
    inputs = [u] if isinstance(u, str) or not np.iterable(u) else list(u)
    if not inputs or (time is not None and dt is not None):
        raise DataError("Give at least one input column, and not both time and dt.")
    if sep is not None and len(sep) != 1:
        raise DataError(f"sep must be one character, but it is {sep!r}.")
    if decimal is not None:
        checks.choice("decimal", decimal, [".", ","])
    if time is None and (resample is not False or input_time is not None):
        raise DataError("resample and input_time need the output's time column. Give time.")
    if input_time is not None and input_file is None:
        raise DataError("input_time is for the times in input_file. Give that too.")
    new_dt = None if isinstance(resample, bool) else checks.positive("resample", resample)

    marks = [str(each) for each in np.atleast_1d(np.array(missing, dtype=object))]

    def table(file: str | os.PathLike[str], signals: list[Key], time: Key | None) -> Table:
        keys = signals if time is None else [*signals, time]
        request = Request(keys, time is not None, sep, decimal, encoding, header, sheet, marks)
        columns, intervals = read_table(Path(file), request)
        checked = [
            checked_signal(without_marks(marks, column)) for column in columns[: len(signals)]
        ]
        return Table([*checked, *columns[len(signals) :]], intervals)

    if input_file is None:
        (output, *drives), intervals = table(path, [y, *inputs], time)
        clock = input_clock = None if time is None else drives.pop()
        if any(drive.place == output.place for drive in drives):
            raise DataError(
                f"The column {output.name!r} is given as both the input and the output."
            )
    else:
        (output, *rest), intervals = table(path, [y], time)
        drives, more = table(input_file, inputs, time if input_time is None else input_time)
        clock, input_clock = (None, None) if time is None else (rest[0], drives.pop())
        intervals = intervals + more

    if clock is None or input_clock is None:
        _require_the_same_rows(len(output.values) == len(drives[0].values))
        stated = stated_interval(intervals) if dt is None else Interval(dt, None)
        grid, unit = Grid.of_every_row(len(output.values), stated.dt, 0.0), stated.unit
        return as_record(output, drives, grid, unit)

    times = times_of(clock, dayfirst)
    input_times = times.values
    if input_clock is not clock:
        input_times = on_the_clock_of(times_of(input_clock, dayfirst), times)
    if resample is False:
        _require_the_same_rows(input_clock is clock or _agree(input_times, times.values))
        return as_record(output, drives, *grid_and_unit(clock, times, intervals))

    (measured,) = signals_of([output], clock, times.values)
    with quiet() if input_clock is clock else nullcontext():
        driving = signals_of(drives, input_clock, input_times)
    columns, new_dt, t0 = resampled(measured, driving, new_dt, hold=hold)
    output, *drives = (
        replace(column, values=values)
        for column, values in zip([output, *drives], columns, strict=True)
    )
    return as_record(output, drives, Grid.of_every_row(len(columns[0]), new_dt, t0), times.unit)


def _agree(own: Array, other: Array) -> bool:
    """Whether two files have the same stamps, to a thousandth of a step."""
    if len(own) != len(other) or np.isnan(other).all():
        return False
    step = (np.nanmax(other) - np.nanmin(other)) / len(other)
    return np.allclose(own, other, rtol=0, atol=SAME_INSTANT * step, equal_nan=True)


def _require_the_same_rows(are_the_same: bool) -> None:
    if not are_the_same:
        raise DataError(
            "The two files don't hold the same samples. Give time and resample=True, to put them "
            "on one grid."
        )
