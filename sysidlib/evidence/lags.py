"""Many regressions among the lags of a few signals, read off one Gram matrix."""

from typing import NamedTuple

import numpy as np

from sysidlib._checks import Array, complete

# A regression is trusted with this many rows for each lag of each signal.
_ROWS_PER_COLUMN = 6
# In a Gram matrix of unit columns, a smaller eigenvalue or residual is round-off.
GRAM_ROUND_OFF = 1e-11


class Regressed(NamedTuple):
    """The unexplained share, the rank, the coefficients, and the inverse of the Gram matrix."""

    sse: float
    rank: int
    theta: Array
    inverse: Array


class Lags:
    """Regressions among the lags of some signals, all on the same rows, each with a constant."""

    def __init__(self, signals: Array, depth: int) -> None:
        length = max(signals.shape[1] - depth, 0)
        lags = range(depth, -1, -1)
        columns = np.array([signal[first:][:length] for signal in signals for first in lags])
        if np.isnan(signals).any():
            columns = columns[:, complete(columns, axis=0)]
        self.depth, self.rows = depth, columns.shape[1]
        sums = columns.sum(axis=1)
        count = max(self.rows, 1)
        gram = columns @ columns.T - np.outer(sums, sums) / count
        # Each signal is scaled to a variance of 1.
        scale = np.repeat(np.sqrt(gram.diagonal()[:: depth + 1].clip(0)), depth + 1)
        scale[scale == 0] = 1.0
        self.gram = gram / np.outer(scale, scale)
        self.has_enough_rows = self.rows >= _ROWS_PER_COLUMN * depth * len(signals)

    def of(self, signal: int, first: int, last: int) -> list[int]:
        """The columns of one signal at the lags `first` to `last`."""
        return [signal * (self.depth + 1) + lag for lag in range(first, last + 1)]

    def weights(self, columns: list[int], values: Array | list[float]) -> Array:
        """A combination of some columns, as a vector over all."""
        vector = np.zeros(len(self.gram))
        vector[columns] = values
        return vector

    def now(self, signal: int) -> Array:
        """One signal at lag 0, as such a combination."""
        return self.weights(self.of(signal, 0, 0), [1.0])

    def regress(self, target: Array, columns: list[int]) -> Regressed:
        """The mean squared residual of a combination of columns on others."""
        values, vectors = np.linalg.eigh(self.gram[columns][:, columns])
        kept = values > GRAM_ROUND_OFF
        root = vectors[:, kept] / np.sqrt(values[kept])
        # By way of this root, since the inverse itself is too large to subtract with.
        explained = target @ self.gram[:, columns] @ root
        theta, inverse = root @ explained, root @ root.T
        sse = target @ self.gram @ target - explained @ explained
        return Regressed(max(float(sse), GRAM_ROUND_OFF), int(kept.sum()), theta, inverse)

    def variance(self, fit: Regressed) -> float:
        """The residual's variance, without the flattery of many regressors."""
        return fit.sse * self.rows / (self.rows - fit.rank - 1)
