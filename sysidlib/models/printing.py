"""The terms of a difference equation, as text."""

import numpy as np

from sysidlib._checks import ROUND_OFF, Array

# Five digits are as many as anyone reads, and seventeen hold a float exactly.
USUAL_DIGITS, _ALL_DIGITS = 5, 17
# Rounding may change the response by this share, at any frequency.
_FAITHFUL = 5e-4
# But near a root, nothing finer than this share of the coefficients can be asked for.
_UNRESOLVED = 10 * ROUND_OFF


def digits_needed(polynomial: Array, *, at_one: bool = False) -> int:
    """Enough digits to keep a polynomial's values on the unit circle, or only `at_one`.

    With fast sampling, the coefficients nearly cancel there, and the plant is in the last digits.
    """
    angles = np.zeros(1) if at_one else np.r_[0.0, np.angle(np.roots(polynomial))]
    least = np.abs(np.polyval(polynomial, np.exp(1j * angles))).min()
    allowed = max(_FAITHFUL * least, _UNRESOLVED * np.abs(polynomial).sum())
    for digits in range(USUAL_DIGITS, _ALL_DIGITS):
        rounded = np.array([float(f"{value:.{digits}g}") for value in polynomial])
        if np.abs(rounded - polynomial).sum() <= allowed:
            return digits
    return _ALL_DIGITS


def delayed(signal: str, lag: int) -> str:
    """Such as ``u(k-2)``."""
    return f"{signal}(k-{lag})" if lag else f"{signal}(k)"


def term(coefficient: float, signal: str, digits: int) -> str:
    """Such as `` - 0.5 y(k-1)``."""
    return f" {'-' if coefficient < 0 else '+'} {abs(coefficient):.{digits}g} {signal}".rstrip()
