"""Special functions that the kinds' tails need, to full relative precision."""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from bigjump.arrays import Floats

_SPLIT = 2.0  # where the incomplete gamma function changes method
_DEGREE = 14  # of the interpolants of the Bessel tail, on panels of a factor of e: exact to rounding
_LAST_PANEL = 7  # exp(-z) has underflowed by z = e^7


def power_integral(s: float, low: Floats, high: float) -> Floats:
    """The integral of x^(s-1) from low to high, accurate also at and near s = 0."""
    log_ratio = np.log(low / high)
    return -(high**s) * np.expm1(s * log_ratio) / s if s else -log_ratio


def upper_gamma(s: float, z: Floats) -> Floats:
    """The upper incomplete gamma function for -2 < s <= 0, which SciPy leaves out.

    Recurring down from a positive s would cancel for large z and near whole s. This takes the continued
    fraction from z = 2 on, and adds the termwise integral of the exponential series below.
    """
    near, value = z < _SPLIT, np.zeros_like(z)
    if near.any():
        x, k = z[near], np.arange(24)
        terms = (-1.0) ** k / np.cumprod(np.maximum(k, 1.0))
        # From k = 3 on the powers are positive, and their integrals need no care.
        series = np.polynomial.Polynomial(terms[3:] / (k[3:] + s))
        value[near] = _at_split(s) + _SPLIT ** (3 + s) * series(_SPLIT) - x ** (3 + s) * series(x)
        value[near] += sum(terms[j] * power_integral(j + s, x, _SPLIT) for j in range(3))
    far = ~near & (z < 750)  # beyond, it underflows
    if far.any():
        value[far] = _continued_fraction(s, z[far])
    return value


@cache
def _at_split(s: float) -> float:
    return float(_continued_fraction(s, np.array([_SPLIT]))[0])


def _continued_fraction(s: float, z: Floats) -> Floats:
    fraction = np.zeros_like(z)
    for k in range(50, 0, -1):
        fraction = k * (k - s) / (z + (2 * k + 1 - s) - fraction)
    return np.exp(s * np.log(z) - z) / (z + 1 - s - fraction)


def bessel_tail(ratio: float, z: Floats) -> Floats:
    """The integral of ratio K1(ratio y) exp((ratio - 1) y) / y over y > z, for ratio > 1/2.

    It equals exp(-z) g(z) / z, where g tends to 1 at 0 and is smooth in log z, so that a short table holds it.
    """
    first, table = _bessel_table(ratio)
    place = np.clip(np.log(z) - first, 0.0, _LAST_PANEL - first - 1e-9)
    panel = place.astype(np.intp)
    return np.exp(chebyshev.chebval(2 * (place - panel) - 1, table[:, panel], tensor=False) - z) / z


@lru_cache(maxsize=256)
def _bessel_table(ratio: float) -> tuple[int, Floats]:
    """The log z from which g differs from 1, and the Chebyshev series of log g on each panel from there.

    K1's Laplace integral gives g(z) = the integral of exp(-v) sqrt(v (v + 2 ratio z)) / (v + z) over v > 0.
    The trapezoidal rule in log v converges geometrically on it.
    """
    first, step = math.floor(-42 - math.log(ratio)), 0.25
    nodes = chebyshev.chebpts1(_DEGREE + 1)
    z = np.exp((nodes[:, None] + 1) / 2 + np.arange(first, _LAST_PANEL))[..., None]
    v = np.exp(np.arange(first + 4, 4, step))
    g = np.sqrt(v * (v + 2 * ratio * z)) / (v + z) @ (step * v * np.exp(-v))
    return first, chebyshev.chebfit(nodes, np.log(g), _DEGREE)
