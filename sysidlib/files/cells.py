"""What a cell of text means: a number in one of its spellings, a time stamp, or a missing value."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from sysidlib._checks import Array
from sysidlib.errors import DataError

MISSING = {
    "",
    "nan",
    "-nan",
    "na",
    "n/a",
    "#n/a",
    "<na>",
    "nat",
    "null",
    "none",
    "-",
    "--",
    "?",
    "ovf",
}
# A spreadsheet's errors, such as #DIV/0!, #WERT!, #NAME? or Err:502, and a column too narrow.
ERROR_VALUE = r"#n/[ad]\b|#nv\b|#¡?[^\W\d][\w/]*[!?]|err:5\d\d|#{3,}"
_ERROR_VALUE = re.compile(ERROR_VALUE)
_WITH_A_UNIT = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)? ?(?P<unit>(?:[%°]|[^\W\d])[^\s\d]{0,7})")
_DIGITS = re.compile(r"(?:[-+.,:/\d\s]+|(?<=\d)[eE])*+")
_INFINITE = re.compile(r"[-+]?(?:inf|infinity|∞|1[.,]#inf0*)")
_SWITCHES = {"true": "1", "false": "0", "on": "1", "off": "0"}
_GROUPING = " '’\u00a0\u202f"
_NUMBER = {
    point: re.compile(
        rf"(?:[-+] {{0,9}})?(?:[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+(?:[{point}]\d*)?"
        rf"|(?:\d+(?:[{point}]\d*)?|[{point}]\d+)(?:[ed][-+]?\d+)?)"
    )
    for point, other in (".,", ",.")
}
_UNGROUP = {
    point: str.maketrans({point: ".", "d": "e", **dict.fromkeys(other + _GROUPING)})
    for point, other in (".,", ",.")
}
CLOCK = r"\d{1,6}:\d\d(?::\d\d)?(?:[.,]\d+)?"
DATE = r"\d{1,4}[-/.](?:\d{1,2}|[a-z]{3})[-/.]\d{1,4}"
# How a duration may begin: ``2 days, 03:``, ``2d 03:``, ``2.03:`` or ``2:03:``.
DAYS = r"-?\d{1,6}(?: ?d(?:ays?)?,? ?\+?|[.:](?=\d\d:\d\d:))"
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_SPELT_DATE = rf"(?:\d\d? {_MONTH}|{_MONTH} \d\d?,?) \d{{4}}"
_AFTER_A_CLOCK = r"[ap]m|z|utc|gmt|[-+]\d\d:?\d\d|(?<= )\d{4}"
_STAMP = re.compile(rf"{DATE}|{_SPELT_DATE}|.*{CLOCK}(?:[:;]\d{{3}})? ?(?:{_AFTER_A_CLOCK})?")
# No time stamp is this long, and the pattern is slow on long text.
_LONGEST_STAMP = 50
# An error quotes this much of a cell, which is enough to find it by.
_QUOTED_LENGTH = 40


def tidy(cell: str) -> str:
    """A cell in lower case, with an ASCII minus and without padding."""
    return cell.strip().lower().replace("−", "-")


def quoted(cell: str) -> str:
    """The start of a cell, for an error."""
    return repr(cell.strip()[:_QUOTED_LENGTH])


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    text = tidy(cell)
    return text in _SWITCHES or any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def is_value(cell: str) -> bool:
    """Whether a cell is a number, be it infinite, or a time stamp."""
    if is_number(cell):
        return True
    text = tidy(cell)
    return len(text) < _LONGEST_STAMP and bool(_STAMP.fullmatch(text) or _INFINITE.fullmatch(text))


def is_stamp(cell: str) -> bool:
    """Whether a cell is a date, a time of day or a duration."""
    return is_value(cell) and not (is_number(cell) or _INFINITE.fullmatch(tidy(cell)))


def is_missing(cell: str) -> bool:
    """Whether a cell marks a value as missing."""
    text = tidy(cell)
    return text in MISSING or bool(_ERROR_VALUE.fullmatch(text))


def is_text(cell: str) -> bool:
    """Whether a cell is neither a value nor a mark for a missing one."""
    return not (is_value(cell) or is_missing(cell))


def are_digits(cells: Iterable[str]) -> bool:
    """A quick way to clear most rows of having any words."""
    return _DIGITS.fullmatch("".join(cells)) is not None


def without_their_unit(cells: list[str]) -> tuple[list[str], str]:
    """A column such as ``20.5 °C`` as its numbers, and their unit; any other as it is."""
    first = next((cell for cell in cells if not is_missing(cell)), "")
    found = _WITH_A_UNIT.fullmatch(first.strip())
    if not found or is_value(first):
        return cells, ""
    unit = found["unit"]
    if not all(is_missing(cell) or cell.rstrip().endswith(unit) for cell in cells):
        return cells, ""
    return [cell.rstrip().removesuffix(unit) for cell in cells], unit


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first cell that can be read in only one way."""
    for cell in cells:
        if "," in cell or "." in cell:
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(tidy(cell))]
            if len(marks) == 1:
                return marks[0]
    return None


def numbers(
    cells: Sequence[str], where: Callable[[int], str], decimal: str | None, usual: str | None
) -> Array:
    """A column as floats, with NaN for missing cells.

    The mark is `decimal` if given, else what the column shows, else the file's `usual` one.
    `where` describes a row for an error.
    """
    mark = decimal or decimal_mark(cells) or usual or _unproven_mark(cells, where)
    if mark == "." and "_" not in "".join(cells):
        try:
            values = np.array(list(map(float, cells)))
            if not np.isinf(values).any():
                return values
        except ValueError:
            pass
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        text = _SWITCHES.get(tidy(cell), tidy(cell))
        if _NUMBER[mark].fullmatch(text):
            values[row] = float(text.translate(_UNGROUP[mark]))
        if not np.isfinite(values[row]) and not is_missing(text):
            why = f"is not a finite number with {mark!r} as its decimal mark"
            raise DataError(
                f"{where(row)}: {quoted(cell)} {why}. Correct it, or leave the cell empty "
                "to mark the value as missing. If the logger marks them so, give it as missing."
            )
    return values


def _unproven_mark(cells: Sequence[str], where: Callable[[int], str]) -> str:
    """With nothing but cells like 1.234 or 1,234 to go by."""
    marked = [row for row, cell in enumerate(cells) if is_number(cell) and {",", "."} & set(cell)]
    whole = any(cell.strip().lstrip("-").isdigit() for cell in cells)
    if marked and ("," in cells[marked[0]] or whole):
        raise DataError(
            f"{where(marked[0])}: {cells[marked[0]].strip()!r} could have a decimal mark or a "
            "thousands separator. Say which mark is the decimal one, with decimal='.' or ','."
        )
    return "."
