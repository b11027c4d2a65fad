"""White noise on both signals: four ways to choose a point on the Frisch curve."""

from collections.abc import Callable

import numpy as np

from sysidlib._checks import Array
from sysidlib.estimators.frisch.equations import Equations
from sysidlib.estimators.frisch.scheme import CurvePoints
from sysidlib.estimators.frisch.solution import Solution
from sysidlib.numerics.semidefinite import whitener

# The usual number of extra lags in a criterion, as in Söderström's study.
USUAL_LAGS = 5
# BELS converges linearly, and at times by only a thousandth a round.
_BELS_ROUNDS = 20_000
# θ is of order 1 in scaled units: a step this small is round-off, and a θ this large has run away.
_SETTLED, _RUN_AWAY = 1e-12, 1e6


def extended_model(equations: Equations) -> Solution:
    """The point nearest to the curve of a model with one more a and one more b."""
    larger = equations.places(equations.na + 1, equations.nb + 1)
    root = whitener(equations.block(larger, larger))
    shapes = np.array([root @ shape @ root.T for shape in equations.white(larger, larger)])

    def gap(points: CurvePoints) -> Array:
        # Measured along the ray from the origin, as a fraction, so that units don't matter.
        variances = np.column_stack([points.input_variance, points.output_variance])
        noise = np.tensordot(variances, shapes, 1)
        return 1 - 1 / np.maximum(np.linalg.eigvalsh(noise)[:, -1], 1.0)

    return _best_point(equations, gap)


def covariance_matching(equations: Equations, weight: Array) -> Solution:
    """The point at which the residual's covariances at lags 1, 2, … are most as predicted."""
    delayed = [equations.places(equations.na, equations.nb, k + 1) for k in range(len(weight))]
    measured = [equations.block(equations.own, places) for places in delayed]
    on_input, on_output = zip(
        *(equations.white(equations.own, places) for places in delayed), strict=True
    )
    matrices = np.array([measured, on_input, on_output])

    def mismatch(points: CurvePoints) -> Array:
        total, of_u, of_y = np.einsum("pi,mkij,pj->mpk", points.theta, matrices, points.theta)
        lambda_u, lambda_y = points.input_variance[:, None], points.output_variance[:, None]
        delta = total - lambda_u * of_u - lambda_y * of_y
        return np.einsum("pi,ij,pj->p", delta, weight, delta)

    return _best_point(equations, mismatch)


def yule_walker(equations: Equations, lags: int) -> Solution:
    """The point at which the residual is least correlated with older inputs and outputs."""
    Z = equations.whitened(equations.older_samples(lags))
    return _best_point(equations, lambda points: np.sum((points.theta @ Z.T) ** 2, axis=1))


def bels(equations: Equations, lags: int) -> Solution:
    """Bias-eliminating least squares: estimate the two variances and the bias by turns."""
    R, scheme = equations.R, equations.scheme
    shapes = np.array([scheme.on_input, scheme.on_output])
    inverse, plain = np.linalg.inv(R[1:, 1:]), scheme.compensated(0.0)
    Z = equations.block(equations.older_inputs(lags), equations.own)
    theta, converged = plain, False
    for _ in range(_BELS_ROUNDS):
        # The bias of least squares is linear in the variances; so are its loss and Z·θ̄.
        pushes = shapes @ theta
        bias = inverse @ pushes[:, 1:].T
        system = np.vstack([pushes @ plain, Z[:, 1:] @ bias])
        (lambda_u, lambda_y), *_ = np.linalg.lstsq(system, np.r_[plain @ R @ plain, -Z @ plain])
        previous, theta = theta, plain + np.r_[0.0, bias @ [lambda_u, lambda_y]]
        converged = bool(np.abs(theta - previous).max() < _SETTLED)
        if converged or np.abs(theta).max() > _RUN_AWAY:
            break
    inside = 0 < lambda_u < scheme.most_input_noise
    return Solution(theta, lambda_u, np.array([lambda_y]), on_edge=not inside, converged=converged)


def _best_point(equations: Equations, loss: Callable[[CurvePoints], Array]) -> Solution:
    best, point = equations.scheme.search(loss)
    (theta,) = point.theta
    return Solution(
        theta, best.point, point.output_variance, loss=best.value, search=best, on_edge=best.on_edge
    )
