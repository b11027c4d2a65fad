"""Turning arguments into clean values, or into a DataError that names the cause."""

import math
import numbers
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from sysidlib.errors import DataError
from sysidlib.limits import MAX_SAMPLES

Array = NDArray[np.floating]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
# Real or complex, as NumPy finds them.
Roots = NDArray[np.inexact]

# The squares of numbers between these, summed over any record, still fit in a float.
SMALLEST_SQUARABLE, LARGEST_SQUARABLE = 1e-140, 1e150
# A few units in a float's last place: a difference this small, relatively, is only round-off.
ROUND_OFF = 1e-15


def real_array(name: str, values: object) -> Array:
    """`values` as floats, without a copy where possible. Masked entries become NaN."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"its type is {array.dtype}")
        if array.dtype == object and hasattr(values, "to_numpy") and hasattr(values, "astype"):
            # A pandas column with its own mark for a missing value.
            array = values.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
        return array.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be an array of real numbers: {error}") from None


def complete(table: Array, axis: int = 1) -> Mask:
    """True for each row (or, with axis 0, each column) that has no missing value."""
    return ~np.asarray(np.isnan(table).any(axis=axis))


def require_finite(name: str, array: Array, *, missing: bool = False) -> None:
    """Refuse infinities, and NaN too unless `missing` values are allowed."""
    bad = np.isinf(array) if missing else ~np.isfinite(array)
    if bad.any():
        where = tuple(int(i) for i in np.argwhere(bad)[0])
        value = array[where]
        kind = "missing (NaN)" if np.isnan(value) else "infinite"
        advice = "Correct it, or mark it as missing with NaN" if missing else "It must be finite"
        position = f"[{', '.join(map(str, where))}]" if where else ""
        raise DataError(f"{name}{position} is {kind}. {advice}.")


def vector(name: str, values: object, *, length: int | None = None, missing: bool = False) -> Array:
    """A finite one-dimensional array; a scalar or an (N, 1) column will do."""
    array = np.atleast_1d(real_array(name, values))
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise DataError(f"{name} must be one column of numbers, but its shape is {array.shape}.")
    if length is not None and len(array) != length:
        raise DataError(f"{name} has length {len(array)}, but {length} values are needed.")
    require_finite(name, array, missing=missing)
    return array


def matrix(name: str, values: object, *, missing: bool = False) -> Array:
    """A finite array with one row per sample; a vector becomes one column."""
    array = real_array(name, values)
    if array.ndim not in (1, 2) or (array.ndim == 2 and array.shape[1] == 0):
        raise DataError(f"{name} must have one row per sample, but its shape is {array.shape}.")
    require_finite(name, array, missing=missing)
    return array[:, None] if array.ndim == 1 else array


def regression_arrays(X: object, y: object, *, missing: bool = False) -> tuple[Array, Array]:
    """A regressor matrix and a target of the same length."""
    regressors, target = matrix("X", X, missing=missing), vector("y", y, missing=missing)
    if len(regressors) != len(target):
        raise DataError(
            f"X and y must have the same length, but X has {len(regressors)} rows "
            f"and y has {len(target)}."
        )
    return regressors, target


def sample_weights(values: object, length: int) -> Array:
    """One weight per sample, none of them negative."""
    weights = vector("weights", values, length=length)
    if (weights < 0).any():
        raise DataError(f"weights[{np.argmax(weights < 0)}] is negative. Weights must be ≥ 0.")
    return weights


def integer(name: str, value: object, *, least: int = 0, most: int | None = None) -> int:
    """A whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise DataError(f"{name} must be an integer of at least {least}, but it is {value!r}.")
    if most is not None and int(value) > most:
        raise DataError(f"{name} = {value} is above the limit of {most}.")
    return int(value)


def count(name: str, value: object, *, least: int = 1) -> int:
    """A number of samples or runs."""
    return integer(name, value, least=least, most=MAX_SAMPLES)


def number(name: str, value: object) -> float:
    """A finite real number."""
    flag_or_duration = isinstance(value, bool | np.timedelta64)
    if not isinstance(value, numbers.Real) or flag_or_duration or not math.isfinite(value):
        raise DataError(f"{name} must be a finite number, but it is {value!r}.")
    return float(value)


def positive(name: str, value: object, *, most: float = math.inf, zero: bool = False) -> float:
    """A number above 0 (or equal to it, with `zero`) and no larger than `most`."""
    checked = number(name, value)
    too_low = checked < 0 if zero else checked <= 0
    if too_low or checked > most:
        ceiling = "" if most == math.inf else f" and at most {most:g}"
        sign = "zero or positive" if zero else "positive"
        raise DataError(f"{name} must be {sign}{ceiling}, but it is {value!r}.")
    return checked


def level(value: object) -> float:
    """A confidence level."""
    if not 0 < number("level", value) < 1:
        raise DataError(f"level must be between 0 and 1, such as 0.95, but it is {value}.")
    return number("level", value)


def positive_definite(name: str, value: object) -> Array:
    """A symmetric positive definite matrix, in any units."""
    square = np.atleast_2d(real_array(name, value))
    require_finite(name, square)
    if square.shape == (len(square), len(square)) and square.size and np.all(np.diag(square) > 0):
        spread = np.sqrt(np.diag(square))
        correlation = square / np.outer(spread, spread)
        symmetric = np.allclose(correlation, correlation.T)
        if symmetric and np.linalg.eigvalsh(correlation).min() > ROUND_OFF:
            return square
    raise DataError(f"{name} must be a symmetric and positive definite matrix.")


def choice(name: str, value: object, options: Collection[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(repr(option) for option in options)
        raise DataError(f"{name} must be one of {listed}, but it is {value!r}.")
    return value


def frozen(array: Array) -> Array:
    """A read-only copy, so that neither the caller nor we can change the other's numbers."""
    copy = np.array(array, dtype=float, order="F")
    copy.flags.writeable = False
    return copy
