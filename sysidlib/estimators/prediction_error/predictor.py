"""The prediction errors of one θ, and their gradient, which is the same signals filtered again."""

from dataclasses import dataclass

import numpy as np

from sysidlib._checks import Array
from sysidlib.estimators.prediction_error.pieces import Lagged, Piece, solve, triangle_of
from sysidlib.estimators.prediction_error.structure import Path, Polynomials, Structure
from sysidlib.numerics.filters import one_over, over, pulse, times


@dataclass(frozen=True, eq=False)
class Prediction:
    """The signals of one piece, after its lead.

    Attributes
    ----------
    w : list of ndarray
        Each path's output, B u/F.
    v : ndarray
        The disturbance, A y − Σw.
    errors : ndarray
        ε = D v/C.
    free : list of Lagged
        The ways in which another first state would change ε. The best has been taken.
    """

    piece: Piece
    w: list[Array]
    v: Array
    errors: Array
    free: list[Lagged]

    @property
    def counted(self) -> Array:
        """The errors of the outputs that were measured."""
        return self.errors if self.piece.seen is None else self.errors[self.piece.seen]


def predict(structure: Structure, model: Polynomials, piece: Piece) -> Prediction:
    """Run the model over a piece, from the first state that suits it best."""
    A, F, _, C, D = model
    target = (times(A, piece.y) if structure.na else piece.y)[piece.lead :]
    drives = [_drive(path, model, piece) for path in structure.paths]
    if piece.at_rest or not structure.states:
        w = [one_over(drive, each) for drive, each in zip(drives, F, strict=True)]
        v = target - sum(w)
        (errors,) = _whitened(model, [v])
        return Prediction(piece, w, v, errors, [])

    # A first state acts like a few pulses at the start, in each path and in the noise.
    kick = pulse(piece.length)
    filtered = [over([drive, kick], each) for drive, each in zip(drives, F, strict=True)]
    w, echoes = [output for output, _ in filtered], [echo for _, echo in filtered]
    errors, *heard = _whitened(model, [target - sum(w), *echoes])
    free = [Lagged(echo, range(path.nf)) for echo, path in zip(heard, structure.paths, strict=True)]
    if noise_states := max(len(C), len(D)) - 1:
        free.append(Lagged(one_over(kick, C), range(noise_states)))

    state = solve(triangle_of(piece, [*free, Lagged(errors, range(1))]))
    for index, (signal, lags) in enumerate(free):
        pulses, state = state[: len(lags)], state[len(lags) :]
        if len(lags):
            errors = errors - times(pulses, signal)
            if index < len(w):
                w[index] = w[index] + times(pulses, echoes[index])
    return Prediction(piece, w, target - sum(w), errors, free)


def gradient(structure: Structure, model: Polynomials, now: Prediction) -> list[Lagged]:
    """ψ = −∂ε/∂θ, in the order of θ::

        a: −y/C     f: −(D/C) w/F     b: (D/C) u/F     c: ε/C     d: −v/C

    Filtering a signal and then delaying it differs from the reverse only by a first state.
    """
    piece, C = now.piece, model.C
    of_f, of_b = [], {}
    for path, F, w in zip(structure.paths, model.F, now.w, strict=True):
        signals = np.zeros((1 + len(path.drives), len(piece.y)))
        signals[0, piece.lead :] = -w
        signals[1:] = piece.inputs[[drive.row for drive in path.drives]]
        minus_w, *inputs = _whitened(model, over(signals, F))
        of_f.append(Lagged(minus_w, range(1, path.nf + 1)))
        for drive, u in zip(path.drives, inputs, strict=True):
            of_b[drive.row] = Lagged(u, range(drive.nk, drive.nk + drive.nb))

    def through_C(signal: Array, order: int) -> list[Lagged]:
        return [Lagged(one_over(signal, C), range(1, order + 1))] if order else []

    return [
        *through_C(-piece.y, structure.na),
        *of_f,
        *(of_b[drive.row] for drive in structure.drives),
        *through_C(now.errors, structure.nc),
        *through_C(-now.v, structure.nd),
    ]


def _drive(path: Path, model: Polynomials, piece: Piece) -> Array:
    """Σ B u over a path's inputs."""
    total = np.zeros(piece.length)
    for drive in path.drives:
        first = piece.lead - drive.nk
        total += np.convolve(piece.inputs[drive.row], model.b[drive.row])[first:][: piece.length]
    return total


def _whitened(model: Polynomials, signals: list[Array] | Array) -> list[Array]:
    """Each through D/C."""
    if len(model.D) > 1:
        signals = [times(model.D, signal) for signal in signals]
    return list(over(signals, model.C) if len(model.C) > 1 else signals)
