"""Records as unbroken pieces, and regressions on lagged signals over those pieces."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from sysidlib import _checks as checks
from sysidlib._checks import Array, Mask
from sysidlib.data import bridged, stretches
from sysidlib.estimators.prediction_error.structure import Structure
from sysidlib.numerics.triangular import row_blocks

# A column with more than this share of its length clear of the others needs no test of rank.
_INDEPENDENT = 1e-9


@dataclass(frozen=True, eq=False)
class Piece:
    """A stretch with no missing input. Its first `lead` samples are only a past for the rest.

    Attributes
    ----------
    y : ndarray
        With a straight line across any missing values.
    inputs : ndarray
        One row each.
    seen : ndarray or None
        For each sample after the lead, whether its output was measured. None if all were.
    at_rest : bool
        The plant starts from rest, and the lead is zeros. Otherwise its first state is estimated.
    record, start : int
        Where the first sample after the lead stands.
    """

    y: Array
    inputs: Array
    seen: Mask | None
    lead: int
    at_rest: bool
    record: int
    start: int

    @property
    def length(self) -> int:
        """The samples after the lead."""
        return len(self.y) - self.lead

    @property
    def rows(self) -> int:
        """Those that count."""
        return self.length if self.seen is None else int(self.seen.sum())


def cut_into_pieces(
    signals: Sequence[tuple[Array, Array]], structure: Structure, *, at_rest: bool
) -> list[Piece]:
    """From each record's output and rows of inputs. A noise model needs every output too."""
    lead, pieces = structure.reach, []
    for record, (y, inputs) in enumerate(signals):
        added = lead if at_rest else 0
        if added:
            y = np.concatenate([np.zeros(lead), y])
            inputs = np.concatenate([np.zeros((len(inputs), lead)), inputs], axis=1)
        usable, seen = checks.complete(inputs, axis=0), ~np.isnan(y)
        if structure.na or structure.nc or structure.nd:
            usable &= seen
        if not seen.all():
            y = bridged(y)
        for span in [slice(0, len(y))] if usable.all() else stretches(usable):
            counted, resting = seen[span][lead:], at_rest and span.start == 0
            if counted.sum() > (0 if resting else structure.states):
                mask = None if counted.all() else counted
                start = span.start + lead - added
                pieces.append(Piece(y[span], inputs[:, span], mask, lead, resting, record, start))
    return pieces


class Lagged(NamedTuple):
    """The columns signal(k − lag), for several lags. The signal ends where its piece does."""

    signal: Array
    lags: range


def block_of(piece: Piece, columns: Sequence[Lagged], rows: slice) -> Array:
    """Some rows of those columns, transposed. Before its start, a signal is zero."""
    block = np.empty((sum(len(column.lags) for column in columns), rows.stop - rows.start))
    place = 0
    for signal, lags in columns:
        shift = len(signal) - piece.length
        for lag in lags:
            first, last = rows.start + shift - lag, rows.stop + shift - lag
            if first < 0:
                block[place, :-first] = 0.0
                block[place, -first:] = signal[: max(last, 0)]
            else:
                block[place] = signal[first:last]
            place += 1
    if piece.seen is not None:
        block *= piece.seen[rows]
    return block


def triangle_of(piece: Piece, columns: Sequence[Lagged]) -> Array:
    """The R of their QR factorisation."""
    from sysidlib.numerics.householder import absorb

    size = sum(len(column.lags) for column in columns)
    R = np.zeros((size, size))
    for rows in row_blocks(0, piece.length):
        absorb(R, block_of(piece, columns, rows))
    return R


def pooled(triangles: Iterable[Array], size: int) -> Array:
    """One triangle for the last `size` columns, with each piece's own first columns fitted away."""
    from sysidlib.numerics.householder import absorb

    corners = [R[-size:, -size:] for R in triangles]
    if len(corners) == 1:
        return corners[0]
    R = np.zeros((size, size))
    absorb(R, np.ascontiguousarray(np.vstack(corners).T))
    return R


def solve(R: Array) -> Array:
    """The least-squares coefficients of the last column on the others, of any rank."""
    X = R[:-1, :-1]
    lengths = np.sqrt(np.einsum("ij,ij->j", X, X))
    if len(X) and (np.abs(X.diagonal()) > _INDEPENDENT * lengths).all():
        return scipy.linalg.blas.dtrsv(X, R[:-1, -1])
    lengths[lengths == 0] = 1.0
    scaled, *_ = np.linalg.lstsq(X / lengths, R[:-1, -1])
    return scaled / lengths
