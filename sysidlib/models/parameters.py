"""A model with other values for the parameters of its fit."""

import copy
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sysidlib._checks import Array
from sysidlib.models.bilinear import BilinearModel
from sysidlib.models.box_jenkins import BoxJenkinsModel, over_one_denominator
from sysidlib.models.linear import Model


def with_parameters(model: Model, names: Sequence[str], theta: Array) -> Model:
    """A copy of the model, by names such as ``a1``, ``u2.b1``, ``eta1,2`` and ``offset``."""
    stems: dict[str, list[float]] = defaultdict(list)
    for name, value in zip(names, theta.tolist(), strict=True):
        stems[re.sub(r"[\d,]+$", "", name)].append(value)
    count = len(model._gains)
    prefixes = [""] if count == 1 else [f"u{index + 1}." for index in range(count)]
    own_poles = any(f"{prefix}a" in stems for prefix in prefixes)
    denominators = [np.r_[1.0, stems[f"{prefix}a"]] for prefix in (prefixes if own_poles else [""])]
    A, gains = over_one_denominator(denominators, [np.array(stems[f"{p}b"]) for p in prefixes])

    other = copy.copy(model)
    other.a, other.b, other.c = A[1:], gains, np.array(stems["c"])
    if stems["offset"]:
        (other.offset,) = stems["offset"]
    if isinstance(other, BoxJenkinsModel):
        other.d = np.array(stems["d"])
    if isinstance(other, BilinearModel):
        eta = np.zeros(other.eta.shape)
        for name, value in zip(names, theta, strict=True):
            if name.startswith("eta"):
                eta[tuple(int(index) - 1 for index in name.removeprefix("eta").split(","))] = value
        other.eta = eta
    return other
