"""Tests of whether a model's prediction errors still hold something predictable."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from sysidlib._checks import Array
from sysidlib.numerics.triangular import Factor, row_blocks, unit_columns

# A right model is rejected this often. At 5%, one of the two tests would fail too many.
_SIGNIFICANCE = 0.01
# A smaller p-value is printed as just that: its digits would depend on the far tail's shape.
_LEAST_PRINTED = 0.001
# Columns that agree to this are one, such as two lags of an input that is all but constant.
_SAME_COLUMN = 1e-10
# A perfect fit leaves this share of the target's energy, as round-off.
_PERFECT = 1e-30
# With fewer rows for each term, an F-test has little power left.
_ROWS_PER_TERM = 2


@dataclass(frozen=True, eq=False, repr=False)
class ResidualTest:
    """The outcome of one test.

    Attributes
    ----------
    p_value : float or None
        The chance of correlations this large if the model were right. None if there is
        nothing to test, as with a constant input.
    lags, correlation : ndarray
        The correlation at each lag; for the input test, one column per input.
    band : float
        The size that one correlation of white residuals exceeds 1% of the time.
    """

    p_value: float | None
    lags: Array
    correlation: Array
    band: float

    @property
    def passed(self) -> bool:
        """False when the model is rejected at the 1% level."""
        return self.p_value is None or self.p_value >= _SIGNIFICANCE

    def __repr__(self) -> str:
        if self.p_value is None:
            return "nothing to test"
        tiny = self.p_value < _LEAST_PRINTED
        chance = f"p < {_LEAST_PRINTED}" if tiny else f"p = {self.p_value:.2g}"
        return f"{'plausible' if self.passed else 'rejected'} ({chance})"


def whiteness_test(residuals: Array, lags: int) -> ResidualTest:
    """The Ljung–Box test at lags 1 to `lags`. NaN marks a missing residual."""
    present = ~np.isnan(residuals)
    shifts = np.arange(1.0, lags + 1)
    correlation = _correlation(residuals, residuals, lags)[1:]
    pairs = np.array([np.count_nonzero(present[k:] & present[:-k]) for k in range(1, lags + 1)])
    count, seen = int(present.sum()), pairs > 0
    p_value = None
    if _varies(residuals) and seen.any():
        statistic = count * (count + 2.0) * np.sum(correlation[seen] ** 2 / pairs[seen])
        p_value = float(scipy.special.chdtrc(seen.sum(), statistic))
    return ResidualTest(p_value, shifts, correlation, _band(residuals))


def independence_test(
    residuals: Array, inputs: Array, lags: int, *, closed_loop: bool
) -> ResidualTest:
    """An F test of whether the inputs at lags 0 to `lags` help to predict the residuals.

    The residuals' own past is in the regression too, so that coloured residuals which have
    nothing to do with the input don't fail this test as well as the other. In a
    `closed_loop` the present input answers the present residual, so only the past ones count.
    """
    correlation = np.column_stack([_correlation(residuals, u, lags) for u in inputs.T])
    earlier = np.insert(inputs[:-1], 0, np.nan, axis=0)
    p_value = None
    if _varies(residuals):
        # Long windows rarely miss every gap; shorten them until enough rows are left.
        for depth in sorted({lags, lags // 2, lags // 4, 0}, reverse=True):
            factor = _lagged_factor(residuals, earlier if closed_loop else inputs, depth)
            if factor.rows >= _ROWS_PER_TERM * factor.size:
                p_value = _f_test(factor, restricted=depth + 1)
                break
    return ResidualTest(p_value, np.arange(lags + 1.0), correlation, _band(residuals))


def _lagged_factor(residuals: Array, inputs: Array, depth: int) -> Factor:
    """The regression of a residual on a constant, its own past, and the inputs."""
    own = sliding_window_view(residuals, depth + 1)
    driving = [sliding_window_view(u, depth + 1) for u in inputs.T]
    blocks = (
        np.column_stack(
            [np.ones(len(own[rows])), own[rows, :-1], *(u[rows] for u in driving), own[rows, -1]]
        ).T
        for rows in row_blocks(0, len(own))
    )
    return Factor.of_blocks(blocks, (depth + 1) * (len(driving) + 1))


def _f_test(factor: Factor, restricted: int) -> float | None:
    """The p-value for the columns after the first `restricted`, allowing for dependent ones."""
    X, y = unit_columns(factor.R[:, :-1]), factor.R[:, -1]

    def unexplained(columns: Array) -> tuple[float, int]:
        theta, _, rank, _ = np.linalg.lstsq(columns, y, rcond=_SAME_COLUMN)
        return float(np.sum((y - columns @ theta) ** 2)), int(rank)

    (small_sse, small_rank), (full_sse, full_rank) = unexplained(X[:, :restricted]), unexplained(X)
    added, freedom = full_rank - small_rank, factor.rows - full_rank
    if added <= 0:
        return None
    explained = max(small_sse - full_sse, 0.0)
    ratio = explained / added * freedom / max(full_sse, _PERFECT * float(y @ y))
    return float(scipy.special.fdtrc(added, freedom, ratio))


def _correlation(later: Array, earlier: Array, lags: int) -> Array:
    if not (_varies(later) and _varies(earlier)):
        return np.zeros(lags + 1)
    first, second = (np.nan_to_num(x - np.nanmean(x)) for x in (later, earlier))
    products = np.array([first[k:] @ second[: len(second) - k] for k in range(lags + 1)])
    return products / (np.linalg.norm(first) * np.linalg.norm(second))


def _varies(signal: Array) -> bool:
    return bool(np.nanmax(signal) > np.nanmin(signal))


def _band(residuals: Array) -> float:
    count = np.count_nonzero(~np.isnan(residuals))
    return float(scipy.special.ndtri(1 - _SIGNIFICANCE / 2) / np.sqrt(count))
