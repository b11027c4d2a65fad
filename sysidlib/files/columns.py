"""What is asked of a file, what it gives, and how a column is found by its name."""

import numbers
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sysidlib._checks import Array
from sysidlib.errors import DataError
from sysidlib.files.stated import Interval

Key = str | int
# ``t (s)``, ``t [s]`` or ``t / s``.
UNIT = re.compile(r"\s*[(\[](?P<in_brackets>[^)\]]*)[)\]]$|\s/\s(?P<after_a_slash>\S{1,8})$")
# A header is often written as a comment, and then this is no part of its first name.
_COMMENT_MARK = re.compile(r"^\s*(?:#|%|//|!)+")
_QUOTED = re.compile(r'"(?P<name>[^"]+)"')
# An error lists so many names, of so many characters: about a screen.
_LISTED_NAMES, _LISTED_LENGTH = 60, 80


@dataclass(frozen=True)
class Request:
    """The wanted columns, and the options of `read`. If `timed`, the last key is the time."""

    keys: Sequence[Key]
    timed: bool
    sep: str | None
    decimal: str | None
    encoding: str | None
    header: int | bool | None
    sheet: str | int | None
    missing: Sequence[str]


@dataclass(frozen=True, eq=False)
class Column:
    """A column's name, its numbers or the text of its time stamps, and its place in the file."""

    name: str
    values: Array | list[str]
    where: Callable[[int], str]
    place: int


class Table(NamedTuple):
    """The wanted columns, and the sampling intervals that the file states."""

    columns: list[Column]
    intervals: list[Interval]


def clean_name(name: str) -> str:
    """A name on one line, without control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in name).split())


def unit_in(name: str) -> str | None:
    """The unit with which a name ends. The index in ``data[0]`` is none."""
    found = UNIT.search(name)
    unit = (found["in_brackets"] or found["after_a_slash"] or "").strip() if found else ""
    return unit if unit and not unit.isdigit() else None


def matches(key: str, names: Sequence[str]) -> list[int]:
    """The columns with this name, in the strictest sense that any has it."""
    senses = [
        (clean_name(key), clean_name),
        (_loose(key), _loose),
        (_loose(key), _without_unit),
        (_loose(key), _quoted_part),
    ]
    for wanted, form in senses:
        if found := [index for index, name in enumerate(names) if form(name) == wanted]:
            return found
    bare = _COMMENT_MARK.sub("", key)
    return matches(bare, names) if bare != key and any(names) else []


def _loose(name: str) -> str:
    plain = clean_name(name.replace("_", " ").replace('"', ""))
    return unicodedata.normalize("NFKC", plain).casefold()


def _without_unit(name: str) -> str:
    return UNIT.sub("", _loose(name))


def _quoted_part(name: str) -> str:
    quoted = _QUOTED.search(name)
    return _loose(quoted["name"] if quoted else name)


def is_position(key: Key) -> bool:
    """Whether a key is a whole number, or the digits of one."""
    return re.fullmatch(r"-?\d+", str(key)) is not None


def position(key: Key, names: Sequence[str], hint: str = "") -> int:
    """The column with this name, or else at this position, counting from 0."""
    if isinstance(key, bool) or not isinstance(key, str | numbers.Integral):
        raise DataError(f"A column is given by its name or its position, not by {key!r}.")
    found = matches(key, names) if isinstance(key, str) and key.strip() else []
    if len(found) > 1:
        raise DataError(f"The columns {found} are all called {key!r}. Give a position instead.")
    if found:
        return found[0]
    if is_position(key) and -len(names) <= int(key) < len(names):
        return int(key) % len(names)
    if any(names):
        shown = [clean_name(name)[:_LISTED_LENGTH] for name in names[:_LISTED_NAMES]]
        listed = ", ".join(f"{place}: {name!r}" for place, name in enumerate(shown))
        raise DataError(f"There is no column {key!r}. The columns are {listed}.{hint}")
    raise DataError(
        f"There is no column {key!r}: no header was found, so give a position from 0 to "
        f"{len(names) - 1}.{hint}"
    )
