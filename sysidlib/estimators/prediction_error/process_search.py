"""The search for a process model. Time is counted in samples here.

Given each path's shape and delay, the gains, the levels and any first states are a linear
regression. So only the shapes and the delays are searched for.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from sysidlib._checks import Array, Mask
from sysidlib.data import bridged
from sysidlib.estimators.prediction_error.pieces import solve
from sysidlib.estimators.prediction_error.process_path import Form
from sysidlib.evidence.movement import crossings
from sysidlib.numerics.filters import pulse
from sysidlib.numerics.triangular import triangle

# Time constants run from where a lag is over within a sample, to where it is an integrator.
_FASTEST, _SLOWEST_IN_RECORDS = 0.02, 100.0
# A resonance runs from one that hardly fades, to two lags over a thousand times apart.
_DAMPINGS = (1e-4, 20.0)
# The first scan tries so many time constants in each decade. A resonance is narrower.
_PER_DECADE, _RESONANCES_PER_DECADE = 3, 12
# It starts at a lag of half a sample, or a resonance of about three samples a period.
_QUICKEST_LAG, _QUICKEST_OMEGA = 0.5, 2
# It tries a short and a long second lag, as shares of the first; or a light and a firm damping.
_SECOND_LAG_SHARES, _FIRST_DAMPINGS = (0.1, 0.5), (0.08, 0.5)
# So many of the scan's best points are followed down, and inputs take so many turns at it.
_FOLLOWED, _SWEEPS = 3, 2
# A delay of over this share of the record is checked against a start from none, if the input
# crosses its middle often enough to repeat itself.
_LONG_DELAY, _PERIODIC = 0.05, 3
# A finite difference of this size keeps about six digits, also after a slow filter.
STEP = 1e-6
# The search ends when the SSE falls by less than this share, far below one noise variance.
_TOLERANCE, _MOST_EVALUATIONS = 1e-7, 100
# Or where the SSE has no slope at all, as when the delay puts the response past the record's end.
_FLAT = 1e-15


class _End(NamedTuple):
    sse: float
    point: Array
    converged: bool


class _Promise(NamedTuple):
    explained: float
    row: Array


@dataclass(frozen=True, eq=False)
class Run:
    """One record: its output, and each input's departure from its first value, one a row."""

    y: Array
    moves: Array

    @cached_property
    def seen(self) -> Mask:
        """Where the output was measured."""
        return ~np.isnan(self.y)


@dataclass(frozen=True, eq=False)
class ProcessProblem:
    """A point of the search has one row for each input: the logarithms of its shape, and its delay.

    Attributes
    ----------
    in_motion : bool
        Each record's first state is estimated.
    delays : ndarray or None
        Those that are known.
    """

    form: Form
    runs: Sequence[Run]
    in_motion: bool
    delays: Array | None

    @cached_property
    def y(self) -> Array:
        """Every measured output."""
        return np.concatenate([run.y[run.seen] for run in self.runs])

    @cached_property
    def longest(self) -> Run:
        """The record that the scan looks at."""
        return max(self.runs, key=lambda run: int(run.seen.sum()))

    def columns(self, point: Array, *, everywhere: bool = False) -> Array:
        """Each input's response for a gain of 1, each record's level, then any first states."""
        responses, own = [], []
        for run in self.runs:
            rows = slice(None) if everywhere else run.seen
            paths = [
                (np.exp(row[:-1]), row[-1], u) for row, u in zip(point, run.moves, strict=True)
            ]
            responses.append(np.array([self.form.response(*path)[rows] for path in paths]))
            own.append(self._free_responses(point, len(run.y))[:, rows])
        if len(self.runs) == 1:
            return np.vstack([responses[0], np.ones(responses[0].shape[1]), own[0]]).T
        levels = scipy.linalg.block_diag(*(np.ones(each.shape[1]) for each in responses))
        return np.vstack([np.hstack(responses), levels, scipy.linalg.block_diag(*own)]).T

    def regress(self, point: Array) -> tuple[Array, Array]:
        """The columns' coefficients, and the residuals."""
        X = self.columns(point)
        linear = solve(triangle(np.column_stack([X, self.y])))
        return linear, self.y - X @ linear

    def sse(self, point: Array) -> float:
        """At the best gains, levels and states."""
        _, residuals = self.regress(point)
        return float(residuals @ residuals)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The least and the greatest row of a point."""
        length = len(self.longest.y)
        shapes = [(_FASTEST, _SLOWEST_IN_RECORDS * length)] * self.form.lags
        if self.form.resonant:
            shapes = [(1 / (_SLOWEST_IN_RECORDS * length), np.pi), _DAMPINGS]
        low, high = np.log(np.reshape(shapes, (-1, 2))).T
        return np.r_[low, 0.0], np.r_[high, length]

    def descend(self, start: Array) -> tuple[Array, bool]:
        """The bottom of the hollow, and whether it was reached."""
        free = np.ones(start.shape, dtype=bool)
        free[:, -1] = self.delays is None
        if not free.any():
            return start, True
        low, high = (np.broadcast_to(side, start.shape)[free] for side in self.bounds)
        size = np.linalg.norm(self.y - self.y.mean())

        def placed(values: Array) -> Array:
            point = start.copy()
            point[free] = values
            return point

        def misses(values: Array) -> Array:
            _, residuals = self.regress(placed(values))
            return residuals / size

        found = scipy.optimize.least_squares(
            misses,
            start[free].clip(low, high),
            bounds=(low, high),
            x_scale="jac", ftol=_TOLERANCE, xtol=_TOLERANCE, gtol=_FLAT,
            max_nfev=_MOST_EVALUATIONS,
        )  # fmt: skip
        return placed(found.x), found.status > 0

    def best(self, also: Sequence[Array] = ()) -> tuple[Array, bool]:
        """The deepest hollow that the scan, or any other start, leads to."""
        inputs = len(self.longest.moves)
        point = np.tile(np.r_[self._shapes[len(self._shapes) // 2], 0.0], (inputs, 1))
        for sweep in range(_SWEEPS if inputs > 1 else 1):
            for index in range(inputs):
                rows = self._scan(index, self._left_by_the_others(point, index, sweep))
                starts = [np.vstack([point[:index], row, point[index + 1 :]]) for row in rows]
                starts.sort(key=self.sse)
                point = starts[0]
        ends: list[_End] = []
        for start in [*also, *starts[:_FOLLOWED]]:
            end, converged = self.descend(start)
            sse = self.sse(end)
            # Two starts that end in one hollow are enough.
            agrees = any(abs(sse - other.sse) <= sse / len(self.y) for other in ends)
            ends.append(_End(sse, end, converged))
            if agrees:
                break
        sse, point, converged = min(ends, key=lambda end: end.sse)
        is_late = point[:, -1] > _LONG_DELAY * len(self.longest.y)
        if self.delays is None and any(
            crossings(u) >= _PERIODIC for u in self.longest.moves[is_late]
        ):
            # Under a nearly periodic input, half a period's delay passes for a change of sign.
            prompt = [np.tile(np.r_[shape, 0.0], (inputs, 1)) for shape in self._shapes]
            end, reached = self.descend(min(prompt, key=self.sse))
            if self.sse(end) < sse:
                return end, reached
        return point, converged

    def _free_responses(self, point: Array, length: int) -> Array:
        if not self.in_motion:
            return np.empty((0, length))
        rows = []
        for row in point:
            # An integrator's own state is the level. What remains is its drift.
            echo = self.form.through_poles(np.exp(row[:-1]), pulse(length))
            rows += [np.r_[np.zeros(lag), echo][:length] for lag in range(self.form.lags)]
        if self.form.integrator:
            rows.append(np.arange(length, dtype=float))
        return np.array(rows)

    @cached_property
    def _shapes(self) -> list[Array]:
        """The logarithms of those that the scan tries."""
        decades = np.log10(len(self.longest.y))
        if self.form.resonant:
            speeds = np.geomspace(
                1 / 10**decades, _QUICKEST_OMEGA, int(_RESONANCES_PER_DECADE * decades) + 2
            )
            return [np.log([omega, zeta]) for omega in speeds for zeta in _FIRST_DAMPINGS]
        slow = np.geomspace(_QUICKEST_LAG, 10**decades, int(_PER_DECADE * decades) + 2)
        if self.form.lags == 2:
            return [np.log([each, share * each]) for each in slow for share in _SECOND_LAG_SHARES]
        return [np.log([each]) for each in slow] if self.form.lags else [np.empty(0)]

    def _left_by_the_others(self, point: Array, index: int, sweep: int) -> Array:
        run = self.longest
        y = run.y.copy()
        linear, _ = self.regress(point)
        for other, (row, u) in enumerate(zip(point, run.moves, strict=True)):
            if other < index or (sweep and other != index):
                y -= linear[other] * self.form.response(np.exp(row[:-1]), row[-1], u)
        return bridged(y)

    def _scan(self, index: int, y: Array) -> list[Array]:
        """The most promising rows: each shape at the delay that correlates best with the output.

        Differences are scanned too, since they are blind to a drift or to a start in motion.
        """
        found: dict[bool, list[_Promise]] = {False: [], True: []}
        for shape in self._shapes:
            response = self.form.response(np.exp(shape), 0.0, self.longest.moves[index])
            for differenced, rows in found.items():
                pair = np.diff([y, response]) if differenced else np.array([y, response])
                explained = explained_at_each_delay(*pair)
                known = None if self.delays is None else self.delays[index]
                delay = float(np.argmax(explained[: len(y) // 2 + 1])) if known is None else known
                at_that_delay = explained[min(int(delay), len(explained) - 1)]
                rows.append(_Promise(at_that_delay, np.r_[shape, delay]))
        ranked = [
            sorted(rows, key=lambda each: -each.explained)[:_FOLLOWED] for rows in found.values()
        ]
        return list(np.unique([row for rows in ranked for _, row in rows], axis=0))


def explained_at_each_delay(y: Array, response: Array) -> Array:
    """By how much a constant and the delayed response lower the output's sum of squares."""
    count = len(y)
    products = scipy.signal.fftconvolve(y - y.mean(), response[::-1])[count - 1 :]
    # Delayed by d, only the first count − d samples of the response are in the record.
    energy = (np.cumsum(response**2) - np.cumsum(response) ** 2 / count)[::-1]
    return products**2 / np.maximum(energy, STEP * energy.max() + np.finfo(float).tiny)
