"""LabVIEW's measurement files, which have a header of their own before each segment."""

import itertools
import re
from collections.abc import Iterator

from sysidlib.errors import FileWarning, warn
from sysidlib.files.stated import Interval, in_preamble
from sysidlib.files.text import HEAD_ROWS, Row, lines_of, split

_NAMES = "X_Value"
_SEGMENT_START, _HEADER_END = "Channels", "***End_of_Header***"


def is_labview(text: str) -> bool:
    """Whether the text is such a file, with its row of names."""
    return text.startswith("LabVIEW Measurement") and f"\n{_NAMES}" in text


def separator_and_mark(text: str) -> tuple[str, str | None]:
    """As the file's first header states them."""
    header, _, _ = text.partition(_HEADER_END)
    separator = re.search(r"^Separator(?P<sign>.)", header, re.MULTILINE)
    mark = re.search(r"^Decimal_Separator.(?P<sign>[.,])", header, re.MULTILINE)
    return separator["sign"] if separator else "\t", mark["sign"] if mark else None


def intervals(text: str, separator: str, places: list[int]) -> list[Interval]:
    """The Delta_X of the wanted channels, each of which stands over its own column."""
    head = itertools.islice(split(lines_of(text), separator), HEAD_ROWS)
    steps = [row for row in head if row.cell(0) == "Delta_X"]
    stated = [row.cell(at) for row in steps for at in places if at]
    return in_preamble([["Delta_X", cell.replace(",", "."), "s"] for cell in stated], ".")


def table_rows(text: str, separator: str, *, timed: bool) -> Iterator[Row]:
    """The names, and then the samples of all the segments."""
    in_header, is_named, segments = True, False, 0
    for row in split(lines_of(text), separator):
        first = row.cell(0)
        if first == _SEGMENT_START:
            in_header, segments = True, segments + 1
        elif first == _NAMES:
            if not is_named:
                yield row._replace(cells=_with_one_time(row.cells))
            in_header, is_named = False, True
        elif first == _HEADER_END:
            in_header = not is_named
        elif row.cells and not in_header:
            yield row
    if segments > 1 and not timed:
        warn(
            f"The file's {segments} segments were joined. Only a time column could show a pause "
            "between them.",
            FileWarning,
        )


def _with_one_time(names: list[str]) -> list[str]:
    """Each channel may have its own time. The name is left to the first."""
    return [f"X {at}" if at > 0 and name == _NAMES else name for at, name in enumerate(names)]
