"""The quick way through a long table in which every line is a sample.

At anything else it gives up, and the table is read line by line. Both ways give the same numbers.
"""

import io
import re

import numpy as np

from sysidlib._checks import Array
from sysidlib.files import cells
from sysidlib.files.layout import Layout
from sysidlib.files.text import COMMENT, Row, blocks, split

# So many characters are parsed at a time, which keeps pandas's own buffers small.
_BLOCK = 2**19
_MISSING = ["", "nan", "NaN", "NAN", "NA", "N/A", "null"]
_COMMENT_LINE = re.compile(f"^{COMMENT.pattern}", re.MULTILINE | re.IGNORECASE)
# Earlier releases of pandas drop the last digits, unless they are told not to.
_FIRST_EXACT_PANDAS = (3, 1)


def clean_columns(
    text: str, separator: str, layout: Layout, first: Row, mark: str | None
) -> list[Array | list[str]] | None:
    """The wanted columns from the row `first` on; or None if the table is not clean."""
    start, stop = 0, len(text)
    for _ in range(first.line - 1):
        start = text.index("\n", start) + 1
    while text[stop - 1] == "\n":
        stop -= 1
    last = split([(0, text[text.rfind("\n", 0, stop) + 1 : stop])], separator)
    ends = [first, *last]
    # Labels and totals stand in the first and the last row.
    if not all(cells.is_value(layout.shape.lead(row)) for row in ends):
        return None
    if not layout.shape.fewest_cells <= first.written or len(first.cells) > len(layout.names):
        return None
    if mark is None and (text.find(".", start) >= 0 or text.find(",", start) >= 0):
        return None

    kinds: dict[int, type] = {
        place: str if cells.is_stamp(first.cell(place)) else float for place in layout.places
    }
    # Filled in place, since pieces and their concatenation would need twice the room.
    count, row = text.count("\n", start, stop) + 1, 0
    whole = {at: np.empty(count, float if kinds[at] is float else object) for at in kinds}
    for block in blocks(text, start, stop, _BLOCK):
        parsed = _parsed(block, separator, mark or ".", first.written, len(layout.names), kinds)
        if parsed is None:
            return None
        for place, values in parsed.items():
            whole[place][row : row + len(values)] = values
        row += len(values)
    return [whole[at] if kinds[at] is float else whole[at].tolist() for at in layout.places]


def _parsed(
    block: str, separator: str, mark: str, width: int, most_cells: int, kinds: dict[int, type]
) -> dict[int, np.ndarray] | None:
    """The wanted columns of some whole lines, each of which must have `width` cells."""
    import pandas as pd

    if any(sign in block for sign in "#%!/") and _COMMENT_LINE.search(block):
        return None
    if not separator.isascii() or separator == mark or max(kinds) >= width:
        return None
    content = block.encode(errors="replace")
    major, minor, *_ = pd.__version__.split(".")
    is_exact = (int(major), int(minor)) >= _FIRST_EXACT_PANDAS
    try:
        frame = pd.read_csv(
            io.BytesIO(content),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            dtype=kinds,
            decimal=mark,
            keep_default_na=False,
            na_values=_MISSING,
            skip_blank_lines=False,
            low_memory=False,
            **({} if is_exact else {"float_precision": "round_trip"}),
        )
    except ValueError:
        return None

    # pandas refuses a long row, but pads a short one, so those are found by counting.
    codes = np.frombuffer(content, np.uint8)
    lines = np.count_nonzero(codes == ord("\n")) + 1
    if frame.shape != (lines, width) or frame.iloc[:, most_cells:].notna().to_numpy().any():
        return None
    if separator == " ":
        has_short_rows = frame[width - 1].isna().any()
    else:
        has_short_rows = np.count_nonzero(codes == ord(separator)) != lines * (width - 1)
    numbers = {place: frame[place].to_numpy() for place in kinds if kinds[place] is float}
    has_spacers = np.all([np.isnan(values) for values in numbers.values()], axis=0).any()
    if has_short_rows or has_spacers or any(np.isinf(values).any() for values in numbers.values()):
        return None
    stamps = {at: frame[at].fillna("").to_numpy(object) for at in kinds if at not in numbers}
    return numbers | stamps
