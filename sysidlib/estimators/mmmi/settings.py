"""A search's options, checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sysidlib import _checks as checks
from sysidlib._checks import Array
from sysidlib.errors import DataError
from sysidlib.estimators.mmmi.surface import Parametrisation, Surface
from sysidlib.numerics.triangular import Factor

Spacing = Literal["adaptive"] | ArrayLike
# One candidate sits on the estimate, and one on each side.
_FEWEST_MODELS = 3
# A wider bank only slows the search, so more than this is a slip.
_MOST_MODELS = 1001


@dataclass(frozen=True)
class Settings:
    """The options of `mmmi` that every search shares."""

    start: ArrayLike | None
    bounds: ArrayLike | None
    models: int
    spacing: Spacing
    tolerance: float
    max_steps: int

    def __post_init__(self) -> None:
        if checks.integer("models", self.models, least=_FEWEST_MODELS, most=_MOST_MODELS) % 2 == 0:
            raise DataError(
                f"models = {self.models} is even. It must be odd, so that one candidate of the "
                "bank sits on the present estimate."
            )
        checks.positive("tolerance", self.tolerance)
        checks.integer("max_steps", self.max_steps, least=1)

    def spacings(self, size: int) -> Array | None:
        """The spacing for each parameter, or None if it adapts."""
        if isinstance(self.spacing, str):
            checks.choice("spacing, if it is not a number,", self.spacing, ["adaptive"])
            return None
        given = checks.vector("spacing", self.spacing)
        if len(given) not in (1, size) or given.min() <= 0:
            raise DataError(f"spacing must be positive: one number, or one for each of {size}.")
        return np.broadcast_to(given, size)

    def first(self, surface: Surface, discrete: Sequence[int]) -> Array:
        """The starting point."""
        low, high = surface.low, surface.high
        if self.start is None:
            boxed = np.isfinite(low) & np.isfinite(high)
            return ((np.where(boxed, low, 0) + np.where(boxed, high, 0)) / 2).clip(low, high)
        theta = checks.vector("start", self.start, length=len(low)).copy()
        if np.delete((theta < low) | (theta > high), discrete).any():
            raise DataError("start lies outside the bounds.")
        return theta


def boxed_surface(
    factor: Factor, c: Parametrisation | None, bounds: ArrayLike | None, size: int
) -> Surface:
    """The SSE over the box that `bounds` describes."""
    if c is None and size != factor.size:
        raise DataError(f"X has {factor.size} columns, but there are {size} parameters.")
    if bounds is None:
        bounds = [(-np.inf, np.inf)] * size
    box = np.atleast_2d(checks.real_array("bounds", bounds))
    if box.shape != (size, 2) or not np.all(box[:, 0] < box[:, 1]):
        raise DataError(f"bounds must be {size} pairs (low, high), each with low below high.")
    return Surface(factor, c, box[:, 0], box[:, 1])
