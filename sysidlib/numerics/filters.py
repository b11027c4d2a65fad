"""Polynomials in the delay q⁻¹, and signals through them. Each starts with its term in q⁰."""

import numpy as np

from sysidlib._checks import Array

ONE = np.ones(1)


def monic(coefficients: Array) -> Array:
    """With a 1 in front."""
    return np.concatenate([ONE, coefficients])


def times(polynomial: Array, signal: Array) -> Array:
    """A signal through a polynomial, from rest."""
    return np.convolve(signal, polynomial)[: len(signal)]


def over(signals: list[Array] | Array, polynomial: Array) -> Array:
    """Signals of one length through 1/polynomial, from rest: one row each."""
    from sysidlib.numerics.filter_kernels import divide

    rows = np.array(signals, dtype=float, order="C")
    if len(polynomial) > 1:
        divide(rows, polynomial)
    return rows


def one_over(signal: Array, polynomial: Array) -> Array:
    """The same for a single signal."""
    (filtered,) = over([signal], polynomial)
    return filtered


def pulse(length: int) -> Array:
    """A 1, and then zeros."""
    return np.eye(1, length).ravel()


def is_within(polynomial: Array, radius: float) -> bool:
    """Whether every root is."""
    from sysidlib.numerics.filter_kernels import roots_are_within

    return roots_are_within(polynomial[1:], radius, np.empty(len(polynomial)))


def drawn_within(polynomial: Array, radius: float) -> Array:
    """With each root beyond the radius mirrored in it, which keeps the spectrum's shape."""
    if is_within(polynomial, radius):
        return polynomial
    roots = np.roots(polynomial)
    sizes = np.abs(roots)
    outside = sizes > radius
    roots[outside] *= (radius / sizes[outside]) ** 2
    return np.poly(roots).real
