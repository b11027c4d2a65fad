"""The sum of squared errors as a function of θ, at a cost that does not depend on the record."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from sysidlib import _checks as checks
from sysidlib._checks import Array
from sysidlib.errors import DataError
from sysidlib.numerics.triangular import Factor

Parametrisation = Callable[[Array], ArrayLike]
# The cube root of round-off, at which a central difference is most accurate.
_DIFFERENCE_STEP = 1e-5
# A change below this share of c keeps under half its digits. The step then grows, a few times over.
_RESOLVED, _GROWTH, _MOST_GROWTHS = 1e-8, 100, 6
# Steps to both sides, from far below a parameter's size to far above it.
_PROBES = np.outer([-1, 1], np.logspace(-4, 2, 7)).ravel()
# A slope that changes the residual by this share, from one bound to the other, is none.
_NO_EFFECT = 1e-12
# A fall of the SSE by less than this share may be round-off.
_REAL_FALL = 1e-9
# The bounded solver's own default would stop it long before the tolerance of a search.
_TO_THE_LAST_DIGIT = 1e-16


@dataclass(frozen=True, eq=False)
class Surface:
    """‖y − X c(θ)‖² over a box of parameters."""

    factor: Factor
    coefficients: Parametrisation | None
    low: Array
    high: Array

    def c(self, theta: Array) -> Array:
        """The regression coefficients of θ."""
        if self.coefficients is None:
            return theta
        with np.errstate(all="ignore"):
            c = np.ravel(checks.real_array("c(θ)", self.coefficients(theta.copy())))
        if len(c) != self.factor.size:
            raise DataError(f"c(θ) gives {len(c)} values, but X has {self.factor.size} columns.")
        return c

    def residual(self, theta: Array) -> Array:
        """The part of X c(θ) − y that any coefficients could change, in the factor's basis."""
        return self.factor.X @ self.c(theta) - self.factor.y

    def sse(self, theta: Array) -> float:
        """The sum of squared errors."""
        residual = self.residual(theta)
        return float(residual @ residual) + self.factor.least_sse

    def rise(self, theta: Array, residual: Array, bank: Array) -> Array:
        """Each candidate's SSE minus that of θ, without the cancellation of subtracting them.

        It is infinite where c(θ) is undefined.
        """
        coefficients = bank if self.coefficients is None else np.array([self.c(b) for b in bank])
        with np.errstate(all="ignore"):
            change = (coefficients - self.c(theta)) @ self.factor.X.T
            rise = (change * (2 * residual + change)).sum(axis=1)
        rise[np.isnan(rise)] = np.inf
        return rise

    def slope(self, theta: Array, index: int) -> Array:
        """The derivative of the residual by one parameter."""
        if self.coefficients is None:
            return self.factor.X[:, index]
        step = _DIFFERENCE_STEP * (abs(theta[index]) or min(self.high[index] - self.low[index], 1))
        centre = self.c(theta)
        # Near zero, a parameter's own size says nothing of the step that c can resolve.
        for _ in range(_MOST_GROWTHS):
            below, above = theta.copy(), theta.copy()
            below[index] = max(theta[index] - step, self.low[index])
            above[index] = min(theta[index] + step, self.high[index])
            change = self.factor.X @ (self.c(above) - self.c(below))
            if not np.linalg.norm(change) < _RESOLVED * np.linalg.norm(self.factor.X @ centre):
                break
            step *= _GROWTH
        return np.nan_to_num(change / (above[index] - below[index]), posinf=0.0, neginf=0.0)

    def slopes(self, theta: Array, free: list[int]) -> Array:
        """The Jacobian of the residual by the free parameters."""
        return np.column_stack([self.slope(theta, index) for index in free])

    def distance_left(self, theta: Array, free: list[int]) -> float:
        """How far θ is from the bottom of its bowl, relative to its own size, in any units.

        The size of the last step says little about this: a slow iteration takes small steps too.
        """
        slopes = self.slopes(theta, free)
        scale = np.linalg.norm(slopes, axis=0)
        size = max(np.abs(theta[free] * scale).max(), np.sqrt(self.sse(theta)))
        if size == 0:
            return 0.0
        # Round-off leaves a crest some slope, but too little to matter anywhere within the bounds.
        flat = scale <= _NO_EFFECT * size / (self.high - self.low)[free]
        if any(self._is_on_a_crest(theta, free[i]) for i in np.flatnonzero(flat)):
            return 1.0
        scale = np.where(scale > 0, scale, 1.0)
        system = (slopes / scale, -self.residual(theta) / size)
        low, high = ((side[free] - theta[free]) * scale / size for side in (self.low, self.high))
        step, *_ = np.linalg.lstsq(*system)
        if np.any((step < low) | (step > high)):
            step = scipy.optimize.lsq_linear(
                *system, (low, high), method="bvls", tol=_TO_THE_LAST_DIGIT
            ).x
        return float(np.abs(step).max())

    def _is_on_a_crest(self, theta: Array, index: int) -> bool:
        """Whether a parameter that has no effect to first order still leads downhill."""
        width = self.high[index] - self.low[index]
        sizes = [abs(theta[index]) or 1.0, *([width] if width < np.inf else [])]
        steps = np.outer(sizes, _PROBES).ravel()
        probes = np.repeat(theta[None], len(steps), axis=0)
        probes[:, index] = (theta[index] + steps).clip(self.low[index], self.high[index])
        fall = -self.rise(theta, self.residual(theta), probes).min()
        return bool(fall > _REAL_FALL * self.sse(theta))
