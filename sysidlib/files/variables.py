"""Columns from named variables: vectors, matrices, structs and cells, nested in any way."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sysidlib.errors import DataError
from sysidlib.files import stated
from sysidlib.files.columns import Column, Key, Table, clean_name, matches, position

Struct = Mapping[str, object]
# The fields in which Simulink and dSPACE keep a signal's own name.
_LABELS = ("label", "Name", "name", "Path")
_PICKLED = "pickled"
# An error lists labels up to this many characters: some lines of a screen.
_LISTED_LENGTH = 600


@dataclass(frozen=True)
class Unreadable:
    """An object of this class, which only the program that saved it can open."""

    kind: str


class Cells(list[object]):
    """A MATLAB cell array. A plain list is an array of structs."""


class _Leaf(NamedTuple):
    """A vector or an object, with the structs that it lies in from the outermost on."""

    path: str
    value: np.ndarray | Unreadable
    structs: tuple[Struct, ...]

    @property
    def labels(self) -> list[str]:
        found = (self.structs[-1].get(field) for field in _LABELS)
        is_in_a_field = len(self.structs) > 1 and not self.path.endswith("]")
        return [each for each in found if isinstance(each, str) and each and is_in_a_field]

    @property
    def is_in_an_array(self) -> bool:
        return re.search(r"\(\d+\)|\{\d+\}", self.path) is not None


def npz_variables(content: bytes) -> Struct:
    """The arrays of an .npz archive. Those that would have to be unpickled are unreadable."""
    arrays: dict[str, object] = {}
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        for name in archive.files:
            try:
                arrays[name] = archive[name]
            except ValueError as error:
                if "pickle" not in str(error):
                    raise
                arrays[name] = Unreadable(_PICKLED)
    return arrays


def table_of_variables(variables: Struct, keys: Sequence[Key]) -> Table:
    """The columns that `keys` name: ``y``, ``log.y``, ``signals(2).values`` or ``data[0]``."""
    leaves = list(_leaves(variables, "", ()))
    objects = {
        path: value.kind
        for path, value, _ in leaves
        if isinstance(value, Unreadable) and value.kind != _PICKLED
    }
    # Positions count the plain vectors first.
    leaves = [leaf for leaf in leaves if leaf.path not in objects]
    leaves.sort(key=lambda leaf: leaf.is_in_an_array)
    columns, chosen = [], []
    for key in keys:
        place, name = _find(key, leaves, objects, keys)
        columns.append(_column(leaves[place], clean_name(name), place))
        chosen.append(leaves[place])
    if len({len(column.values) for column in columns}) > 1:
        lengths = ", ".join(f"{column.name!r} has {len(column.values)}" for column in columns)
        raise DataError(f"The variables must have the same length, but {lengths}.")
    return Table(columns, _intervals(chosen[0]))


def _leaves(value: object, path: str, structs: tuple[Struct, ...]) -> Iterator[_Leaf]:
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, Mapping):
        for name, field in value.items():
            yield from _leaves(field, f"{path}.{name}" if path else name, (*structs, value))
    elif isinstance(value, list):
        yield from _leaves_of_an_array(value, path, structs)
    elif isinstance(value, Unreadable):
        yield _Leaf(path, value, structs)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biufcmMUS" and value.size > 1:
        array = value.squeeze()
        if array.ndim == 1:
            yield _Leaf(path, array, structs)
        elif array.ndim == 2:
            # A record is longer than it has signals, whichever way it was stored.
            signals = array.T if len(array) >= array.shape[1] else array
            yield from (_Leaf(f"{path}[{j}]", signal, structs) for j, signal in enumerate(signals))


def _leaves_of_an_array(
    elements: list[object], path: str, structs: tuple[Struct, ...]
) -> Iterator[_Leaf]:
    """Each element's vectors. Single values, one in every element, make a vector too."""
    for index, element in enumerate(elements, 1):
        subscript = f"{{{index}}}" if isinstance(elements, Cells) else f"({index})"
        yield from _leaves(element, path + subscript, structs)
    records = [each for each in elements if isinstance(each, Mapping)]
    across = {f"{path}{{:}}": elements}
    if records and len(records) == len(elements):
        across = {f"{path}(:).{name}": [each.get(name) for each in records] for name in records[0]}
    for name, values in across.items():
        numbers = [number for number in map(_single_number, values) if number is not None]
        texts = [each for each in values if isinstance(each, str) and re.search(r"\d:\d\d", each)]
        if len(values) > 1 and len(values) in (len(numbers), len(texts)):
            yield _Leaf(name, np.array(numbers or texts), structs)


def _single_number(value: object) -> float | None:
    if isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "biuf":
        return float(value.item())
    return None


def _find(
    key: Key, leaves: list[_Leaf], objects: dict[str, str], keys: Sequence[Key]
) -> tuple[int, str]:
    """The place of a vector, by its path, the end of that or its label; and what to call it."""
    paths = [leaf.path for leaf in leaves]
    if isinstance(key, str) and key not in paths:
        whole = [re.sub(r"\(:\)|\{:\}", "", path) for path in paths]
        # One struct or cell alone is no array, but MATLAB lets it be written as one.
        for written in (key, re.sub(r"\(1\)|\{1\}", "", key)):
            ends = [at for at, path in enumerate(whole) if f".{path}".endswith(f".{written}")]
            best = [at for at in ends if not leaves[at].is_in_an_array] or ends
            if len(best) == 1:
                return best[0], paths[best[0]]
        if not matches(key, paths):
            labelled = [at for at, leaf in enumerate(leaves) if matches(key, leaf.labels)]
            if len(labelled) == 1:
                return labelled[0], key
            if labelled:
                found = [paths[at] for at in labelled]
                raise DataError(f"The signals {found} are all called {key!r}. Give one of those.")
            _refuse_objects(key, objects, keys)
    if not leaves:
        _refuse_objects(next(iter(objects), ""), objects, list(objects))
        raise DataError("The file holds no vectors of numbers.")
    labels = ", ".join(f"{leaf.labels[0]!r} is {leaf.path}" for leaf in leaves if leaf.labels)
    hints = [f" By label, {labels[:_LISTED_LENGTH]}."] if labels else []
    hints += [f" The objects {list(objects)} can't be read."] if objects else []
    place = position(key, paths, "".join(hints))
    return place, paths[place]


def _refuse_objects(key: str, objects: dict[str, str], keys: Sequence[Key]) -> None:
    """Say how to save the numbers, if `key` is an object or a part of one."""

    def owner(name: Key) -> str | None:
        return next((path for path in objects if f".{path}." in f".{name}."), None) or next(
            (path for path in objects if path.endswith(f".{name}")), None
        )

    if (first := owner(key)) is None:
        return
    kind = objects[first]
    names = list(dict.fromkeys(name for name in map(owner, keys) if name and objects[name] == kind))
    if kind == "timeseries":
        parts = [f"{name}.Data" for name in names]
        advice = f"save {', '.join(parts)} and {first}.Time as variables of their own"
    elif kind in ("table", "timetable"):
        advice = f"write a CSV file with write{kind}({first}, 'log.csv')"
    else:
        advice = "save the numbers as plain vectors"
    what = f"is a {kind} object" if len(names) == 1 else f"are {kind} objects"
    raise DataError(
        f"{' and '.join(map(repr, names))} {what}, which only MATLAB can open. There, {advice}."
    )


def _column(leaf: _Leaf, name: str, place: int) -> Column:
    def where(row: int) -> str:
        return f"In entry {row} of {name!r}"

    values = leaf.value
    if isinstance(values, Unreadable):
        raise DataError(f"{name!r} holds Python objects, which are never unpickled. Save numbers.")
    if values.dtype.kind == "c":
        raise DataError(f"{name!r} is complex, and a signal must be real.")
    if values.dtype.kind == "m":
        values = values / np.timedelta64(1, "s")
    if values.dtype.kind in "MUS":
        return Column(name, values.astype(str).tolist(), where, place)
    if np.isinf(values).any():
        raise DataError(f"{where(int(np.isinf(values).argmax()))}: the value is infinite.")
    return Column(name, values.astype(float), where, place)


def _intervals(leaf: _Leaf) -> list[stated.Interval]:
    """Those stated in the nearest struct around a vector that states any."""
    for struct in reversed(leaf.structs):
        unit = struct.get("TimeUnit")
        found = [
            interval
            for name, value in struct.items()
            if (number := _single_number(value)) is not None
            for interval in stated.in_variable(
                name, number, unit if isinstance(unit, str) else None
            )
        ]
        if found:
            return found
    return []
