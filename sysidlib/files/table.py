"""From rows of cells to named columns, past preambles, units, comments and footers."""

import itertools
from collections.abc import Callable, Iterator, Sequence

from sysidlib._checks import Array
from sysidlib.errors import DataError, MissingDataWarning, warn
from sysidlib.files import cells, stated
from sysidlib.files.columns import Column, Request, Table, unit_in
from sysidlib.files.layout import Layout, lay_out
from sysidlib.files.samples import collect, listed
from sysidlib.files.text import HEAD_ROWS, Row

# Given the layout, the first sample and the decimal mark: the wanted columns, or None.
Shortcut = Callable[[Layout, Row, str | None], list[Array | list[str]] | None]


def table_of(
    rows: Iterator[Row],
    request: Request,
    *,
    usual_mark: str | None,
    noun: str = "line",
    hint: str = "",
    shortcut: Shortcut | None = None,
) -> Table:
    """The wanted columns, from the rows of a text file or a sheet."""
    spacers: list[int] = []
    rows = _without_spacers(rows, spacers)
    head = list(itertools.islice(rows, HEAD_ROWS))
    layout = lay_out(head, request, hint)
    first_rows = [row for row in head[layout.start :] if not row.comment]
    first_cells = (cell for row in first_rows for cell in row.cells)
    # Between commas, the usual mark is already certain.
    is_open = usual_mark is None or noun == "row"
    usual_mark = (cells.decimal_mark(first_cells) if is_open else None) or usual_mark

    preamble = [row.cells for row in head[: layout.start]]
    intervals = stated.in_preamble(preamble, request.decimal or usual_mark)

    def where(lines: Sequence[int], place: int) -> Callable[[int], str]:
        return lambda row: f"In {noun} {lines[row]}, column {layout.names[place]!r}"

    found: list[Array | list[str]] | None = None
    names = list(layout.names)
    lines: Sequence[int]
    is_long = len(head) == HEAD_ROWS and len(first_rows) > 0
    if shortcut and is_long:
        found = shortcut(layout, first_rows[0], request.decimal or usual_mark)
    if found:
        lines = range(first_rows[0].line, first_rows[0].line + len(found[0]))
    else:
        body = itertools.chain(first_rows, (row for row in rows if not row.comment))
        lines, texts = collect(body, layout, noun)
        found = []
        for index, (place, text) in enumerate(zip(layout.places, texts, strict=True)):
            if request.missing:
                text = ["" if cell.strip() in request.missing else cell for cell in text]
            text, unit = cells.without_their_unit(text)
            if unit and not unit_in(names[place]):
                names[place] = f"{layout.names[place]} ({unit})"
            is_time = request.timed and index == len(texts) - 1
            found.append(_values(text, where(lines, place), request.decimal, usual_mark, is_time))
    if not request.timed:
        _warn_of_spacers([line for line in spacers if lines[0] < line < lines[-1]], noun)
    columns = [
        Column(names[place], values, where(lines, place), place)
        for place, values in zip(layout.places, found, strict=True)
    ]
    return Table(columns, intervals)


def _without_spacers(rows: Iterator[Row], spacers: list[int]) -> Iterator[Row]:
    for row in rows:
        if row.cells:
            yield row
        else:
            spacers.append(row.line)


def _warn_of_spacers(lines: list[int], noun: str) -> None:
    if lines:
        verb = (
            "has only empty cells, and was"
            if len(lines) == 1
            else "have only empty cells, and were"
        )
        warn(
            f"{listed(noun, lines)} {verb} skipped. If a sample was lost there, write NaN in its "
            "cells, or give time.",
            MissingDataWarning,
        )


def _values(
    texts: list[str],
    where: Callable[[int], str],
    decimal: str | None,
    usual_mark: str | None,
    is_time: bool,
) -> Array | list[str]:
    """Numbers; or the text itself, if it is time stamps."""
    if cells.is_stamp(next(filter(cells.is_value, texts), "0")):
        return texts
    if is_time and len(texts) > 1 and all(map(cells.is_text, texts[:2])):
        raise DataError(
            f"{where(0)}: {cells.quoted(texts[0])} is no kind of time that is read. Leave out "
            "time, and give dt."
        )
    return cells.numbers(texts, where, decimal, usual_mark)
