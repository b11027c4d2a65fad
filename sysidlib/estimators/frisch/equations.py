"""The moment equations of a plant whose input and output are both measured with noise.

With φ̄ = [−y(k) … −y(k−na), u(k−nk) … u(k−nk−nb+1)] and θ̄ = [1, a, b], the noise-free signals obey
φ̄ᵀθ̄ = 0. Everything here is in units that give y and u a mean square of 1.
"""

from collections.abc import Sequence
from typing import get_args

import numpy as np
import scipy

from sysidlib import _checks as checks
from sysidlib._checks import Array, Indices
from sysidlib.data import Data
from sysidlib.errors import DataError
from sysidlib.estimators.frisch.scheme import Scheme
from sysidlib.limits import MAX_DELAY, MAX_ORDER
from sysidlib.numerics.moments import ExactMoments, extended_covariance, gather_window
from sysidlib.numerics.regressors import Offset, Regression
from sysidlib.numerics.semidefinite import whitener
from sysidlib.numerics.triangular import require_rows

Source = Data | Sequence[Data] | ExactMoments
# More lags than these hardly improve the estimate of any of the book's systems.
PAST_LAGS, LATER_LAGS = 12, 4
# A covariance sequence is followed this far, by when a pole of 0.98 has faded to 0.2%.
_LONG_RUN = 300
# The moments have a diagonal of about 1, so an eigenvalue this small is round-off.
_SINGULAR = 1e-13


class Equations:
    """The moments of φ̄, and of `past` older and `later` newer inputs.

    A row needs only its φ̄ to be complete. A missing instrument counts as 0, which is as valid an
    instrument as any. A method that takes delayed copies of φ̄ needs `whole_windows`.
    """

    def __init__(
        self,
        data: Source,
        na: int,
        nb: int,
        nk: int,
        offset: Offset,
        *,
        past: int,
        later: int = 0,
        whole_windows: bool = False,
    ) -> None:
        self.na = checks.integer("na", na, most=MAX_ORDER)
        self.nb = checks.integer("nb", nb, least=1, most=MAX_ORDER)
        self.nk = checks.integer("nk", nk, most=MAX_DELAY)
        self.offset = checks.choice("offset", offset, get_args(Offset))
        self.differenced = offset == "difference"
        # A difference shares its noise with its neighbour, so an instrument must keep this far off.
        self.gap = 1 if self.differenced else 0
        self.past, self.later = past, later
        self.depth = max(later + nb - 1, na) + past
        self.own = self.places(na, nb)
        self.centre: Array = np.zeros(2)
        self.regression: Regression | None = None
        if isinstance(data, ExactMoments):
            self.dt = data.dt
            window = data._window(nk - later, self.depth, difference=self.differenced)
        else:
            self.regression = regression = Regression(data, na, nb, nk, offset)
            if len(regression.nb) != 1:
                raise DataError("The errors-in-variables methods take a single input.")
            if offset in ("mean", "estimate"):
                self.centre = regression.means
            self.dt = regression.records[0].dt
            needed = np.isin(np.arange(2 * (self.depth + 1)), self.own).reshape(2, -1)
            window = gather_window(
                regression.records, nk - later, self.depth,
                centre=self.centre, difference=self.differenced,
                needed=None if whole_windows else needed,
            )  # fmt: skip
            require_rows(window.rows, 2 * len(window.first), window.dropped)
            regression.require_varying_signals()
        self.rows, self.dropped = window.rows, window.dropped
        second = window.second
        if offset == "estimate":
            second = second - np.outer(window.first, window.first)
        self.y_scale, self.u_scale = np.sqrt(second.diagonal().reshape(2, -1).mean(axis=1))
        if not all(0 < scale < checks.LARGEST_SQUARABLE for scale in (self.y_scale, self.u_scale)):
            raise DataError("A signal is zero over the rows used, or too large to square.")
        scale = np.repeat([-self.y_scale, self.u_scale], self.depth + 1)
        self.moments = second / np.outer(scale, scale)
        self.means = (window.first + np.repeat(self.centre, self.depth + 1)) / scale
        self.R = self.block(self.own, self.own)
        if np.linalg.eigvalsh(self.R[1:, 1:]).min() < _SINGULAR:
            raise DataError(
                "The regressors are linearly dependent: the input does not excite the plant "
                "enough, or the orders are too high for data without noise."
            )
        self.scheme = Scheme(self.R, *self.white(self.own, self.own), np.zeros_like(self.R))

    def y_places(self, first: int, count: int) -> Indices:
        """Where −y(k−first) and the `count` − 1 before it stand in the window."""
        return np.arange(first, first + count)

    def u_places(self, first: int, count: int) -> Indices:
        """The same for u(k−nk−first); `first` is negative for inputs newer than the regressor's."""
        return self.y_places(self.depth + 1 + self.later + first, count)

    def places(self, na: int, nb: int, delay: int = 0) -> Indices:
        """Where the φ̄(k − delay) of a model with these orders stands."""
        return np.r_[self.y_places(delay, na + 1), self.u_places(delay, nb)]

    def older_inputs(self, count: int) -> Indices:
        """Where the inputs stand that are too old to share white noise with φ̄."""
        return self.u_places(self.nb + self.gap, count)

    def older_samples(self, count: int) -> Indices:
        """The same for the outputs, and then for the inputs."""
        return np.r_[self.y_places(self.na + 1 + self.gap, count), self.older_inputs(count)]

    def whitened(self, instruments: Indices) -> Array:
        """The moments with φ̄ of some instruments, once these are made uncorrelated."""
        return whitener(self.block(instruments, instruments)) @ self.block(instruments, self.own)

    def block(self, rows: Indices, columns: Indices) -> Array:
        """The moments between two sets of places."""
        return self.moments[rows[:, None], columns]

    def white(self, rows: Indices, columns: Indices) -> tuple[Array, Array]:
        """What white noise of variance 1 on the input, and on the output, adds to a block."""
        shape = self.white_covariance(rows[:, None] - columns)
        row_is_u, column_is_u = (rows > self.depth)[:, None], columns > self.depth
        both_u, both_y = row_is_u & column_is_u, ~row_is_u & ~column_is_u
        return np.where(both_u, shape, 0.0), np.where(both_y, shape, 0.0)

    def white_covariance(self, lags: Indices) -> Array:
        """The covariance of white noise of variance 1, after any differencing."""
        if self.differenced:
            return np.select([lags == 0, np.abs(lags) == 1], [2.0, -1.0])
        return np.where(lags == 0, 1.0, 0.0)

    def output_noise(self, rho: Array) -> Array:
        """What output noise with the covariances `rho` adds to R."""
        lags = np.arange(self.na + 1)
        added = np.zeros((*np.shape(rho)[:-1], *self.R.shape))
        added[..., : self.na + 1, : self.na + 1] = rho[..., np.abs(lags[:, None] - lags)]
        return added

    def output_equations(self, theta: Array) -> tuple[Array, Array]:
        """F and f such that the first na + 1 rows of (R − noise) θ̄ = 0 read F ρ_y = f."""
        F = (self.output_noise(np.eye(self.na + 1)) @ theta).T
        return F[: self.na + 1], (self.R @ theta)[: self.na + 1]

    def residual_covariance(self, theta: Array) -> Array:
        """The covariance sequence of φ̄ᵀθ̄, over a long run of lags."""
        if self.dropped and self.regression is not None:
            return extended_covariance(
                self._measured_residual(self.regression, theta), _LONG_RUN + self.past
            )
        taps = np.zeros((self.past + 1, len(self.moments)))
        for delay, row in enumerate(taps):
            row[self.places(self.na, self.nb, delay)] = theta
        return extended_covariance(taps @ self.moments @ taps.T, _LONG_RUN + self.past)

    def _measured_residual(self, regression: Regression, theta: Array) -> Array:
        """Its moments from the records, since the window's delayed copies of φ̄ have holes."""
        scale = np.repeat([self.y_scale, self.u_scale], [self.na, self.nb])
        taps = np.r_[theta[1:] / scale, np.zeros(regression.size - len(scale)), -1 / self.y_scale]
        pieces = [taps @ regression.whole(record) for record in regression.records]
        residual = np.concatenate([np.r_[piece, [np.nan] * self.past] for piece in pieces])
        count = np.count_nonzero(~np.isnan(residual))
        residual = np.nan_to_num(
            residual - (np.nanmean(residual) if self.offset == "estimate" else 0)
        )
        products = [
            residual[lag:] @ residual[: len(residual) - lag] for lag in range(self.past + 1)
        ]
        return scipy.linalg.toeplitz(products) / count

    def scatter(self, instruments: Indices, theta: Array, input_variance: float) -> Array:
        """N times the covariance of the means of (input × residual), for Gaussian noise."""
        inputs = slice(self.depth + 1, None)
        residual = self.residual_covariance(theta)
        own = extended_covariance(self.moments[inputs, inputs], len(residual) + self.depth)
        own, residual = (np.r_[x[:0:-1], x] for x in (own, residual))
        products = np.correlate(own, residual, "valid")[self.depth :]
        # The input's noise is in the residual too, which couples lags that mirror each other.
        lags = np.arange(-1, self.nb + 1)
        shared = self.white_covariance(lags[:, None] - np.arange(self.nb)) @ theta[-self.nb :]
        mirrored = np.r_[np.convolve(shared, shared), 0.0] * input_variance**2
        position = instruments - self.u_places(0, 1)
        total = position[:, None] + position + 2
        total[(total < 0) | (total >= len(mirrored))] = -1
        return products[np.abs(position[:, None] - position)] + mirrored[total]
