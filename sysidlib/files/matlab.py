"""MATLAB's files up to version 7.

SciPy reads the values. Before it does, each variable's frame is walked here, to bound the memory
that it will take, and to learn the names of the objects that SciPy can't read.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from sysidlib.files.content import Allowance
from sysidlib.files.variables import Cells, Struct, Unreadable

# The format's sizes. An element has a tag of two words, and is padded to a multiple of that.
_HEADER_BYTES, _WORD, _TAG = 128, 4, 8
# The types of an element, and the classes of an array, by their numbers in the format.
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, _MATRIX, _COMPRESSED, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHARACTERS, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 16, 17
# What Python needs for each cell or field, and for each character, however little the file does.
_BYTES_PER_ARRAY, _BYTES_PER_CHARACTER = 200, 4


class _Element(NamedTuple):
    kind: int
    body: memoryview


def mat_variables(content: bytes) -> Struct:
    """The variables as dicts, lists, texts and arrays."""
    if b"\x00" in content[:_WORD]:
        return _version_4(content)
    header, allowance = content[:_HEADER_BYTES], Allowance()
    order = "<" if header.endswith(b"IM") else ">"
    variables: dict[str, object] = {}
    for element in _elements(memoryview(content)[_HEADER_BYTES:], order):
        if element.kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(element.body, allowance.left + 1)
            allowance.spend(len(unpacked))
            element = next(_elements(memoryview(unpacked), order))
        _count(element, order, allowance)
        flags, *parts = _elements(element.body, order)
        if _class(flags, order) == _OPAQUE:
            name, _, kind, *_ = parts
            variables[_text(name)] = Unreadable(_text(kind))
        elif _class(flags, order) != _FUNCTION and _has_a_name(parts):
            tag = struct.pack(f"{order}II", _MATRIX, len(element.body))
            variables |= _loaded(b"".join([header, tag, element.body]))
    return variables


def _text(element: _Element) -> str:
    return bytes(element.body).decode("latin-1")


def _has_a_name(parts: list[_Element]) -> bool:
    """The nameless last variable holds the insides of the objects."""
    _dimensions, name, *_ = parts
    return len(name.body) > 0


def _version_4(content: bytes) -> Struct:
    """It has no compression and no nesting, but its sizes may lie."""
    Allowance().spend(
        sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(io.BytesIO(content)))
    )
    return _loaded(content)


def _elements(content: memoryview, order: str) -> Iterator[_Element]:
    start = 0
    while start < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, start)
        packed_size, packed_kind = divmod(kind, 2**16)
        if packed_size:
            # Up to four bytes share one word with their size and their type.
            kind, size, first, following = packed_kind, packed_size, start + _WORD, start + _TAG
        else:
            first = start + _TAG
            following = first + size + (0 if kind == _COMPRESSED else -size % _TAG)
        if kind not in _TYPES or first + size > len(content):
            raise ValueError("a variable is cut short, or is not laid out as MATLAB does it")
        yield _Element(kind, content[first : first + size])
        start = following


def _class(flags: _Element, order: str) -> int:
    """It is the lowest byte of the first word."""
    (word,) = struct.unpack_from(f"{order}I", flags.body)
    return int(word & 0xFF)


def _count(matrix: _Element, order: str, allowance: Allowance) -> None:
    """Spend what SciPy will set aside on the word of an array's header, and of those within it."""
    if len(matrix.body) == 0:
        return
    parts = _elements(matrix.body, order)
    kind = _class(next(parts), order)
    if kind in (_CELL, _STRUCT, _OBJECT, _CHARACTERS):
        size = math.prod(np.frombuffer(next(parts).body, f"{order}u4").tolist())
        fields = 1
        if kind in (_STRUCT, _OBJECT):
            for _ in range(1 if kind == _STRUCT else 2):
                next(parts)  # The variable's name, and an object's class.
            (name_length,) = struct.unpack(f"{order}I", next(parts).body)
            fields = max(len(next(parts).body) // max(name_length, 1), 1)
        each = _BYTES_PER_CHARACTER if kind == _CHARACTERS else _BYTES_PER_ARRAY
        allowance.spend(size * fields * each)
    for part in parts:
        if part.kind == _MATRIX:
            _count(part, order, allowance)


def _loaded(content: bytes) -> dict[str, object]:
    with warnings.catch_warnings(action="ignore"):
        variables = scipy.io.loadmat(io.BytesIO(content))
    return {name: _plain(value) for name, value in variables.items() if not name.startswith("__")}


def _plain(value: object) -> object:
    """One struct or cell alone stands for itself, without the array around it."""
    if not isinstance(value, np.ndarray) or isinstance(value, scipy.io.matlab.MatlabFunction):
        return None
    elements = value.ravel(order="F") if value.dtype.kind in "OV" else value
    if isinstance(value, scipy.io.matlab.MatlabOpaque):
        *_, kind = (part for part in elements[0].tolist() if isinstance(part, bytes | str))
        return Unreadable(kind.decode("latin-1") if isinstance(kind, bytes) else kind)
    if fields := value.dtype.names:
        structs = [{name: _plain(each[name]) for name in fields} for each in elements]
        return structs[0] if len(structs) == 1 else structs
    if value.dtype.kind == "O":
        cells = Cells(map(_plain, elements))
        return cells[0] if len(cells) == 1 else cells
    return str(value.item()) if value.dtype.kind == "U" and value.size == 1 else value
