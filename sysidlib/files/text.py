"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import itertools
import re
import statistics
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sysidlib.errors import DataError, FileWarning, MissingDataWarning, warn
from sysidlib.files.cells import CLOCK, DATE, DAYS, ERROR_VALUE, is_value

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# A spreadsheet's error values start with a hash too, and are cells.
COMMENT = re.compile(
    rf"[^\S\n]*(?!(?!##)(?:{ERROR_VALUE})|#{{3,}}[,;\t][-\d])(?:#|%|//|!)+", re.IGNORECASE
)
_END_COMMENT = re.compile(
    rf"(?<=\d)\s+(?!(?!##)(?:{ERROR_VALUE})|#{{3,}} +[-\d])(?:#|//).*", re.IGNORECASE
)
# In a table without separators: a quoted name, days with their time, or a word with its unit.
_WORD = re.compile(
    rf'"[^"]*"|(?:{DATE} |{DAYS}){CLOCK}(?: [ap]m)?|\S+(?: [(\[][^)\]]{{0,40}}[)\]])?',
    re.IGNORECASE,
)
# A name that goes on after its quotes, as in ``"Force" F / N``.
_HALF_QUOTED = re.compile(r'(?:^|[,;\t|])"[^"]+" \w')
_JSON_START = re.compile(r'\s*(?:\[\s*[\[{"]|\{\s*")')
# Control characters, but for white space, a terminal's colours, and zeros at either end of a line.
_NOT_TEXT = re.compile(r"[\x01-\x08\x0e-\x1a\x1c-\x1f]|(?<=[^\x00\r\n])\x00+(?=[^\x00\r\n])")
# About a tenth of random bytes are such characters, and far fewer of a noisy serial log.
_MOST_NOT_TEXT = 0.03
_OPEN_CELL = re.compile(r'(?:^|[,;\t|])"(?:[^"]|"")*$')
SEPARATORS = ["\t", ";", "|", ",", " "]
# The layout is found from this many rows, which is more than any instrument's preamble.
HEAD_ROWS = 2000
# The separator is judged on the last of those, which lie past the preamble.
_SEPARATOR_ROWS = 60
# A quoted cell is a name on a few lines. Beyond this many, its closing mark is missing.
_MOST_QUOTED_LINES = 20
# This many bytes are enough to tell UTF-16 by its zeros.
_SNIFFED_BYTES = 2000
# There, one side has so many times the zeros of the other, and more by this share of all bytes.
_ONE_SIDED, _FEWEST_ZEROS = 3, 0.125
# Lines are split off so many characters at a time.
_BLOCK = 2**16
# Where so many lines end with the same number of decimals, that is no accident.
_FEWEST_ENDINGS, _MOST_ENDINGS = 25, 100


class Row(NamedTuple):
    """The cells of one line, without empty ones at its end. `written` counts those too.

    A row of separators alone has no cells.
    """

    line: int
    cells: list[str]
    written: int
    comment: bool = False

    def cell(self, column: int) -> str:
        """The text in a column, which is empty past the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


def decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page is a guess. A wrong guess can spoil only the names."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    known = encoding or marked or _unmarked_utf16(content[:_SNIFFED_BYTES])
    try:
        text, guessed = content.decode(known or "utf-8-sig"), False
    except LookupError:
        raise DataError(f"There is no encoding called {encoding!r}.") from None
    except UnicodeError as error:
        if known:
            raise DataError(f"The file is not valid {known}: {error}. Set encoding.") from None
        text, guessed = content.decode("cp1252", errors="replace"), True
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    start = text[:_SNIFFED_BYTES]
    if "\x00" in text and len(_NOT_TEXT.findall(start)) > _MOST_NOT_TEXT * len(start):
        raise DataError(
            "The file is not text, nor a workbook, .mat or .npz. Save it as one of those."
        )
    if _JSON_START.match(start) and text[-_SNIFFED_BYTES:].rstrip().endswith(("]", "}")):
        raise DataError(
            "This is JSON, which is not read. Save it as CSV; or load it with pandas.read_json, "
            "and pass the columns to Data."
        )
    return text, guessed


def tidied(text: str) -> str:
    """With one kind of line end, and without the zeros that a reset or a power cut leaves."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text:
        count, line = text.count("\x00"), text.count("\n", 0, text.index("\x00")) + 1
        warn(f"Stray NUL bytes were ignored: {count}, the first in line {line}.", FileWarning)
        text = text.replace("\x00", "")
    return text


def _unmarked_utf16(start: bytes) -> str | None:
    """UTF-16 has a zero in every second byte of plain text, and hardly any in the others."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > _ONE_SIDED * min(even, odd) + _FEWEST_ZEROS * len(start):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def without_a_cut_end(text: str) -> str:
    """Without a last line that stops short of the decimals which all those before it have."""
    if text.endswith("\n"):
        return text
    *lines, last = text[-_BLOCK:].split("\n")[1:][-_MOST_ENDINGS:] or [""]
    endings = {_ending(line) for line in lines}
    if len(lines) < _FEWEST_ENDINGS or len(endings) > 1 or not re.search(r"[\d.]$", last):
        return text
    (usual,) = endings
    if not usual.startswith(_ending(last)) or _ending(last) == usual:
        return text
    line = text.count("\n") + 1
    warn(f"Line {line} is cut short, and was left out.", MissingDataWarning)
    return text.removesuffix(last)


def _ending(line: str) -> str:
    """Such as ``.00`` for a line that ends with two decimals."""
    found = re.search(r"\.\d*$", line[-_MOST_ENDINGS:])
    return re.sub(r"\d", "0", found[0]) if found else ""


def late_lines(text: str) -> list[tuple[int, str]]:
    """Some numbered lines that lie past any preamble, and are no comments."""
    backwards = reversed(list(itertools.islice(lines_of(text), HEAD_ROWS)))
    filled = ((at, line) for at, line in backwards if line.strip() and not COMMENT.match(line))
    return list(itertools.islice(filled, _SEPARATOR_ROWS))[::-1]


def find_separator(sample: list[tuple[int, str]]) -> str:
    """The separator that turns the most lines into an equal number of values."""

    def score(separator: str) -> tuple[float, float]:
        rows = [row for row in split(sample, separator) if row.cells]
        if not rows or statistics.mode(row.written for row in rows) < 2:
            return 0.0, 0.0
        counts = [(sum(map(is_value, row.cells)), row.written) for row in rows]
        several = [values / written for values, written in counts if values > 1]
        # A comma or a space between values may be an accident; a tab or a semicolon is not.
        merit = sum(several) if separator in ", " else len(several)
        return merit, 0.0 if several else sum(values / written for values, written in counts)

    return max(SEPARATORS, key=score)


def blocks(text: str, start: int, stop: int, size: int) -> Iterator[str]:
    """A part of the text in pieces of whole lines, so that it is never copied all at once."""
    while start < stop:
        end = text.find("\n", start + size, stop)
        end = stop if end < 0 else end
        yield text[start:end]
        start = end + 1


def lines_of(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines; a quoted cell may run over several."""
    pieces = blocks(text, 0, len(text), _BLOCK)
    stream = enumerate((line for piece in pieces for line in piece.split("\n")), 1)
    for number, line in stream:
        if '"' in line and _has_odd_quotes(line) and _OPEN_CELL.search(line):
            more = []
            for _, following in itertools.islice(stream, _MOST_QUOTED_LINES):
                more.append(following)
                if _has_odd_quotes(following):
                    break
            else:
                raise DataError(f"Line {number} opens a quotation mark that is never closed.")
            line = " ".join([line, *more])
        yield number, line


def _has_odd_quotes(line: str) -> bool:
    return line.count('"') % 2 == 1


def split(lines: Iterable[tuple[int, str]], separator: str) -> Iterator[Row]:
    """Every line that is not empty, as cells."""
    for number, line in lines:
        comment = COMMENT.match(line) if not line[:1].isdigit() else None
        if comment:
            line = line[comment.end() :]
        elif "#" in line or "//" in line:
            line = line if '"' in line else _END_COMMENT.sub("", line)
        if separator == " ":
            cells = [word.strip('"') for word in _WORD.findall(line)]
        elif '"' in line and not _has_half_quoted_names(line, separator):
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise DataError(f"Line {number} can't be split into cells: {error}.") from None
        else:
            cells = line.split(separator)
        row = trimmed(number, cells, comment=bool(comment))
        if row.cells or (row.written > 1 and not comment):
            yield row


def _has_half_quoted_names(line: str, separator: str) -> bool:
    return bool(_HALF_QUOTED.search(line)) and not any(map(_has_odd_quotes, line.split(separator)))


def trimmed(line: int, cells: list[str], *, comment: bool = False) -> Row:
    """A row without its empty last cells."""
    written = len(cells)
    while cells and not cells[-1].strip():
        cells.pop()
    return Row(line, cells, written, comment)
