"""The last step in laying out a table: where its samples begin, and which columns are wanted."""

from dataclasses import dataclass

from sysidlib.files import cells
from sysidlib.files.columns import UNIT, Key, Request, clean_name, matches, position
from sysidlib.files.header import aligned_names, find_header
from sysidlib.files.shape import UNIT_WORD, Shape, find_shape, is_units
from sysidlib.files.text import Row


@dataclass(frozen=True)
class Layout:
    """What a table's first rows show.

    Attributes
    ----------
    start : int
        The place among them of the first sample.
    names : list of str
        Of every column, with its unit.
    places : list of int
        The wanted columns.
    """

    shape: Shape
    start: int
    names: list[str]
    places: list[int]


def lay_out(head: list[Row], request: Request, hint: str) -> Layout:
    """From the first rows. `hint` is added to the error for a name that is not there."""
    shape = find_shape(head)
    words = [key for key in request.keys if isinstance(key, str)]
    header_at = find_header(head, shape, words, request.header)
    start = _first_sample(head, shape, header_at)
    names, units = _names_and_units(head, shape, header_at, start)
    full_names = list(map(_full_name, names, units, range(len(names))))

    def place_of(key: Key) -> int:
        only_in_full = isinstance(key, str) and not matches(key, names) and matches(key, full_names)
        return position(key, full_names if only_in_full else names, hint)

    return Layout(shape, start, full_names, list(map(place_of, request.keys)))


def _first_sample(head: list[Row], shape: Shape, header_at: int | None) -> int:
    """The place in `head` at which the data begin, even if a cell of that row is bad."""
    if header_at is None:
        first, values_needed = 0, len(shape.numeric) // 2 + 1
    else:
        first, values_needed = header_at + 1, 1
    for place, row in enumerate(head[first:], first):
        if row.comment or is_units(row):
            continue
        if shape.is_data(row) or shape.count_values(row) >= values_needed:
            while header_at is None and place > 0 and _is_no_preamble(head[place - 1], shape):
                place -= 1
            return place
    return len(head)


def _is_no_preamble(row: Row, shape: Shape) -> bool:
    """Whether a row above a table without a header is a spoilt sample, or the end of a cut one."""
    if row.comment:
        return False
    if row.written < shape.fewest_cells:
        return row.line == 1 and cells.is_value(row.cells[-1])
    return len(row.cells) <= shape.width and cells.is_value(shape.lead(row))


def _names_and_units(
    head: list[Row], shape: Shape, header_at: int | None, start: int
) -> tuple[list[str], list[str]]:
    """One of each for every column; empty where the file gives none."""
    names: list[str] = []
    units: list[str] = []
    if header_at is not None:
        names = aligned_names(head[header_at], head[start:], shape)
        between = [row for row in head[header_at + 1 : start] if _may_be_units(row, shape)]
        # Short names or a quantity's symbols may stand between the names and the units.
        units = max(between, key=_known_units).cells if between else []
    size = max(shape.width, len(names))
    blanks = [""] * size
    return (names + blanks)[:size], (units + blanks)[:size]


def _known_units(row: Row) -> int:
    return sum(bool(UNIT_WORD.fullmatch(cells.tidy(cell))) for cell in row.cells if cell.strip())


def _may_be_units(row: Row, shape: Shape) -> bool:
    """A row of NaN is none, and nor is a message such as ``Ready, press a key``."""
    has_words = len(row.cells) > 1 and any(map(cells.is_text, row.cells))
    return has_words and not row.comment and (is_units(row) or row.written >= shape.fewest_cells)


def _full_name(name: str, unit: str, place: int) -> str:
    name = clean_name(name).removeprefix("DEF=").replace('"', "") if '" ' in name else name
    name, unit = clean_name(name), clean_name(unit).strip("()[] ")
    add_unit = unit and not UNIT.search(name)
    name = name or f"column {place}"
    return f"{name} ({unit})" if add_unit else name
