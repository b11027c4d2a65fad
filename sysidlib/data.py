"""One record of a plant's inputs and output."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from sysidlib import _checks as checks
from sysidlib._checks import Array, Indices, Mask
from sysidlib._pandas_labels import index_grid, names_of
from sysidlib.errors import DataError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Intervals that were read off time stamps agree no better than this.
_SAME_INTERVAL = 0.01


class _Unstated(float):
    """A default that a pandas index may overrule, unlike the same number from the user."""


_ONE, _ZERO = _Unstated(1), _Unstated(0)


class Data:
    """One evenly sampled record.

    Parameters
    ----------
    u : array_like, shape (N,) or (N, inputs)
        The input, or one column per input. NaN marks a missing value.
    y : array_like, shape (N,)
        The output.
    dt : float
        The time between samples. If it is left out, a pandas index of times or floats gives it.
        Rows that such an index or a row count lacks, as after ``dropna``, become missing values.
    t0 : float
        The time of the first sample.
    input_names, output_name, time_unit : str, optional
        Labels for plots and tables. Pandas columns bring their own names.

    Attributes
    ----------
    u, y : ndarray
        Read-only copies of the signals. `u` is one-dimensional when there is one input.

    Examples
    --------
    >>> data = sid.Data(u=[0, 1, 1, 1], y=[0.0, 0.0, 0.5, 0.75], dt=0.1)
    >>> data[2:].y
    array([0.5 , 0.75])
    """

    def __init__(
        self,
        *,
        u: ArrayLike,
        y: ArrayLike,
        dt: float = _ONE,
        t0: float = _ZERO,
        input_names: str | Sequence[str] | None = None,
        output_name: str | None = None,
        time_unit: str | None = None,
    ) -> None:
        inputs = checks.frozen(checks.matrix("u", u, missing=True))
        self.y = checks.frozen(checks.vector("y", y, missing=True))
        if len(inputs) != len(self.y):
            raise DataError(
                f"u and y must have the same length, but u has {len(inputs)} samples "
                f"and y has {len(self.y)}. Give one row per sample."
            )
        if len(self.y) == 0:
            raise DataError("The record is empty: u and y have no samples.")
        if grid := index_grid(u, y):
            inputs, self.y = _spread(inputs, grid.places), _spread(self.y, grid.places)
            if isinstance(dt, _Unstated) and grid.dt is not None:
                dt, time_unit = grid.dt, time_unit or grid.unit
                t0 = grid.t0 if isinstance(t0, _Unstated) else t0
        self.u = inputs[:, 0] if inputs.shape[1] == 1 else inputs
        self.dt = checks.positive("dt", dt)
        self.t0 = checks.number("t0", t0)
        self.input_names = _input_names(input_names, u, inputs.shape[1])
        self.output_name = output_name or next(iter(names_of(y)), "y")
        self.time_unit = time_unit

    @property
    def inputs(self) -> Array:
        """The inputs as an (N, inputs) array, even when there is only one."""
        return self.u.reshape(len(self), -1)

    @property
    def time(self) -> Array:
        """The time of each sample."""
        return self.t0 + self.dt * np.arange(len(self), dtype=float)

    @property
    def missing(self) -> Mask:
        """True for each sample that lacks an input or the output."""
        return np.isnan(self.y) | np.isnan(self.inputs).any(axis=1)

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, samples: slice) -> Data:
        if not isinstance(samples, slice):
            raise TypeError("Data takes a slice, such as data[:100]. For one value use data.y[k].")
        start, _, step = samples.indices(len(self))
        if step < 0:
            raise DataError("A record can't run backwards: the slice's step must be positive.")
        return Data(
            u=self.u[samples],
            y=self.y[samples],
            dt=self.dt * step,
            t0=self.t0 + start * self.dt,
            input_names=self.input_names,
            output_name=self.output_name,
            time_unit=self.time_unit,
        )

    def _with(self, *, u: ArrayLike, y: ArrayLike) -> Data:
        """Other values, with this record's time and names."""
        return Data(
            u=u, y=y, dt=self.dt, t0=self.t0, input_names=self.input_names,
            output_name=self.output_name, time_unit=self.time_unit,
        )  # fmt: skip

    def split(self, fraction: float = 0.5) -> tuple[Data, Data]:
        """The first `fraction` of the record, to fit on, and the rest, to validate on."""
        cut = int(len(self) * checks.positive("fraction", fraction, most=1))
        if not 0 < cut < len(self):
            raise DataError(f"Splitting {len(self)} samples at {fraction} leaves one part empty.")
        return self[:cut], self[cut:]

    def without(self, *outputs: int | range, inputs: Sequence[int | range] = ()) -> Data:
        """A copy in which the outputs at these positions, and any such inputs, are missing.

        Unlike cutting, this keeps the record in one piece.

        Examples
        --------
        >>> sid.Data(u=[0, 1, 1, 1, 1], y=[0, 99, 2, 2, 2]).without(1, range(3, 5)).y
        array([ 0., nan,  2., nan, nan])
        """
        u, y = self.inputs.copy(), self.y.copy()
        for signal, places in ((y, outputs), (u, inputs)):
            for place in places:
                run = place if isinstance(place, range) else [place]
                # A range lies between its ends, so only they need a check.
                for end in [*run[:1], *run[-1:]]:
                    checks.integer("A position", end, least=0, most=len(self) - 1)
                signal[np.asarray(run, dtype=int)] = np.nan
        return self._with(u=u, y=y)

    def without_ramp(self, slope: float) -> Data:
        """A copy without a steady drift of the output, of `slope` in each unit of time.

        Examples
        --------
        >>> sid.Data(u=[0, 1, 1], y=[5, 7, 8], dt=2).without_ramp(0.5).y
        array([5., 6., 6.])
        """
        ramp = checks.number("slope", slope) * self.dt * np.arange(len(self))
        return self._with(u=self.u, y=self.y - ramp)

    def plot(self) -> Figure:
        """Draw the output and each input against time."""
        from sysidlib.display.plots import plot_data

        return plot_data(self)

    def __repr__(self) -> str:
        missing = int(self.missing.sum())
        incomplete = f" ({missing} incomplete)" if missing else ""
        unit = f" {self.time_unit}" if self.time_unit else ""
        return (
            f"Data: {len(self)} samples{incomplete}, dt = {self.dt:.6g}{unit}, "
            f"{', '.join(self.input_names)} → {self.output_name}"
        )


def as_records(data: Data | Sequence[Data]) -> list[Data]:
    """One record or several as a list, checked to come from the same kind of experiment."""
    records = list(data) if isinstance(data, list | tuple) else [data]
    checked = [record for record in records if isinstance(record, Data)]
    if not records or len(checked) < len(records):
        raise DataError("data must be a Data, such as sid.Data(u=u, y=y), or a list of them.")
    first = checked[0]
    for index, record in enumerate(checked):
        if record.inputs.shape[1] != first.inputs.shape[1]:
            raise DataError(
                f"Record {index} has {record.inputs.shape[1]} inputs, "
                f"but record 0 has {first.inputs.shape[1]}."
            )
        same_names = set(record.input_names) == set(first.input_names)
        if same_names and record.input_names != first.input_names:
            raise DataError(f"Record {index} has the inputs of record 0 in another order.")
        if not same_sampling(record.dt, first.dt):
            raise DataError(
                f"Record {index} has dt = {record.dt:g}, but record 0 has dt = {first.dt:g}. "
                "One model needs one sampling interval: resample first."
            )
    return checked


def as_record(data: Data) -> Data:
    """Exactly one record."""
    if not isinstance(data, Data):
        raise DataError("data must be one Data, such as sid.Data(u=u, y=y).")
    return data


def same_sampling(first: float, second: float) -> bool:
    """Whether two sampling intervals agree as well as intervals read off time stamps can."""
    return math.isclose(first, second, rel_tol=_SAME_INTERVAL)


def inputs_vary(data: Data) -> Mask:
    """Whether each input changes."""
    return np.asarray(np.fmax.reduce(data.inputs) > np.fmin.reduce(data.inputs))


def bridged(signal: Array) -> Array:
    """With a straight line across each run of missing values."""
    known = np.flatnonzero(~np.isnan(signal))
    return (
        np.interp(np.arange(len(signal)), known, signal[known])
        if len(known)
        else np.zeros(len(signal))
    )


def stretches(usable: Mask) -> list[slice]:
    """The unbroken runs of True."""
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def _spread(rows: Array, places: Indices) -> Array:
    """The rows at their places, with NaN between."""
    grid = np.full((places[-1] + 1, *rows.shape[1:]), np.nan)
    grid[places] = rows
    return checks.frozen(grid)


def _input_names(names: str | Sequence[str] | None, u: object, count: int) -> tuple[str, ...]:
    if names is None:
        names = names_of(u) or (["u"] if count == 1 else [f"u{i + 1}" for i in range(count)])
    listed = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(listed) != count:
        raise DataError(f"There are {count} inputs, but {len(listed)} input_names.")
    return listed
