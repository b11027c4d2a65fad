"""Inputs for identification experiments."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from sysidlib import _checks as checks
from sysidlib._checks import Array
from sysidlib.errors import DataError
from sysidlib.models.spectra import NYQUIST

Seed = int | np.random.Generator
# A slower pole would take over 18 million samples to run in.
_SLOWEST_POLE = 1 - 1e-6
# The run-in lasts until the start from rest has faded to this share.
_RUN_IN = 1e-8
# SciPy knows the taps of shift registers of these lengths.
_FEWEST_BITS, _MOST_BITS = 2, 32


def prbs(
    length: int, *, hold: int = 1, amplitude: float = 1.0, bits: int | None = None, seed: Seed = 0
) -> Array:
    """A pseudo-random binary signal of ±amplitude, from a maximum-length shift register.

    Parameters
    ----------
    length : int
    hold : int
        Samples per bit. Holding longer moves the power to lower frequencies, for a slow plant.
    amplitude : float
    bits : int, optional
        The register's size; the period is (2**bits − 1)·hold. By default, the smallest that
        does not repeat within `length`.
    seed : int or Generator
        Chooses where in its period the signal starts.

    Examples
    --------
    >>> float(sid.prbs(31).sum())
    1.0
    """
    length = checks.count("length", length)
    count = math.ceil(length / checks.integer("hold", hold, least=1))
    bits = max(count.bit_length(), _FEWEST_BITS) if bits is None else bits
    bits = checks.integer("bits", bits, least=_FEWEST_BITS, most=_MOST_BITS)
    state = (np.random.default_rng(seed).integers(1, 2**bits) >> np.arange(bits)) & 1
    sequence, _ = scipy.signal.max_len_seq(bits, state=state, length=count)
    return checks.positive("amplitude", amplitude) * (2.0 * sequence[np.arange(length) // hold] - 1)


def multisine(length: int, frequencies: ArrayLike, *, dt: float = 1.0, rms: float = 1.0) -> Array:
    """A sum of equal cosines, with Schroeder's phases to keep the peaks low.

    `frequencies` are in cycles per unit of time, between 0 and the Nyquist frequency 1/(2 dt).
    Each adds two to the order of persistent excitation.

    Examples
    --------
    >>> float(sid.multisine(100, [0.05, 0.1, 0.15]).std().round(6))
    1.0
    """
    samples = np.arange(checks.count("length", length))
    cycles = checks.vector("frequencies", frequencies) * checks.positive("dt", dt)
    if not len(cycles) or cycles.min() <= 0 or cycles.max() >= NYQUIST:
        nyquist = NYQUIST / dt
        raise DataError(f"Give frequencies above 0 and below the Nyquist frequency, {nyquist:g}.")
    if len(np.unique(cycles)) < len(cycles):
        raise DataError("frequencies has a repeated entry.")
    total = np.zeros(length)
    for index, frequency in enumerate(cycles):
        total += np.cos(2 * np.pi * frequency * samples - np.pi * index * (index + 1) / len(cycles))
    return checks.positive("rms", rms) * math.sqrt(2 / len(cycles)) * total


def steps(levels: ArrayLike, hold: int | ArrayLike) -> Array:
    """A staircase: each level is held for `hold` samples, or for its own entry of `hold`.

    Examples
    --------
    >>> sid.steps([0, 1, -1], hold=[1, 3, 2])
    array([ 0.,  1.,  1.,  1., -1., -1.])
    """
    heights = checks.vector("levels", levels)
    holds = [checks.integer("hold", entry, least=1) for entry in np.ravel(hold).tolist()]
    if len(holds) not in (1, len(heights)):
        raise DataError(f"hold has {len(holds)} entries, but there are {len(heights)} levels.")
    checks.count("The length", sum(holds) * (len(heights) if len(holds) == 1 else 1), least=0)
    return np.repeat(heights, holds)


def filtered_noise(
    length: int, *, a: ArrayLike = (), c: ArrayLike = (), std: float = 1.0, seed: Seed = 0
) -> Array:
    """Stationary Gaussian noise x with A x = C e, where e is white with deviation `std`.

    `a` and `c` leave out their leading 1, as in `Model`. Without them the noise is white.

    Examples
    --------
    >>> x = sid.filtered_noise(100_000, a=[-0.8])
    >>> float(np.corrcoef(x[1:], x[:-1])[0, 1].round(2))
    0.8
    """
    length = checks.count("length", length)
    denominator, numerator = np.r_[1.0, checks.vector("a", a)], np.r_[1.0, checks.vector("c", c)]
    radius = np.abs(np.roots(denominator)).max(initial=0.0)
    if radius > _SLOWEST_POLE:
        raise DataError(f"a has a root of modulus {radius:.7g}, so the noise would never settle.")

    run_in = len(numerator) - 1 + (math.ceil(math.log(_RUN_IN, radius)) if radius else 0)
    white = np.random.default_rng(seed).standard_normal(run_in + length)
    white *= checks.positive("std", std, zero=True)
    return scipy.signal.lfilter(numerator, denominator, white)[run_in:]
