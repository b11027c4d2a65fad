"""Workbooks. A sheet's cells become text, so that it is laid out like any other table."""

import datetime
import io
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from sysidlib.errors import DataError
from sysidlib.files.cells import is_number
from sysidlib.files.text import HEAD_ROWS, Row, trimmed

Sheets = dict[str, Callable[[], Iterable[Sequence[object]]]]
# No row of a sheet is cut short: each has all of these cells, filled or not.
_SHEET_WIDTH = 2**14
# A duration of over a day is stored as a date, so long after this one.
_DAY_ZERO = datetime.datetime(1899, 12, 31)
# No log is dated earlier, so such a date is a duration.
_FIRST_REAL_YEAR = 1901
# With fewer rows or columns of numbers, a sheet holds only notes or settings.
_FEWEST_ROWS, _FEWEST_COLUMNS = 3, 2


def sheet_rows(content: bytes, sheet: str | int | None, *, is_xlsx: bool) -> list[Row]:
    """The rows of the given sheet, or of the only one that holds a table."""
    # openpyxl warns of styles and extensions, which don't concern the numbers.
    with warnings.catch_warnings(action="ignore"):
        sheets = _xlsx_sheets(content) if is_xlsx else _other_sheets(content)
        names = list(sheets)
        if sheet is None:
            filled = [name for name in names if _holds_a_table(_rows(sheets[name]()))]
            if len(filled) > 1:
                raise DataError(f"The sheets {filled} all hold tables. Choose one with sheet.")
            sheet, *_ = filled or names
        elif sheet not in names:
            if not (str(sheet).isdigit() and int(sheet) < len(names)):
                raise DataError(f"There is no sheet {sheet!r}. The sheets are {names}.")
            sheet = names[int(sheet)]
        return list(_rows(sheets[str(sheet)]()))


def _xlsx_sheets(content: bytes) -> Sheets:
    """openpyxl streams the cells that there are. calamine would fill the rectangle around them."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()
    return {sheet.title: partial(sheet.iter_rows, values_only=True) for sheet in book.worksheets}


def _other_sheets(content: bytes) -> Sheets:
    """Those of .xls, .xlsb and .ods."""
    from python_calamine import CalamineWorkbook, PasswordError

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError:
        raise DataError("The workbook is encrypted. Save it without its password.") from None

    def cells_of(name: str) -> Iterable[Sequence[object]]:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    return {name: partial(cells_of, name) for name in book.sheet_names}


def _rows(cells: Iterable[Sequence[object]]) -> Iterator[Row]:
    """Those that hold anything. A run of empty rows gives one without cells."""
    was_empty = True
    for number, values in enumerate(cells, 1):
        is_empty = values.count(None) + values.count("") == len(values)
        if not is_empty:
            yield trimmed(number, list(map(_text, values)))._replace(written=_SHEET_WIDTH)
        elif not was_empty:
            yield Row(number, [], _SHEET_WIDTH)
        was_empty = is_empty


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.year < _FIRST_REAL_YEAR:
        value -= _DAY_ZERO
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def _holds_a_table(rows: Iterator[Row]) -> bool:
    head = itertools.islice(rows, HEAD_ROWS)
    with_numbers = (row for row in head if sum(map(is_number, row.cells)) >= _FEWEST_COLUMNS)
    return len(list(itertools.islice(with_numbers, _FEWEST_ROWS))) == _FEWEST_ROWS
