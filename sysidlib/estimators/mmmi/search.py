"""The cyclic search: one parameter at a time, a bank moves to its own weighted mean."""

from dataclasses import dataclass, field

import numpy as np

from sysidlib._checks import ROUND_OFF, Array
from sysidlib.estimators.mmmi.surface import Surface

# Below this fraction of the ideal spacing, round-off outweighs what narrowing gains.
_NARROWEST = 1e-6
# With a c(θ) that is differentiated numerically, this close is as close as can be told.
_RESOLUTION = 1e-7
# A bank this narrow has been fighting that noise.
_VERY_NARROW = 1e-3
# A test of arrival costs about as much as a cycle over the parameters.
_CYCLES_BETWEEN_TESTS = 4
# A step that covers less than this share of the way to the minimum shows a lopsided bank.
_LAGGING = 0.1
# The bank narrows faster than it widens, so that the two can't take turns for ever.
_WIDEN, _NARROW = 2, 3


def interpolation_weights(sse: Array) -> Array:
    """Weights in proportion to 1/SSE. Perfect fits share all the weight."""
    best = sse.min()
    J = np.where(sse == best, 1.0, 0.0) if best <= 0 else best / sse
    return J / J.sum()


@dataclass(eq=False)
class Search:
    """One run over the continuous parameters `free`. No `spacing` means adaptive spacing."""

    surface: Surface
    theta: Array
    free: list[int]
    models: int
    spacing: Array | None
    estimates: list[Array] = field(default_factory=list)
    banks: list[Array] = field(default_factory=list)
    weights: list[Array] = field(default_factory=list)
    distance: float = 0.0
    converged: bool = True

    def run(self, tolerance: float, max_steps: int) -> "Search":
        """Step until θ is within `tolerance` of the minimum, stands still, or runs out of steps."""
        self.estimates.append(self.theta)
        if not self.free:
            return self
        narrowing = np.ones(len(self.theta))
        stride = _CYCLES_BETWEEN_TESTS * len(self.free)
        self.distance = self.surface.distance_left(self.theta, self.free)
        stalled = False
        while self.distance > tolerance and len(self.banks) < max_steps and not stalled:
            before, widths = self.theta, narrowing.copy()
            for step in range(min(stride, max_steps - len(self.banks))):
                index = self.free[step % len(self.free)]
                if self.spacing is None:
                    narrowing[index] = self._adaptive_step(index, narrowing[index])
                else:
                    self._fixed_step(index, self.spacing[index])
            previous = self.distance
            self.distance = self.surface.distance_left(self.theta, self.free)
            stalled = np.array_equal(before, self.theta) and np.array_equal(widths, narrowing)
            unresolved = self.surface.coefficients is not None and narrowing.min() < _VERY_NARROW
            no_closer = self.distance >= previous
            if unresolved and no_closer and self.distance <= _RESOLUTION:
                return self
        self.converged = self.distance <= tolerance
        return self

    def _fixed_step(self, index: int, spacing: float) -> None:
        residual = self.surface.residual(self.theta)
        sse = residual @ residual + self.surface.factor.least_sse
        bank = self._bank(index, spacing)
        weights = interpolation_weights(sse + self.surface.rise(self.theta, residual, bank))
        self._move(bank, weights, self._mean(index, bank, weights))

    def _adaptive_step(self, index: int, narrowing: float) -> float:
        """Take one step, and return the fraction of the ideal spacing to use next time.

        That stays 1 on a parabola. A bound or a curved c(θ) makes the bank lopsided, so that its
        mean misses the minimum. Then it narrows, and its weights count only that much of the SSE.
        """
        surface, theta = self.surface, self.theta
        residual, slope = surface.residual(theta), surface.slope(theta, index)
        sse, curvature = residual @ residual + surface.factor.least_sse, slope @ slope
        own_size = abs(theta[index]) or 1.0
        ideal = np.sqrt(np.sqrt(3) * sse / curvature) if curvature else own_size
        bank = self._bank(index, narrowing * ideal)
        rise = surface.rise(theta, residual, bank)
        counted = rise + narrowing**2 * sse
        weights = interpolation_weights(counted)
        estimate = self._mean(index, bank, weights)
        if counted.min() <= 0:
            narrowing = min(_WIDEN * narrowing, 1.0)
        elif surface.coefficients is not None or self._touches_bound(index, bank):
            round_off = ROUND_OFF * np.linalg.norm(residual) * np.linalg.norm(surface.factor.y)
            (rise_of_the_mean,) = surface.rise(theta, residual, estimate[None])
            worse = rise_of_the_mean > round_off
            best = int(np.argmin(rise))
            if worse or self._touches_bound(index, bank[[best]]):
                weights, estimate = np.eye(self.models)[best], bank[best]
            downhill = -slope @ residual
            moved = estimate[index] - theta[index]
            lagging = moved * curvature * downhill < _LAGGING * downhill**2
            if worse or lagging:
                narrowing = max(narrowing / _NARROW, _NARROWEST)
        self._move(bank, weights, estimate)
        return narrowing

    def _bank(self, index: int, spacing: float) -> Array:
        bank = np.repeat(self.theta[None], self.models, axis=0)
        places = self.theta[index] + spacing * (np.arange(self.models) - self.models // 2)
        bank[:, index] = places.clip(self.surface.low[index], self.surface.high[index])
        return bank

    def _mean(self, index: int, bank: Array, weights: Array) -> Array:
        estimate = self.theta.copy()
        moved = estimate[index] + weights @ (bank[:, index] - estimate[index])
        estimate[index] = min(max(moved, bank[0, index]), bank[-1, index])
        return estimate

    def _touches_bound(self, index: int, bank: Array) -> bool:
        low, high = self.surface.low[index], self.surface.high[index]
        return bool(bank[0, index] <= low or bank[-1, index] >= high)

    def _move(self, bank: Array, weights: Array, estimate: Array) -> None:
        self.theta = estimate
        self.estimates.append(estimate)
        self.banks.append(bank)
        self.weights.append(weights)
