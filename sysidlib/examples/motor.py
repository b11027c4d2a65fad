"""A DC motor with a voltage ripple that its model leaves out."""

import math
from dataclasses import dataclass

import numpy as np

from sysidlib import _checks as checks
from sysidlib._checks import Array
from sysidlib.errors import DataError

# In amperes. A current beyond this is on its way to overflowing.
_DIVERGED = 1e100
# The central difference spans five samples, so these steps leave it two rows.
_FEWEST_STEPS = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class MotorRun:
    """A run of L·dI/dt + K·ω + R·I + unmodelled = V, in SI units.

    Attributes
    ----------
    time, current, speed, voltage, unmodelled : ndarray
    theta : ndarray
        The true (L, K, R).
    """

    time: Array
    current: Array
    speed: Array
    voltage: Array
    unmodelled: Array
    theta: Array

    def regression(self, *, order: int = 1) -> tuple[Array, Array]:
        """A = [dI/dt, ω, I] and f = V, by a backward difference or a central one of order 4."""
        current, step = self.current, self.time[1] - self.time[0]
        if order == 1:
            slope, rows = np.diff(current) / step, slice(1, None)
        elif order == 4:
            slope = np.convolve(current, [-1, 8, 0, -8, 1], "valid") / (12 * step)
            rows = slice(2, -2)
        else:
            raise DataError(f"order must be 1 or 4, but it is {order!r}.")
        return np.column_stack([slope, self.speed[rows], current[rows]]), self.voltage[rows]


def dc_motor(
    m_err: float,
    *,
    steps: int = 2000,
    inertia: float = 0.01,
    friction: float = 0.001,
    poles: int = 12,
    substeps: int = 1,
) -> MotorRun:
    """Start a motor with (L, K, R) = (0.0035, 0.14, 0.53) from rest at 30 V, sampled every 0.4 ms.

    Parameters
    ----------
    m_err : float
        The size of the unmodelled voltage −m_err·cos(poles·angle).
    steps : int
    inertia, friction : float
        Of the load, in kg·m² and N·m·s.
    poles : int
    substeps : int
        Euler steps per sample. With 1, the backward difference satisfies the equation exactly;
        with many, the run approaches the continuous motor, which suits the central difference.

    Examples
    --------
    >>> A, f = sid.dc_motor(0).regression()
    >>> sid.least_squares(A, f).theta.round(4)
    array([0.0035, 0.14  , 0.53  ])
    """
    L, K, R, V, interval = 0.0035, 0.14, 0.53, 30.0, 4e-4
    m_err, poles = checks.number("m_err", m_err), checks.integer("poles", poles)
    inertia = checks.positive("inertia", inertia)
    friction = checks.positive("friction", friction, zero=True)
    h = interval / checks.integer("substeps", substeps, least=1)
    checks.count("steps × substeps", checks.count("steps", steps, least=_FEWEST_STEPS) * substeps)
    current = speed = angle = 0.0
    samples = [(current, speed, -m_err)]
    for _ in range(steps):
        for _ in range(substeps):
            speed += h * (K * current - friction * speed) / inertia
            angle += h * speed
            ripple = -m_err * math.cos(poles * angle)
            current = (L * current / h - K * speed + V - ripple) / (L / h + R)
        if not abs(current) < _DIVERGED:
            raise DataError("The simulation diverges: so light a load needs more substeps.")
        samples.append((current, speed, ripple))
    currents, speeds, ripples = np.transpose(samples)
    return MotorRun(
        time=interval * np.arange(steps + 1, dtype=float),
        current=currents,
        speed=speeds,
        voltage=np.full(steps + 1, V),
        unmodelled=ripples,
        theta=np.array([L, K, R]),
    )
