"""Whether a column can be a signal."""

import re
from dataclasses import replace

import numpy as np

from sysidlib.errors import DataError, FileWarning, warn
from sysidlib.files.cells import quoted
from sysidlib.files.columns import Column

# A small negative number, printed as unsigned, lies this near the top of 32 bits.
_TOP, _NEAR = 2.0**32, 2.0**24
# Bench instruments that speak SCPI send these for an overload and for "not a number".
_NO_READING = [9.9e37, -9.9e37, 9.91e37, -9.91e37]


def without_marks(marks: list[str], column: Column) -> Column:
    """With NaN in place of the numbers that mark a missing value."""
    numbers = [float(mark) for mark in marks if re.fullmatch(r"-?\d+\.?\d*([eE][-+]?\d+)?", mark)]
    if isinstance(column.values, list):
        return column
    marked = np.isin(column.values, numbers + _NO_READING)
    if not marked.any():
        return column
    return replace(column, values=np.where(marked, np.nan, column.values))


def checked_signal(column: Column) -> Column:
    """The column, if it holds numbers; with a warning if they may not mean what they say."""
    values = column.values
    if isinstance(values, list):
        raise DataError(f"{column.where(0)}: {quoted(values[0])} is not a number.")
    if np.isnan(values).all():
        raise DataError(
            f"The column {column.name!r} has no values. If it holds a workbook's formulas, open "
            "that and save it again."
        )
    if _TOP - _NEAR < np.nanmax(values) < _TOP:
        wrapped = values > _TOP - _NEAR
        others = values[~wrapped & ~np.isnan(values)]
        if len(others) > 0 and others.min() >= 0 and others.max() < _NEAR:
            warn(
                f"{column.where(int(wrapped.argmax()))}: {wrapped.sum()} values lie just under "
                "2³². If they are negative numbers printed unsigned, subtract 2**32 from them.",
                FileWarning,
            )
    return column
