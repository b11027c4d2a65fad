"""Solving a request, and judging the solution."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from sysidlib import _checks as checks
from sysidlib._checks import Array
from sysidlib.data import Data, as_records
from sysidlib.errors import ConvergenceWarning, IdentifiabilityWarning, quiet, warn
from sysidlib.estimators.prediction_error.covariance import covariance
from sysidlib.estimators.prediction_error.pieces import block_of
from sysidlib.estimators.prediction_error.request import Family, Initial, Request
from sysidlib.estimators.prediction_error.robust import Loss, listed, without_wild_samples
from sysidlib.estimators.prediction_error.search import Point
from sysidlib.estimators.prediction_error.starts import best_fit
from sysidlib.estimators.prediction_error.surplus import has_surplus_poles
from sysidlib.evidence.screening import screened
from sysidlib.fit import Fit
from sysidlib.limits import MAX_ORDER
from sysidlib.models.linear import per_input
from sysidlib.numerics.filters import pulse
from sysidlib.numerics.regressors import Offset, Orders, Regression
from sysidlib.numerics.triangular import (
    SINGULAR_CONDITION,
    require_rows,
    require_squarable,
    scaled_condition,
)


def fit_polynomials(
    family: Family,
    data: Data | Sequence[Data],
    orders: tuple[Orders, Orders, int, int, Orders],
    offset: Offset,
    initial: Initial,
    loss: Loss,
    max_iterations: int,
) -> Fit:
    """The work behind `oe`, `armax` and `box_jenkins`. The orders are na, nb, nc, nd and nk."""
    na, nb, nc, nd, nk = orders
    records = as_records(data)
    own_poles = np.iterable(na) and family != "ARMAX"
    poles = per_input(
        "na", na, records[0].inputs.shape[1] if own_poles else 1, least=0, most=MAX_ORDER
    )
    like_arx = Regression(records, max(poles), nb, nk, offset)
    request = Request(
        family, records, poles, like_arx.nb, like_arx.nk,
        nc=checks.integer("nc", nc, most=MAX_ORDER),
        nd=checks.integer("nd", nd, most=MAX_ORDER),
        offset=offset,
        at_rest=checks.choice("initial", initial, get_args(Initial)) == "rest",
    )  # fmt: skip
    checks.integer("max_iterations", max_iterations, least=1)
    robust = checks.choice("loss", loss, get_args(Loss)) == "robust"
    dropped = _require_enough(request, like_arx)

    def solve(cleaned: list[Data]) -> tuple[Request, Point]:
        # The means, too, must be those of the cleaned records.
        narrowed = replace(request, records=cleaned)
        problem = narrowed.problem
        require_rows(problem.rows, problem.rows - problem.freedom + 1)
        return narrowed, best_fit(problem, max_iterations)

    if not robust:
        fit = _result(request, best_fit(request.problem, max_iterations), like_arx)
        return screened(replace(fit, dropped=dropped), records)
    (request, end), found = without_wild_samples(
        solve, lambda solved: _errors(records, *solved), records, request.nk,
        has_noise_model=family != "OE",
    )  # fmt: skip
    outliers, notes = listed(found)
    fit = _result(request, end, like_arx)
    fit = replace(fit, dropped=dropped, outliers=outliers, notes=notes + fit.notes)
    return screened(fit, [each.cleaned() for each in found])


def _require_enough(request: Request, like_arx: Regression) -> int:
    """Refuse what `arx` would refuse. Returns the rows that missing values cost."""
    records, problem = request.records, request.problem
    structure = request.structure
    # These samples would serve only as a past, even if none were missing.
    past = structure.reach + 1 if request.offset == "difference" else structure.reach
    whole = sum(max(len(record) - (0 if request.at_rest else past), 0) for record in records)
    dropped = whole - problem.rows if any(record.missing.any() for record in records) else 0
    unknowns = (
        problem.rows - problem.freedom if problem.pieces else structure.size + structure.states
    )
    require_rows(problem.rows, unknowns + 1, dropped)
    like_arx.require_varying_signals()
    for piece in problem.pieces:
        require_squarable(np.abs([piece.y, *piece.inputs]).max(axis=1))
    return dropped


def _errors(records: list[Data], request: Request, point: Point) -> list[Array]:
    """Each record's errors. An output error exists even where a sample was left out."""
    errors = [np.full(len(record), np.nan) for record in records]
    for prediction in point.predictions:
        piece, found = prediction.piece, prediction.errors
        span = slice(piece.start, piece.start + piece.length)
        if request.family == "OE":
            y = records[piece.record].y
            y = (
                np.diff(y, prepend=y[0])
                if request.offset == "difference"
                else y - request.centre[0]
            )
            found = y[span] - sum(prediction.w)
        errors[piece.record][span] = found
    return errors


def _result(request: Request, end: Point, like_arx: Regression) -> Fit:
    R, variance = end.R[:-1, :-1], end.sse / end.problem.freedom
    condition = scaled_condition(R)
    notes: list[str] = []
    no_noise = end.noise_free and request.nc + request.nd > 0
    if no_noise:
        model = request.structure.split(end.theta)
        silent = model._replace(C=pulse(request.nc + 1), D=pulse(request.nd + 1))
        end = replace(end, theta=request.structure.join(silent))
        notes.append("The data have no noise, so its model can't be estimated, and is set to 1.")
    elif condition >= SINGULAR_CONDITION or has_surplus_poles(end):
        if condition >= SINGULAR_CONDITION or end.noise_free:
            with quiet():
                like_arx.factor()
        notes.append(
            "The model has too many poles: one of lower order fits as well, so some of these "
            "only cancel a zero or follow the noise. Lower na."
        )
    for note in notes:
        warn(note, IdentifiabilityWarning)
    if not end.converged:
        notes.append(
            "The search did not converge, so this is not the best fit, and has no standard errors. "
            "Check the delay, lower the orders, or raise max_iterations."
        )
        warn(notes[-1], ConvergenceWarning)

    theta, jacobian = _public(request, end.theta)
    cov = None
    if end.converged and condition < SINGULAR_CONDITION and not no_noise:
        residuals = [
            each.errors
            if each.piece.seen is None
            else np.where(each.piece.seen, each.errors, np.nan)
            for each in end.predictions
        ]
        cov = jacobian @ covariance(R, variance, residuals, lambda: _gradients(end)) @ jacobian.T
    how = "the output error" if request.family == "OE" else "the prediction error"
    return Fit(
        theta=theta,
        names=request.names,
        method=f"{request.title} by {how}",
        cov=cov,
        model=request.model(end.theta),
        residual_variance=variance,
        condition=condition,
        rows=end.problem.rows,
        converged=end.converged,
        notes=tuple(notes),
    )


def _gradients(end: Point) -> Iterator[Array]:
    """Ψᵀ of each piece, without what its first state could mimic."""
    for prediction, columns in zip(end.predictions, end.gradients, strict=True):
        piece = prediction.piece
        psi = block_of(piece, columns, slice(0, piece.length))
        if prediction.free:
            basis = np.linalg.qr(block_of(piece, prediction.free, slice(0, piece.length)).T).Q
            psi -= psi @ basis @ basis.T
        yield psi


def _public(request: Request, theta: Array) -> tuple[Array, Array]:
    """θ with the model's own offset last, in place of the constant; and its slopes by θ."""
    identity = np.eye(len(theta))
    if not request.has_constant:
        return theta, identity
    constant = len(theta) - request.nc - request.nd - 1
    public, slopes = np.delete(theta, constant), np.delete(identity, constant, axis=0)
    if request.offset != "estimate":
        return public, slopes
    offset = request.offset_of(theta)
    # The offset is linear in each parameter by itself, so any step gives the exact slope.
    steps = np.where(theta == 0, 1.0, theta)
    moved = np.array([request.offset_of(theta + step) for step in np.diag(steps)])
    return np.r_[public, offset], np.vstack([slopes, (moved - offset) / steps])
