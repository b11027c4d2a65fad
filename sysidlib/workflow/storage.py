"""Models and fits as versioned JSON. Loading builds only the classes listed here."""

import inspect
import json
import math
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sysidlib.data import Data
from sysidlib.errors import DataError
from sysidlib.estimators.bilinear.online import RecursiveFrischFit
from sysidlib.estimators.frisch.solution import FrischFit
from sysidlib.estimators.mmmi.result import BankFit
from sysidlib.estimators.prediction_error.process_fit import ProcessFit
from sysidlib.estimators.uls.region import FeasibleRegion, region_from_arrays, region_to_arrays
from sysidlib.estimators.uls.result import RegionFit
from sysidlib.files.content import file_bytes
from sysidlib.fit import Fit, Noise
from sysidlib.models.bilinear import BilinearModel
from sysidlib.models.box_jenkins import BoxJenkinsModel
from sysidlib.models.linear import Model
from sysidlib.workflow.identification.findings import Finding
from sysidlib.workflow.identification.result import Contender, IdentifiedFit

FORMAT, VERSION = "sysidlib", 1
_MODELS = [Model, BilinearModel, BoxJenkinsModel]
_RECORDS: list[type] = [Fit, BankFit, FrischFit, ProcessFit, RecursiveFrischFit, RegionFit, Noise]
_RECORDS += [IdentifiedFit, Finding, Contender, Data]
_CLASSES: dict[str, type] = {kind.__name__: kind for kind in [*_MODELS, *_RECORDS]}
_DTYPES = {"f": "float64", "i": "int64", "b": "bool"}


def save(thing: Model | Fit, path: str | os.PathLike[str]) -> None:
    """Write a model or a fit as JSON, exact to the last bit.

    If anything goes wrong, a file that was there before is left as it was.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sid.save(sid.Model(a=[-0.5], b=[1.0]), pathlib.Path(folder) / "plant.json")
    ...     sid.load(pathlib.Path(folder) / "plant.json")
    y(k) - 0.5 y(k-1) = 1 u(k-1) + e(k)
    """
    if not isinstance(thing, Model | Fit):
        raise DataError(
            f"save takes a model or a fit and then a path, not a {type(thing).__name__}."
        )
    document = {"format": FORMAT, "version": VERSION, "content": _encoded(thing)}
    text = json.dumps(document, allow_nan=False) + "\n"
    target = Path(path).resolve()
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        draft = Path(folder) / target.name
        draft.write_text(text, encoding="utf-8")
        draft.replace(target)


def load(path: str | os.PathLike[str]) -> Model | Fit:
    """Read what `save` wrote. It is safe to use on a file from anyone."""
    content = file_bytes(Path(path))
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise DataError(f"The file is not JSON, or is cut short: {error}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise DataError("The file is JSON, but was not written by sysidlib's save.")
    if document.get("version") != VERSION:
        raise DataError(
            f"The file has format version {document.get('version')!r}, and this release reads "
            f"version {VERSION}. Upgrade sysidlib."
        )
    try:
        thing = _decoded(document["content"])
        if not isinstance(thing, Model | Fit):
            raise TypeError("it holds no model or fit")
        # A part of the wrong kind or size shows here, and not at some later use.
        repr(thing)
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise DataError(f"The file is damaged: {error}") from None
    return thing


def _encoded(value: object) -> object:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "value": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, tuple | list):
        return [_encoded(each) for each in value]
    if isinstance(value, np.ndarray):
        values = [each if math.isfinite(each) else str(each) for each in value.ravel().tolist()]
        return {"type": _DTYPES[value.dtype.kind], "shape": value.shape, "values": values}
    if isinstance(value, Mapping):
        return {"type": "mapping", "items": _encoded(list(value.items()))}
    if isinstance(value, FeasibleRegion):
        fields: Mapping[str, object] = region_to_arrays(value)
    elif type(value) in _CLASSES.values():
        fields = {name: getattr(value, name) for name in inspect.signature(type(value)).parameters}
    else:
        raise DataError(f"A {type(value).__name__} can't be saved.")
    return {"type": type(value).__name__, **{name: _encoded(each) for name, each in fields.items()}}


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decoded, value))
    if not isinstance(value, dict):
        return value
    kind = value["type"]
    if kind == "float":
        return float(value["value"])
    if kind in _DTYPES.values():
        return np.array(value["values"], dtype=object).astype(kind).reshape(value["shape"])
    if kind == "mapping":
        return dict(_decoded(value["items"]))
    fields = {name: _decoded(each) for name, each in value.items() if name != "type"}
    if kind == "FeasibleRegion":
        return region_from_arrays(**fields)
    if kind not in _CLASSES:
        raise TypeError(f"it names an unknown type, {kind!r}")
    return _CLASSES[kind](**fields)
