"""The mean of a year's claims up to a ceiling, E min(S, a), from which annual terms are priced.

The claims' tails are spread on a lattice in a way that keeps their mean, and the law of S follows by the fast Fourier
transform. The result is right to about 1e-4 of what a layer at `a` recovers, or to 1e-10 of itself.
Beyond a million claims, it may err by 1e-8 of itself.
"""

import math
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from bigjump.applications.claims import Claims
from bigjump.arrays import Floats
from bigjump.levy.measure import Measure

_FEWEST_POINTS, _MOST_POINTS = 2**14, 2**19
_POINTS_IN_A_DEVIATION = 256
_FOR_TWO_FACTORS = 8  # where the shared factor is integrated numerically, so many times fewer points must do
_PERIODS, _ALIASING = 4, 1e-13  # the transform's length over the ceiling, and its damping over that length
# Sharing a claim between two points adds to its variance. With this many claims, a wider stencil keeps five moments.
_MANY_CLAIMS, _WIDE = 30.0, 6
_FINEST_UNIT = 0.25  # of the spacing: a finer lattice of the claims' own sizes is not followed
_NEGLIGIBLE = 1e-12  # of a typical claim
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_DEPTH, _MOST_STEPS = 28.0, 128  # the shared factor is followed until its density has fallen by exp(-_DEPTH)
_FARTHEST = 240.0  # in its logarithm

Complexes = NDArray[np.complex128]


class _Group(NamedTuple):
    """Claims that share a factor of their own, or have none."""

    measure: Measure
    contagion: float


@lru_cache(maxsize=1024)
def limited_mean(claims: tuple[Claims, ...], contagion: float, ceiling: float, width: float) -> float:
    """`contagion` is the book's. Many claims may be exactly `width`, so the lattice is made to hold that size."""
    groups = _groups(claims)
    if not ceiling:
        return 0.0
    if is_beyond_reach(claims, contagion, ceiling):
        return sum(group.measure.moment(1, 0.0) for group in groups)
    counts = np.array([group.measure.activity for group in groups])
    own = np.array([group.contagion for group in groups])
    # The deviation of S over its mean, given the shared factor.
    apart = math.sqrt(1 / counts.sum() + np.sum(own * (counts / counts.sum()) ** 2))
    points = np.clip(_POINTS_IN_A_DEVIATION / math.sqrt(apart**2 + contagion), _FEWEST_POINTS, _MOST_POINTS)
    spacing = ceiling / int(points / (_FOR_TWO_FACTORS if contagion and own.any() else 1))
    stencil = _WIDE if counts.sum() > _MANY_CLAIMS else 2
    atoms = np.concatenate([group.measure.atoms(1e-300, 2 * ceiling)[0] for group in groups])
    unit = _common_unit(atoms, _FINEST_UNIT * spacing) or (width if spacing < width < ceiling else spacing)
    spacing = unit / math.ceil(unit / spacing)

    place = ceiling / spacing
    length = _PERIODS * 2 ** math.ceil(math.log2(place) - 1e-9)
    log_z = (math.log(_ALIASING) - 2j * math.pi * np.arange(length // 2 + 1)) / length
    steps = -np.expm1(log_z)  # 1 - z
    exponents = [steps * _tail_transform(each.measure, spacing, place, stencil, length) for each in groups]
    # The coefficients of (1 - E z^S) / (1 - z)^2 are the running sums of P(S > k).
    sums = np.fft.irfft(_shortfall(exponents, own, contagion, apart) / steps**2, length)
    below = math.floor(place)
    either_side = [sums[k - 1] * _ALIASING ** ((1 - k) / length) for k in (below, below + 1)]
    return spacing * float(np.interp(place, [below, below + 1], either_side))


def is_beyond_reach(claims: tuple[Claims, ...], contagion: float, ceiling: float) -> bool:
    """E (S - ceiling)^+ is below the mean of the large claims, plus E S^2 / ceiling for the others."""
    groups = _groups(claims)
    if ceiling == math.inf or not groups:
        return True
    measure = Measure(tuple(part for group in groups for part in group.measure.components))
    large = math.sqrt(ceiling) * math.sqrt(measure.median)
    mean, spread = (
        measure.moment(1, 0.0, large),
        (1 + contagion) * (1 + max(each.contagion for each in groups)),
    )
    excess = measure.moment(1, large) + mean * ((large + spread * mean) / ceiling)
    return excess <= _NEGLIGIBLE * measure.median * min(measure.activity, 1.0)


def _common_unit(sizes: Floats, least: float) -> float:
    """The largest number, of `least` or more, of which all sizes are multiples, by Euclid's algorithm; or 0."""
    unit = float(sizes.min()) if len(sizes) else 0.0
    while unit >= least:
        left = np.abs(sizes - unit * np.round(sizes / unit))
        if left.max() <= 1e-6 * least:
            return float(sizes.max() / round(sizes.max() / unit))
        unit = float(left[left > 1e-6 * least].min())
    return 0.0


def _groups(claims: tuple[Claims, ...]) -> list[_Group]:
    parts = defaultdict(list)
    for each in claims:
        if each.sizes.activity > 0:
            parts[each.name if each.contagion else None, each.contagion].append(each.sizes)
    return [_Group(Measure(tuple(sizes)), contagion) for (_, contagion), sizes in parts.items()]


def _tail_transform(measure: Measure, spacing: float, place: float, stencil: int, length: int) -> Complexes:
    """The sum over k of z^k times the rate of claims above point k, once each is shared among `stencil` points."""
    count = math.ceil(place) + 2 * stencil
    top = count * spacing
    octaves = max(math.log2(spacing) - math.log2(_NEGLIGIBLE * measure.median), 40.0)
    near_zero = 32 * spacing * 2.0 ** -np.arange(0.0, octaves, 0.25)
    edges = np.r_[spacing * np.arange(count + 1), near_zero, measure.breaks(), measure.atoms(1e-300, top)[0]]
    edges = np.unique(edges[edges <= top])
    half = np.diff(edges)[:, None] / 2
    sizes = edges[:-1, None] + half * (_NODES + 1)
    areas = (half * _WEIGHTS * measure.tail(sizes)).ravel()
    areas *= (measure.moment(1, 0.0, top) + top * measure.mass(top)) / areas.sum() / spacing
    cells, within = np.divmod(sizes.ravel() / spacing, 1.0)

    # By parts, a point's share of the claims is the integral of their tail against the slope of its Lagrange weight.
    offsets, tails, above = np.arange(stencil) - stencil // 2 + 1, np.zeros(length), Polynomial([0.0])
    for offset in offsets[:0:-1]:
        weight = Polynomial.fromroots(offsets[offsets != offset])
        above = above + weight / weight(offset)
        points = cells.astype(np.int64) + offset - 1
        tails += np.bincount(
            points % length, areas * above.deriv()(within) * _ALIASING ** (points / length), length
        )
    return np.fft.rfft(tails)


def _shortfall(exponents: list[Complexes], own: Floats, contagion: float, apart: float) -> Complexes:
    """1 - E z^S, where given its factors each group has E z^S = exp(-factor exponent)."""
    if not own.any():
        return -np.expm1(-_mixed(exponents[0], contagion))
    total = np.zeros_like(exponents[0])
    for factor, weight in zip(*_factor_rule(contagion, apart), strict=True):
        total -= weight * np.expm1(-sum(_mixed(factor * x, c) for x, c in zip(exponents, own, strict=True)))
    return total


def _mixed(exponent: Complexes, contagion: float) -> Complexes:
    """-log E exp(-G exponent), for a gamma factor. NumPy's complex log1p loses the digits of a small argument."""
    if not contagion:
        return exponent
    w = contagion * exponent
    return (np.log1p(w.real * (2 + w.real) + w.imag**2) / 2 + 1j * np.arctan2(w.imag, 1 + w.real)) / contagion


def _factor_rule(contagion: float, apart: float) -> tuple[Floats, Floats]:
    """The trapezoid rule in log G, for functions that are 0 at G = 0 and smooth on the scale `apart`."""
    if not contagion:
        return np.ones(1), np.ones(1)
    deviation = math.sqrt(contagion / (1 + contagion))
    step = min(max(min(deviation, apart) / 2, deviation / _MOST_STEPS), 0.25)
    count = min(30 * _MOST_STEPS, round(_FARTHEST / step))
    y = step * np.arange(-count, count)
    depth = (np.expm1(y) - y) / contagion - y  # of the density times G, whose integral is 1 too
    kept = depth < depth.min() + _DEPTH
    weights = np.exp(-depth[kept])
    return np.exp(y[kept]), weights / weights.sum() * np.exp(-y[kept])
