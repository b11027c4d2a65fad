"""A text file's table: by the general rules, or by those of a dialect."""

from collections.abc import Callable
from functools import partial

from sysidlib.errors import DataError, FileWarning, quiet, warn
from sysidlib.files import labview, serial
from sysidlib.files.clean import clean_columns
from sysidlib.files.columns import Request, Table, is_position
from sysidlib.files.table import table_of
from sysidlib.files.text import find_separator, late_lines, lines_of, split, without_a_cut_end


def text_table(text: str, request: Request, hint: str) -> Table:
    """The wanted columns. `hint` is added to the error for a name that is not there."""
    if labview.is_labview(text) and request.header is None:
        return _labview_table(text, request, hint)
    text = without_a_cut_end(text)
    sample = late_lines(text)
    separator = request.sep or find_separator(sample)

    def plain() -> Table:
        # Between unquoted commas, a number can't have a comma in it.
        mark = "." if separator == "," and '"' not in text else None
        rows, shortcut = split(lines_of(text), separator), partial(clean_columns, text, separator)
        return table_of(rows, request, usual_mark=mark, hint=hint, shortcut=shortcut)

    by_name = not any(map(is_position, request.keys))
    rows = serial.rows_of(text, sample, request.sep, by_name=by_name)
    if rows is None:
        return plain()

    def as_a_log() -> Table:
        return table_of(rows, request, usual_mark=".", hint=hint)

    # A table's own header outranks pairs in one of its columns. Between spaces, a log is also a
    # plain table, whose labels and arrows are columns too.
    counts_words = separator == " " and all(map(is_position, request.keys))
    if not ((by_name or counts_words) and _succeeds(plain)):
        return as_a_log()
    if counts_words and min(map(int, request.keys)) >= 0 and _succeeds(as_a_log):
        warn(
            "The positions were taken to count every word of a line, with its labels and arrows. "
            "To count only the values, give the columns by name.",
            FileWarning,
        )
    return plain()


def _succeeds(reading: Callable[[], Table]) -> bool:
    try:
        with quiet():
            reading()
    except DataError:
        return False
    return True


def _labview_table(text: str, request: Request, hint: str) -> Table:
    separator, mark = labview.separator_and_mark(text)
    separator = request.sep or separator
    rows = labview.table_rows(text, separator, timed=request.timed)
    columns, _ = table_of(rows, request, usual_mark=mark, hint=hint)
    return Table(columns, labview.intervals(text, separator, [each.place for each in columns]))
