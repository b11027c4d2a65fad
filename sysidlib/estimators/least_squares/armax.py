"""The pseudo-linear regression of an ARMAX model, shared by batch and recursive ELS."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sysidlib import _checks as checks
from sysidlib._checks import Array
from sysidlib.data import Data, stretches
from sysidlib.errors import IdentifiabilityWarning, warn
from sysidlib.fit import Fit, numbered
from sysidlib.limits import MAX_ORDER
from sysidlib.numerics.filters import monic, over, pulse
from sysidlib.numerics.regressors import Offset, Orders, Regression
from sysidlib.numerics.triangular import Factor, require_rows

# An SSE below this share of the output's energy is round-off.
_NOISE_FREE = 1e-24
# A Gram matrix whose least eigenvalue is above this gives its factor to nine digits.
_SAFE_GRAM = 1e-7
# ELS solves equations and minimises nothing, so a good step may raise the SSE a little.
_SSE_ALLOWANCE = 1.05
# 1/C magnifies the power of white noise G times. In seeded runs, the intervals of c covered under
# 92% once G was above the first of these, and G²/N above the second.
_LARGE_GAIN, _SHORT_RECORD = 3.0, 0.028
# Enough of the pulse response of 1/C to show a large G.
_PULSE = 500
# So many samples stay in the processor's cache while they are filtered and multiplied.
_TILE = 3400


@dataclass(frozen=True, eq=False)
class Point:
    """One θ, and how the equations Φᵀε = 0 stand there.

    With Φ = QR and ψ = φ/C, `misfit` is Qᵀε. H = QᵀΨR⁻¹ says how strongly it answers a change of
    θ, and is I when C = 1.
    """

    theta: Array
    R: Array
    H: Array
    misfit: Array
    sse: float

    def improves_on(self, other: "Point") -> bool:
        """Whether the equations are closer to holding, at little cost in SSE."""
        closer = self.misfit @ self.misfit < other.misfit @ other.misfit
        return bool(closer and self.sse < _SSE_ALLOWANCE * other.sse)


class Armax:
    """The rows of an ARX model, to be extended by past residuals.

    Inside, θ is [a, b, offset, c]; `fit` puts it in the public order.
    """

    def __init__(
        self, data: Data | Sequence[Data], na: int, nb: Orders, nc: int, nk: Orders, offset: Offset
    ) -> None:
        self.regression = regression = Regression(data, na, nb, nk, offset)
        self.nc = checks.integer("nc", nc, most=MAX_ORDER)
        self.known = regression.size
        self.size = self.known + self.nc
        blocks = [regression.whole(record) for record in regression.records]
        self.used = [checks.complete(block, axis=0) for block in blocks]
        pieces = [
            block[:, stretch]
            for block, used in zip(blocks, self.used, strict=True)
            for stretch in stretches(used)
        ]
        whole = len(pieces) == 1 and pieces[0].flags.c_contiguous
        self.columns = pieces[0] if whole else np.hstack([np.empty((self.known + 1, 0)), *pieces])
        # How many rows of its own unbroken stretch come before each row.
        self.age = np.concatenate([np.arange(0), *(np.arange(p.shape[1]) for p in pieces)])
        self.rows = len(self.age)
        self.dropped = sum(map(len, self.used)) - self.rows
        require_rows(self.rows, self.size + 1, self.dropped)
        self.arx = Factor.of_blocks(
            (self.columns[:, k : k + _TILE].copy() for k in range(0, self.rows, _TILE)),
            self.known,
            compiled=True,
        )
        regression.require_solvable(self.arx)

    @property
    def noise_free(self) -> bool:
        """Whether an ARX model already fits to round-off."""
        return self.arx.least_sse <= _NOISE_FREE * float(self.arx.y @ self.arx.y)

    def at(self, theta: Array) -> Point:
        """How the equations stand at θ."""
        n = self.size
        products = np.zeros((n + 1, 2 * n + 1))
        for tile in self._tiles(theta):
            products += tile[: n + 1] @ tile.T
        scale = np.sqrt(products.diagonal()[:n])
        gram = products[:n, :n] / np.outer(scale, scale)
        # R only sets the basis, so the Gram matrix will do unless it is close to singular.
        if np.linalg.eigvalsh(gram).min() > _SAFE_GRAM:
            R = np.linalg.cholesky(gram).T * scale
            root = np.linalg.inv(R)
            H, misfit = root.T @ products[:n, n + 1 :] @ root, root.T @ products[:n, n]
        else:
            whole = np.hstack([tile.copy() for tile in self._tiles(theta)])
            Phi, residuals, Psi = whole[:n], whole[n], whole[n + 1 :]
            R = Factor.of(Phi.T, residuals).X
            root = np.linalg.inv(R)
            Q = root.T @ Phi
            H, misfit = Q @ (root.T @ Psi).T, Q @ residuals
        return Point(theta, R, H, misfit, float(products[n, n]))

    def near(self, known: Point, theta: Array) -> Point:
        """The same for a θ so close to a known one that R and H still hold."""
        n = self.size
        products = np.zeros(n + 1)
        for tile in self._tiles(theta, with_psi=False):
            products += tile[: n + 1] @ tile[n]
        misfit = np.linalg.solve(known.R.T, products[:n])
        return Point(theta, known.R, known.H, misfit, float(products[n]))

    def _tiles(self, theta: Array, *, with_psi: bool = True) -> Iterator[Array]:
        """The rows of Φᵀ, ε and Ψᵀ, a tile at a time. Each overwrites the last."""
        from sysidlib.estimators.least_squares.els_kernels import extend

        tile = np.empty((2 * self.size + 1, self.nc + _TILE))
        for start in range(0, self.rows, _TILE):
            tile[:, : self.nc] = tile[:, _TILE:]
            extend(theta, self.columns, self.age, start, with_psi, tile)
            yield tile[:, self.nc : self.nc + self.rows - start]

    def fit(
        self, theta: Array, method: str, *, cov: Array | None = None, history: Array | None = None
    ) -> Fit:
        """The result, with c moved in front of the offset."""
        dynamic = self.regression.dynamic_size
        order = [*range(dynamic), *range(self.known, self.size), *range(dynamic, self.known)]
        return Fit(
            theta=theta[order],
            names=self.regression.names(numbered("c", self.nc)),
            method=f"{self.regression.describe('ARMAX', self.nc)} by {method}",
            cov=None if cov is None else cov[np.ix_(order, order)],
            model=self.regression.model(theta[: self.known], c=theta[self.known :]),
            history=None if history is None else history[:, order],
            rows=self.rows,
            dropped=self.dropped,
        )

    def report_slow_start(self, theta: Array) -> tuple[str, ...]:
        """Warn if the residuals' start from zero has biased c, and return the note that says so."""
        (echo,) = over([pulse(_PULSE)], monic(theta[self.known :]))
        G, starts = echo @ echo, np.count_nonzero(self.age == 0)
        if G < _LARGE_GAIN or G**2 * starts < _SHORT_RECORD * self.rows:
            return ()
        note = (
            "C has roots near the unit circle, and the record is short for that. So c is biased, "
            "and its standard errors are too small. Use a longer record."
        )
        # After differencing such a root is expected, and c is of no interest.
        if self.regression.offset != "difference":
            warn(note, IdentifiabilityWarning)
        return (note,)

    def report_no_noise(self) -> tuple[str, ...]:
        """Warn that C can't be estimated, and return the note that says so."""
        note = "The data have no noise, so C can't be estimated and is set to 1. Use arx."
        if self.nc:
            warn(note, IdentifiabilityWarning)
        return (note,) if self.nc else ()
