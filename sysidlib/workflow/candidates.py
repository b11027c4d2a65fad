"""Scoring ARX models of many orders and delays, all on the same rows."""

import math
from typing import NamedTuple

import numpy as np

from sysidlib._checks import Array
from sysidlib.data import Data
from sysidlib.errors import DataError
from sysidlib.numerics.nested import NestedModels
from sysidlib.numerics.regressors import Offset, Regression
from sysidlib.numerics.triangular import SINGULAR_CONDITION, Factor, require_rows
from sysidlib.validation.scores import fit_percent, free_run

# An SSE below this share of the output's energy is round-off, by which no model may win.
_PERFECT = 1e-24
# The first rows are worth an assumption when they hold this share of an input's movement.
_EARLY_SHARE = 0.1


class Candidate(NamedTuple):
    """One choice of orders, and its scores. Lower AIC and BIC are better.

    `nk` is a tuple where several inputs have different delays.
    """

    na: int
    nb: int
    nk: int | tuple[int, ...]
    parameters: int
    aic: float
    bic: float
    simulation_fit: float | None


class Grid(NamedTuple):
    """The values to try, each list in rising order."""

    na: list[int]
    nb: list[int]
    nk: list[int]


class Scorer:
    """Scores each candidate once, and keeps those that the record determines."""

    def __init__(
        self, records: list[Data], grid: Grid, offset: Offset, held_out: Data | None
    ) -> None:
        self.held_out, self.scored = held_out, dict[object, Candidate | None]()
        largest = Regression(records, max(grid.na), max(grid.nb), max(grid.nk), offset)
        self.last_moves = np.max([_last_moves(record) for record in records], axis=0)
        records = [_from_rest(record, largest.lag) for record in records]
        self.models = NestedModels(records, largest.na, max(grid.nb), grid.nk, offset)
        self.first = self.models.regression(
            min(grid.na), min(grid.nb), [min(grid.nk)] * len(largest.nk)
        )
        factor = self.models.factor(self.first)
        require_rows(factor.rows, largest.size + 2, factor.dropped)
        largest.require_varying_signals()
        self.rows, self.least_sse = factor.rows, _PERFECT * float(np.sum(factor.R[:, -1] ** 2))

    def bic(self, na: int, nb: int, delays: tuple[int, ...]) -> float:
        """Infinite for a model that the record does not determine."""
        if (na, nb, delays) not in self.scored:
            self.scored[na, nb, delays] = self._score(self.models.regression(na, nb, delays))
        candidate = self.scored[na, nb, delays]
        return math.inf if candidate is None else candidate.bic

    def candidates(self) -> list[Candidate]:
        """All so far. If there is none, the error says why."""
        found = [candidate for candidate in self.scored.values() if candidate is not None]
        if not found:
            self.first.require_independent(self.models.factor(self.first))
            raise DataError("The input moves too early for these orders. Lower them.")
        return found

    def criteria(self, factor: Factor) -> tuple[float, float]:
        """AIC and BIC."""
        N, n = factor.rows, factor.size
        misfit = N * math.log(max(factor.least_sse, self.least_sse) / N)
        return misfit + 2 * n, misfit + n * math.log(N)

    def _score(self, regression: Regression) -> Candidate | None:
        factor = self.models.factor(regression)
        # `arx` does not assume rest, so a move must lie within the rows that it can use.
        oldest = max(regression.na, *(np.add(regression.nk, regression.nb) - 1))
        too_early = oldest - np.array(regression.nk) >= self.last_moves
        if too_early.any() or factor.condition >= SINGULAR_CONDITION:
            return None
        score = None
        if self.held_out is not None:
            past = self.models.lag
            run = free_run(regression.model(factor.solve()), self.held_out, past=past)
            score = fit_percent(self.held_out.y[past:], run.output)
        nk = regression.nk if len(set(regression.nk)) > 1 else regression.nk[0]
        aic, bic = self.criteria(factor)
        return Candidate(regression.na, regression.nb[0], nk, factor.size, aic, bic, score)


def _last_moves(record: Data) -> Array:
    """For each input, the last sample at which it differs from the one before."""
    moved = np.abs(np.diff(record.inputs, axis=0, prepend=record.inputs[:1])) > 0
    return np.where(moved.any(axis=0), len(record) - 1 - moved[::-1].argmax(axis=0), np.inf)


def _from_rest(record: Data, lag: int) -> Data:
    """The record, with its first sample held for `lag` more if the start is too good to lose."""
    moves = np.nan_to_num(np.diff(record.inputs, axis=0)) ** 2
    early, later = moves[:lag], moves[lag:]
    share_is_large = early.sum(axis=0) > _EARLY_SHARE * moves.sum(axis=0)
    # On a short record any input has a large share there, but only a step has it in one move.
    one_move = early.max(axis=0, initial=0.0) > _EARLY_SHARE * later.sum(axis=0)
    mostly_made_up = lag > len(record) / 2
    if record.missing[0] or mostly_made_up or not np.any(share_is_large & one_move):
        return record
    u, y = (np.insert(x, [0] * lag, x[0], axis=0) for x in (record.inputs, record.y))
    return record._with(u=u, y=y)
