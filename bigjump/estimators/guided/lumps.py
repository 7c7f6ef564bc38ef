"""Jumps that lie close to a lattice, whose sum has lumps that a Gauss-Radau rule would smooth away.

Lumps of period 2 pi / u survive for as long as t D(u) is small, where D(u) = sigma^2 u^2 / 2 + int (1 - cos ux) nu(dx).
Over such a time t, the jumps above 1 / u must be drawn one by one.
"""

import math
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.guided.kernels.cutoffs import DAMPING

_SHARP = 0.02  # a piece that is narrower than this share of its size may belong to a lattice
_SHARES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])  # quantiles of the sharp pieces to try as lattice points
_HARMONICS = np.arange(1, 33)  # and the multiples of the period that they may be
_FINEST = 2e-3  # of the mean jump: a finer lattice, such as that of cents, is as good as none
_RESONANT = 0.4  # D(u) is about the rate of the jumps above 1 / u, and near a lattice under this share of it
_NEAR = 0.7  # under this share, a frequency is worth refining
_ONE_CLUSTER = 0.1  # the rule's own atoms follow jumps whose sizes vary by less than this share
# Jumps in a stick. Beyond that, the lumps are small beside the spread, and are reported as a bias.
_MOST_DRAWN = 1e5
_LEAST_SHARE = 1e-9  # of the rate: sharp pieces with less than this only end a table


class Lumps(NamedTuple):
    lasting: Floats  # for each piece, the longest stick in which its jumps must be drawn
    period: float = 0.0  # of the coarsest lumps that are smoothed away within the horizon all the same
    bias: float = 0.0  # roughly, the relative error from that


def find_lumps(sides: list[Records], variance: float, span: float, finest: float, horizon: float) -> Lumps:
    """All atoms are multiples of `span`, unless that is 0. Lumps with a period of `finest` or less do not matter."""
    pieces = np.concatenate(sides)
    lasting, sizes, rates = np.zeros(len(pieces)), pieces["mean"], pieces["rate"]
    u = np.concatenate([_frequencies(side, span) for side in sides])
    u = u[u * finest < 2 * math.pi]
    if not len(u):
        return Lumps(lasting)

    def damped(u: Floats) -> tuple[Floats, Floats]:
        """D(u), and each piece's rate times the modulus of its characteristic function."""
        lost = -np.expm1(-np.outer(u * u, pieces["variance"] / 2))
        weights = rates * (1 - lost)
        # Piece by piece, so that huge rates do not cancel.
        each = rates * lost + 2 * weights * np.sin(np.outer(u, sizes / 2)) ** 2
        return each.sum(axis=1) + variance * u * u / 2, weights

    felt = np.outer(u, pieces["high"]) > 1
    felt_rate, (damping, weights) = np.sum(felt * rates, axis=1), damped(u)
    near = damping < _NEAR * felt_rate
    u, felt, felt_rate, damping, weights = (each[near] for each in (u, felt, felt_rate, damping, weights))
    # One step of Newton's method moves each frequency to the bottom of its dip.
    stiffness = np.sum(weights * sizes**2, axis=1)
    pull = np.sum(weights * sizes * np.sin(np.outer(u, sizes)), axis=1)
    damping = np.minimum(damping, damped(u - pull / stiffness)[0])
    resonant = damping < _RESONANT * felt_rate

    period = bias = 0.0
    for j in np.flatnonzero(resonant):
        longest = _MOST_DRAWN / felt_rate[j]
        lasting[felt[j]] = np.maximum(lasting[felt[j]], DAMPING / max(damping[j], DAMPING / longest))
        if horizon > longest and damping[j] * longest < DAMPING and 2 * math.pi / u[j] > period:
            period = 2 * math.pi / u[j]
            bias = 2 * period / math.sqrt(stiffness[j] * (horizon if horizon < math.inf else longest))
    return Lumps(lasting, float(period), float(bias))


def _frequencies(side: Records, span: float) -> Floats:
    """Those at which one side's jumps may recur. Atoms that are counted exactly need no care."""
    ruled = side[~side["counted"] & (side["rate"] > 0)]
    sharp = ruled[ruled["high"] - ruled["low"] < _SHARP * ruled["high"]]
    if not sharp["rate"].sum() > _LEAST_SHARE * ruled["rate"].sum():
        return np.empty(0)
    mean = np.average(ruled["mean"], weights=ruled["rate"])
    spread = np.average((ruled["mean"] - mean) ** 2 + ruled["variance"], weights=ruled["rate"])
    if spread < (_ONE_CLUSTER * mean) ** 2:
        return np.empty(0)
    totals = (np.cumsum(sharp["rate"] * sharp["mean"] ** power) for power in (0, 2))
    places = np.unique([np.searchsorted(total, _SHARES * total[-1]) for total in totals])
    periods = np.append(
        np.outer(sharp["mean"][places], 1 / _HARMONICS), [span] if span > _FINEST * mean else []
    )
    return 2 * math.pi / periods
