"""A difference equation with products of past inputs and outputs."""

from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from sysidlib import _checks as checks
from sysidlib._checks import Array
from sysidlib.data import Data
from sysidlib.errors import DataError, NotAvailable
from sysidlib.limits import MAX_EXPORTED_ORDER
from sysidlib.models.linear import Model
from sysidlib.models.printing import delayed, term

# No stable plant magnifies what drives it by this much.
_RUNAWAY = 1e9
# An A(1) below this is zero, but for round-off.
_POLE_AT_ONE = 1e-12


class BilinearModel(Model):
    """The difference equation A y = B u + Σ η_ij u(k−nk−i+1) y(k−j) + offset + e, for one input.

    It simulates, predicts and validates like a `Model`. Its `poles`, `zeros`, `gain` and `stable`
    are those of A and B alone; `linearise` gives the ones that hold near a given input, and has
    the responses and the exports.

    Parameters
    ----------
    a, b, nk, offset, dt, integrated_noise
        As in `Model`.
    eta : array_like
        A matrix of η_ij, or a vector of the η_ii of a diagonal model.

    Examples
    --------
    >>> model = sid.BilinearModel(a=[-0.5], b=[1.0], eta=[0.25])
    >>> model
    y(k) - 0.5 y(k-1) = 1 u(k-1) + 0.25 u(k-1) y(k-1) + e(k)
    >>> model.linearise(1.0).poles
    array([0.75])
    """

    def __init__(
        self,
        a: ArrayLike,
        b: ArrayLike,
        eta: ArrayLike,
        nk: int = 1,
        *,
        offset: float = 0.0,
        dt: float | None = None,
        integrated_noise: bool = False,
    ) -> None:
        gains = checks.vector("b", b)
        super().__init__(a, gains, nk, offset=offset, dt=dt, integrated_noise=integrated_noise)
        self.eta = checks.real_array("eta", eta)

    def __setattr__(self, name: str, value: object) -> None:
        if name == "eta":
            eta = checks.frozen(np.atleast_1d(checks.real_array(name, value)))
            checks.require_finite(name, eta)
            if eta.ndim > 2:
                raise DataError("eta must be a vector or a matrix.")
            self._products = np.diag(eta) if eta.ndim == 1 else np.array(eta, order="C")
            value = eta
        super().__setattr__(name, value)

    def linearise(self, u: float) -> Model:
        """The linear model for small movements about the steady state of a constant input."""
        level = checks.number("u", u)
        a = _padded_sum(self.a, -level * self._products.sum(axis=0))
        if abs(1 + a.sum()) < _POLE_AT_ONE:
            raise DataError(f"At u = {level:g} the model has a pole at 1, and no steady state.")
        steady = (self.b.sum() * level + self.offset) / (1 + a.sum())
        b = _padded_sum(self.b, steady * self._products.sum(axis=1))
        return Model(a, b, self.nk, offset=(1 + a.sum()) * steady - b.sum() * level, dt=self.dt)

    @property
    def _linear(self) -> NoReturn:
        raise NotAvailable("A bilinear model has no transfer function. Use model.linearise(u).")

    @property
    def _reach(self) -> int:
        inputs, outputs = self._products.shape
        return int(max(super()._reach, self.nk + inputs - 1, outputs))

    def _input_terms(self, digits: int) -> str:
        return super()._input_terms(digits) + "".join(
            term(float(value), f"{delayed('u', self.nk + i)} {delayed('y', j + 1)}", digits)
            for (i, j), value in np.ndenumerate(self._products)
            if value
        )

    def _equation_errors(self, inputs: Array, y: Array) -> Array:
        errors, u = super()._equation_errors(inputs, y), inputs[:, 0]
        samples = np.arange(self._reach, len(y))
        for i, j in np.argwhere(self._products):
            errors[samples] -= self._products[i, j] * u[samples - self.nk - i] * y[samples - 1 - j]
        return errors

    def _forecast_gains(self, inputs: Array, past: Data) -> Array:
        # The inputs move the poles, so each sample's noise has a response of its own.
        both = np.vstack([self._inputs_of(past)[len(past) - self.lag :], inputs])
        steps = checks.integer(
            "For a bilinear forecast, the length of u", len(inputs), most=MAX_EXPORTED_ORDER
        )
        kicks = (
            np.arange(steps) >= k if self.integrated_noise else np.arange(steps) == k
            for k in range(steps)
        )
        return sum(
            (self._free_run(kick.astype(float), both, np.zeros(self.lag)) ** 2 for kick in kicks),
            np.zeros(steps),
        )

    def _has_run_away(self, inputs: Array, past: Data | None, output: Array) -> bool:
        start = np.empty(0) if past is None else past.y[len(past) - self.lag :]
        drive = np.abs(np.r_[self._forcing(np.pad(inputs, [(0, self.lag), (0, 0)])), start]).max()
        return bool(np.abs(output).max() > _RUNAWAY * drive)

    def _free_run(self, forcing: Array, inputs: Array, past_outputs: Array) -> Array:
        from sysidlib.models.bilinear_kernels import recur

        y = np.r_[past_outputs, forcing]
        recur(y, len(past_outputs), inputs[:, 0].copy(), self.a.copy(), self._products, self.nk)
        return y[len(past_outputs) :]


def _padded_sum(first: Array, second: Array) -> Array:
    size = max(len(first), len(second))
    return np.pad(first, (0, size - len(first))) + np.pad(second, (0, size - len(second)))
