"""Output noise of any colour: the two algorithms of the report, and the optimal weighting."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from sysidlib._checks import Array, Indices
from sysidlib.estimators.frisch.equations import Equations
from sysidlib.estimators.frisch.scheme import NEARLY_ALL
from sysidlib.estimators.frisch.solution import Solution
from sysidlib.estimators.frisch.white import USUAL_LAGS, covariance_matching
from sysidlib.numerics.line_search import minimise
from sysidlib.numerics.semidefinite import whitener

# The signals have a mean square of 1. So these are zero but for round-off: a criterion, which is
# a square; the miss of the Frisch equation, which a search leaves; and the residual's power.
_EXACT, _SOLVED, _NOISE_FREE = 1e-20, 1e-7, 1e-12
# A broken constraint counts this many times as much as a missed equation.
_PENALTY = 10.0
# Algorithm 1 has reached a constraint when this share of its room is left.
_EDGE = 1e-6
# Its search stops by the criterion's relative change. The other two tests are kept out of the way.
_STOPS = {"ftol": 1e-6, "xtol": 1e-10, "gtol": 1e-12}
# The weight depends on the estimate. A third round would move θ by far less than its error.
_REWEIGHTINGS = 2
# On a short record, each spare equation biases θ by about this many standard errors over √N, as
# simulations of System 1 show. The covariance allows for that.
_BIAS = 0.7
# ρ_y = 0 is a corner of the constraints, where the penalty stalls a search. Algorithm 1 starts with
# at least this share of the most white noise that the constraints admit.
_LEAST_START = 0.01


class _Trial(NamedTuple):
    """What one ρ_y implies, and its room: how far it is from too little noise and from too much."""

    theta: Array
    input_variance: float
    room: Array


def algorithm_1(equations: Equations, lags: int) -> Solution:
    """Search over ρ_y, from the white-noise estimate, with a penalty outside its constraints."""
    outputs, scheme = equations.na + 1, equations.scheme
    Z = equations.block(equations.older_inputs(lags), equations.own)
    ceiling = _most_output_noise(equations)
    size = ceiling.diagonal().min() or 1.0

    def trial(rho: Array) -> _Trial:
        output_noise = equations.output_noise(rho)
        lambda_u = float(_frisch_equation(equations, output_noise))
        theta = scheme.compensated(output_noise + lambda_u * scheme.on_input)
        toeplitz = output_noise[:outputs, :outputs]
        return _Trial(theta, lambda_u, np.linalg.eigvalsh([toeplitz, ceiling - toeplitz])[:, 0])

    def misses(scaled: Array) -> Array:
        found = trial(scaled * size)
        return np.concatenate([Z @ found.theta, _PENALTY * np.minimum(found.room, 0.0)])

    white_variance = covariance_matching(equations, np.eye(USUAL_LAGS)).output_covariance
    start = white_variance * equations.white_covariance(np.arange(outputs))
    start[0] = max(start[0], _LEAST_START * np.linalg.eigvalsh(ceiling).min())
    result = scipy.optimize.least_squares(misses, start / size, method="lm", x_scale=1.0, **_STOPS)

    rho = result.x * size
    best = trial(rho)
    # A penalty leaves its constraint broken by a hair.
    above_no_noise, _ = best.room
    rho[0] -= min(above_no_noise, 0.0)
    return Solution(
        best.theta,
        max(best.input_variance, 0.0),
        rho,
        loss=float(np.sum((Z @ best.theta) ** 2)),
        on_edge=bool(best.room.min() < _EDGE * size),
        converged=result.status > 0,
    )


def algorithm_2(equations: Equations, lags: int, *, search: bool) -> Solution:
    """λ_u and θ from the input equations alone; then ρ_y by a `search`, or by the BELS equation."""
    instruments = equations.u_places(0, equations.nb + lags)
    first = _solve_input_equations(equations, instruments, np.eye(len(instruments)))
    F, f = equations.output_equations(first.theta)
    if search:
        return replace(first, output_covariance=_search_output_noise(equations, first, F, f))
    plain = equations.scheme.compensated(0.0)
    from_input = first.input_variance * plain @ equations.scheme.on_input @ first.theta
    F[0], f[0] = plain[: len(F)] @ F, plain @ equations.R @ plain - from_input
    rho, *_ = np.linalg.lstsq(F, f)
    return replace(first, output_covariance=rho)


def weighted(equations: Equations) -> Solution:
    """Every input lag in the window, weighted by the inverse of the equations' covariance."""
    instruments = equations.u_places(
        -equations.later, equations.later + equations.nb + equations.past
    )
    root = whitener(equations.block(instruments, instruments))
    found = _solve_input_equations(equations, instruments, root)
    for _ in range(_REWEIGHTINGS):
        S = equations.scatter(instruments, found.theta, found.input_variance)
        root = whitener(S)
        found = _solve_input_equations(equations, instruments, root)
    theta, lambda_u, N = found.theta, found.input_variance, equations.rows
    rho, *_ = np.linalg.lstsq(*equations.output_equations(theta))
    found = replace(found, output_covariance=rho)
    if not N or theta @ equations.R @ theta < _NOISE_FREE:
        return found

    # G holds the slopes of g = (Z − λ_u J) θ̄ by θ and λ_u. The covariance is (GᵀS⁻¹G)⁻¹/N.
    Z = equations.block(instruments, equations.own)
    J, _ = equations.white(instruments, equations.own)
    G = np.column_stack([(Z - lambda_u * J)[:, 1:], -J @ theta])
    inverse = np.linalg.pinv(root @ G, rcond=0)
    spare = len(instruments) - len(theta)
    p_value = float(scipy.special.chdtrc(spare, N * (found.loss or 0.0))) if spare else None
    allowance = 1 + (_BIAS * spare) ** 2 / N
    return replace(found, cov=allowance * inverse @ inverse.T / N, p_value=p_value)


def _solve_input_equations(equations: Equations, instruments: Indices, root: Array) -> Solution:
    """Minimise ‖root·(Z − λ_u J) θ̄‖², which is linear least squares for each λ_u."""
    # The output's column goes last, so that the corner of the QR factor is the least residual.
    output_last = np.roll(equations.own, -1)
    J, _ = equations.white(instruments, output_last)
    measured, noise = root @ equations.block(instruments, output_last), root @ J

    def loss(input_variances: Array) -> Array:
        factors = np.linalg.qr(measured - input_variances[:, None, None] * noise, mode="r")
        return np.asarray(factors)[:, -1, -1] ** 2

    def solve(input_variance: float) -> Array:
        clean = measured - input_variance * noise
        theta, *_ = np.linalg.lstsq(clean[:, :-1], -clean[:, -1])
        return np.r_[1.0, theta]

    best = minimise(loss, 0.0, NEARLY_ALL * equations.scheme.most_input_noise)
    points, losses = best.hollows.T
    exact = np.flatnonzero(losses < _EXACT)
    if len(exact) > 1 and equations.later > 1:
        # Past inputs alone can leave several exact solutions. Let the future ones decide.
        future = equations.u_places(-equations.later, equations.later - 1)
        others = equations.block(future, equations.own)
        winner = min(exact, key=lambda i: float(np.linalg.norm(others @ solve(points[i]))))
        best = replace(best, point=float(points[winner]), value=float(losses[winner]))
    return Solution(
        solve(best.point), best.point, loss=best.value, search=best, on_edge=best.on_edge
    )


def _search_output_noise(equations: Equations, first: Solution, F: Array, f: Array) -> Array:
    """Along the line that the normal equations leave, the ρ_y that fits the Frisch equation."""
    both, *_ = np.linalg.lstsq(F[1:, 1:], np.column_stack([f[1:], F[1:, 0]]))
    at_zero, fall = both.T

    def line(variances: Array) -> Array:
        return np.column_stack([variances, at_zero - variances[:, None] * fall])

    def miss(variances: Array) -> Array:
        implied = _frisch_equation(equations, equations.output_noise(line(variances)))
        return np.abs(implied - first.input_variance)

    best = minimise(miss, 0.0, NEARLY_ALL * _most_output_noise(equations).diagonal().min())
    # Of several exact solutions, take the least noise: more would leave a negative signal power.
    points, misses = best.hollows.T
    exact = points[misses <= max(best.value, _SOLVED)]
    (rho,) = line(exact.min(keepdims=True))
    return rho


def _frisch_equation(equations: Equations, output_noise: Array) -> Array:
    """The λ_u that makes the moments singular, once the output noise is taken off."""
    clean, outputs = equations.R - output_noise, equations.na + 1
    coupling = clean[..., :outputs, outputs:]
    explained = coupling.mT @ np.linalg.solve(clean[..., :outputs, :outputs], coupling)
    rest = clean[..., outputs:, outputs:] - explained
    if equations.differenced:
        root = whitener(equations.scheme.on_input[outputs:, outputs:])
        rest = root @ rest @ root.T
    return np.linalg.eigvalsh(rest)[..., 0]


def _most_output_noise(equations: Equations) -> Array:
    """The covariance of the part of the outputs that the inputs don't explain."""
    R, outputs = equations.R, equations.na + 1
    coupling = R[outputs:, :outputs]
    return R[:outputs, :outputs] - coupling.T @ np.linalg.solve(R[outputs:, outputs:], coupling)
