"""Jumps that lie close to a lattice, whose sum has lumps that a Gauss-Radau rule would smooth away.

Lumps of period 2 pi / u survive for as long as t D(u) is small, where D(u) = sigma^2 u^2 / 2 + int (1 - cos ux) nu(dx).
Over such a time t, the jumps above 1 / u must be drawn one by one. Smoothing a lump away moves the level by half its
period at most. For a level z standard deviations out, that changes the answer by z / 2 times period / deviation.
"""

import math
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.guided.kernels.cutoffs import DAMPING
from bigjump.estimators.guided.kernels.laws import MOST_COUNTED

SHARP = 2.2  # with less concentration, as for a normal law that varies by 18%, jumps damp their own lumps
_HARMLESS = 2e-4  # lumps whose period is under this share of a stick's deviation may be smoothed away
_MOST_DRAWN = 1e5  # jumps in a stick. Lumps that outlast these are smoothed away too, and reported as a bias.
_RESONANT = 0.4  # D(u) is about the rate of the jumps above 1 / u, and near a lattice under this share of it
_ONE_CLUSTER = (
    0.1  # the rule's own atoms follow the coarse lumps of jumps whose sizes vary by less than this share
)

# The search is a Fourier transform of the sharp jumps, for each of a few typical sizes. In units of that size, it takes
# jumps from _SMALLEST up, wraps them at _WRAP, and finds periods down to _FINEST. Finer ones are harmless from the
# 14 jumps on that are always drawn.
_SMALLEST, _WRAP, _FINEST = 1 / 64, 16.0, 1 / 2048
_BINS_PER_PERIOD = 8
_PEAK = 0.45  # the least height of one
_KEPT = 12  # of the coarsest peaks, and of the most lasting


class Lumps(NamedTuple):
    lasting: Floats  # for each piece, the longest stick in which its jumps must be drawn
    period: float = 0.0  # of the coarsest lumps that are smoothed away within the horizon all the same
    bias: float = 0.0  # roughly, the relative error from that


def concentration(pieces: Records) -> Floats:
    """Each piece's rate for a unit of log size, over the rate of all jumps above half its size. Infinite for atoms."""
    larger = np.cumsum(pieces["rate"][::-1])[::-1][np.searchsorted(pieces["high"], pieces["high"] / 2)]
    with np.errstate(divide="ignore"):
        share = np.maximum(pieces["rate"] / larger, np.finfo(float).tiny)
        return share * (pieces["high"] / (pieces["high"] - pieces["low"]))


def recurrences(side: Records) -> Floats:
    """The frequencies near which the characteristic function of one side's sharp jumps comes back."""
    atoms = side["sharp"] & (side["low"] == side["high"])
    counted = atoms if np.count_nonzero(atoms) <= MOST_COUNTED else np.zeros_like(atoms)
    sharp, ruled = side[side["sharp"] & ~counted], side[~counted]
    if not len(sharp):
        return np.empty(0)
    totals = [np.cumsum(sharp["rate"] * (sharp["mean"] / sharp["mean"][-1]) ** power) for power in (0, 2)]
    places = [np.searchsorted(total, share * total[-1]) for total in totals for share in (0.5, 0.9)]
    sizes = np.unique(4.0 ** np.round(np.log2(sharp["mean"][places]) / 2))
    u = np.concatenate([_peaks(sharp[sharp["mean"] > _SMALLEST * size], size) for size in sizes])

    mean = np.average(ruled["mean"], weights=ruled["rate"])
    squares = np.minimum(ruled["mean"] / mean - 1, 1e100) ** 2 + ruled["variance"] / mean**2
    deviation = mean * math.sqrt(np.average(squares, weights=ruled["rate"]))
    return u[u * deviation > 1] if deviation < _ONE_CLUSTER * mean else u


def _peaks(pieces: Records, size: float) -> Floats:
    finest = max(_FINEST * size, float(np.min(pieces["high"] - pieces["low"])))
    bins = 1 << max(math.ceil(math.log2(_BINS_PER_PERIOD * _WRAP * size / finest)), 6)
    place = np.round(pieces["mean"] / (_WRAP * size) % 1 * bins).astype(np.int64) % bins
    shares = np.bincount(place, pieces["rate"] / pieces["rate"].sum(), bins)
    height = np.fft.rfft(shares).real[: bins // _BINS_PER_PERIOD]
    inner = height[1:-1]
    peaks = 1 + np.flatnonzero((inner > _PEAK) & (inner >= height[:-2]) & (inner > height[2:]))

    jumps = np.minimum(DAMPING / (1.02 - height[peaks]), (_WRAP / peaks / _HARMLESS) ** 2)
    coarsest = peaks[height[peaks] > 1 - _RESONANT][:_KEPT]
    u = 2 * math.pi / (_WRAP * size) * np.union1d(coarsest, peaks[np.argsort(-jumps, kind="stable")[:_KEPT]])
    near = pieces[pieces["mean"] < _WRAP / 4 * size]  # larger ones are out of phase until u is known better
    return _nearer_dip(near, _nearer_dip(near, u.astype(np.float64)))


def _nearer_dip(pieces: Records, u: Floats) -> Floats:
    """One step of Newton's method towards the least D."""
    sizes, weights = pieces["mean"], pieces["rate"] * np.exp(-np.outer(u * u, pieces["variance"] / 2))
    pull = np.sum(weights * sizes * np.sin(np.outer(u, sizes)), axis=1)
    return u - pull / np.maximum(np.sum(weights * sizes**2, axis=1), 1e-300)


def _damping(pieces: Records, variance: float, u: Floats) -> Floats:
    """D(u). It is summed piece by piece, so that huge rates do not cancel."""
    lost = -np.expm1(-np.outer(u * u, pieces["variance"] / 2))
    each = lost + 2 * (1 - lost) * np.sin(np.outer(u, pieces["mean"] / 2)) ** 2
    return np.sum(pieces["rate"] * each, axis=1) + variance * u * u / 2


def find_lumps(sides: list[Records], u: Floats, variance: float, span: float, horizon: float) -> Lumps:
    """The lumps at the frequencies `u` that the whole process keeps. Uncounted atoms are multiples of `span`, or 0."""
    pieces = np.concatenate(sides)
    lasting, sizes, rates = np.zeros(len(pieces)), pieces["mean"], pieces["rate"]
    if span and _only_atoms_are_summed(sides):
        u = u[u * span < 1.5 * math.pi]  # their sum is put back on its lattice, whose own lumps need no care
    elif span:
        u = np.append(u, 2 * math.pi / span)
    if not len(u):
        return Lumps(lasting)

    with np.errstate(over="ignore", invalid="ignore"):
        damping = np.fmin(_damping(pieces, variance, u), _damping(pieces, variance, _nearer_dip(pieces, u)))
    period = bias = 0.0
    for frequency, damped in zip(u.tolist(), damping.tolist(), strict=True):
        felt = frequency * pieces["high"] > 1
        felt_rate = rates[felt].sum()
        if not damped < _RESONANT * felt_rate:
            continue
        common = felt & (sizes <= _upper_quantile(sizes[felt], rates[felt]))  # rare, far jumps spread nothing
        stiffness, own_period = float(np.sum(rates[common] * sizes[common] ** 2)), 2 * math.pi / frequency
        harmful = min(DAMPING / max(damped, 1e-300), (own_period / _HARMLESS) ** 2 / stiffness)
        longest = _MOST_DRAWN / max(float(rates[felt & ~pieces["counted"]].sum()), 1e-300)
        lasting[felt] = np.maximum(lasting[felt], min(harmful, longest))
        if min(horizon, harmful) > longest and own_period > period:
            period = own_period
            bias = 2 * period / math.sqrt(stiffness * (horizon if horizon < math.inf else longest))
    return Lumps(lasting, period, bias)


def _upper_quantile(sizes: Floats, rates: Floats) -> float:
    order = np.argsort(sizes)
    return float(sizes[order[np.searchsorted(np.cumsum(rates[order]), 0.98 * rates.sum())]])


def _only_atoms_are_summed(sides: list[Records]) -> bool:
    """Whether, on each side with uncounted atoms, all the jumps with a density are larger than those."""
    for side in sides:
        has_density = side["low"] < side["high"]
        atoms = side["high"][side["sharp"] & ~has_density & ~side["counted"]]
        if np.any(has_density & (side["low"] < atoms.max(initial=0.0))):
            return False
        if not len(atoms) and has_density.any():
            return False
    return True
