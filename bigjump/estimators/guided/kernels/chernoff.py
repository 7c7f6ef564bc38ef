"""Chernoff's bound on one stratum of paths, and the tilts that make it least.

Jump sizes are grouped into classes, from the largest down. A stratum fixes how many jumps there are in the first
few classes of each side; the smaller jumps, the drift and the Brownian part are "the rest". docs/method.md derives
the bound. Everything is tabulated on one ascending grid of tilts, and is infinite where a tilt cannot be used.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.compiling.jit import helper, inline
from bigjump.estimators.common.kernels.payouts import CROSS
from bigjump.estimators.common.kernels.tables import Record, Records
from bigjump.estimators.guided.kernels.measures import (
    DOWN,
    UP,
    JumpTable,
    direction,
    favoured_edge,
    first_steep,
    log_sum,
    log_tilted_rate,
)

MOST_CLASSES = 48
PIECES_PER_BLOCK = 32  # see guided/blocks.py

_QUADRATURE = 1e-7  # a tilt is not used where Gauss's rule could be further off than this
_ROUNDING = 1e-14  # the relative error to allow for in a sum of a few large terms
_SLIGHT = 1e-3  # below this tilt times size, a piece counts by its second moment alone
# A piece's steepness is the tilt times its width. Up to _GENTLE, its mean and variance give a bound good to 0.1%.
# Gauss's rule with eight nodes errs by about (steepness / _STEEP)^10.
_GENTLE, _STEEP = 1.5, 60.0
_LARGEST_LIFT = 705  # of tilt times size, beyond which the exponential overflows
_NEGLIGIBLE = 25  # in the logarithm
_FLAT = 0.01  # up to this steepness, a block's mean and variance give its integral to 2e-8
_LONG_CLASS = 16 * PIECES_PER_BLOCK  # pieces, from which blocks save time
_AS_GOOD = 0.01  # of two bounds whose logarithms are this close, the one with the milder tilts is taken


class Goal(NamedTuple):
    """A payout (kernels/payouts.py) times exp(log_factor), with its crossing in one window.

    The crossing must come after a time `before`, and within `during` more. The horizon is `after` later than that.
    """

    mode: int
    low: float
    high: float
    constant: float
    factor: float
    power: float
    level: float
    log_factor: float
    neutral: float  # the tilt that takes the payout's growth away, and no more
    before: float
    during: float
    after: float
    walked: bool  # jump by jump, so that two tilts cost no more than one


class Cumulants(NamedTuple):
    """Rates are per unit of time. The axes are side, class and tilt."""

    tilts: Floats
    envelope: Floats  # for each tilt, the least log C for which the payout is at most C exp(theta X(T))
    classes: NDArray[np.int64]  # how many there are on each side
    bounds: NDArray[np.int64]  # class c has the pieces from bounds[c + 1] up to bounds[c]
    rate: Floats  # of each class
    tilted: Floats  # the integral of exp(theta x) over each class
    log_tilted: Floats
    rest: Floats  # the side's part in psi, without the classes before c


class Terms(NamedTuple):
    """The bound's logarithm at tilts a and b is rising[a] + falling[b] + during max(psi[a], psi[b])."""

    rising: Floats
    falling: Floats
    psi: Floats


@inline
def forced_time(goal: Goal, side: int) -> float:
    """The time over which a side's jumps are counted. Rises after the crossing's window play no part."""
    return goal.before + goal.during + (goal.after if side == DOWN else 0.0)


@helper
def tabulate(table: JumpTable, blocks: Records, found: Cumulants, side: int, time: float) -> None:
    """Fill one side of `found`, whose tilts and classes are set."""
    pieces, count, bounds = table.pieces, found.classes[side], found.bounds[side]
    for t in range(len(found.tilts)):
        tilt, curvature, error = direction(side) * found.tilts[t], 0.0, 0.0
        steep = first_steep(table, side, tilt)
        for c in range(count, -1, -1):  # class `count` is all that lies below the others
            first = bounds[c + 1] if c < count else table.first[side]
            log_total, log_error, more = _class_integrals(pieces, blocks, first, bounds[c], tilt, time)
            curvature, error = curvature + more, error + math.exp(log_error)
            usable = bounds[c] == table.first[side] or (
                error * time < _QUADRATURE and tilt * pieces[bounds[c] - 1].high < _LARGEST_LIFT
            )
            found.rest[side, c, t] = (
                curvature + tilt * pieces[min(bounds[c], steep)].compensator if usable else math.inf
            )
            if c < count:
                found.log_tilted[side, c, t] = (
                    log_total if log_error < log_total + math.log(_QUADRATURE) else math.inf
                )
                found.tilted[side, c, t] = math.exp(found.log_tilted[side, c, t])
        if side == UP:
            for c in range(count + 1):
                found.rest[side, c, t] += tilt * (table.drift + tilt * table.variance / 2)


@helper
def _class_integrals(
    pieces: Records, blocks: Records, first: int, stop: int, tilt: float, time: float
) -> tuple[float, float, float]:
    """`_integrals` of the pieces from `first` up to `stop`. A block stands for its pieces where that loses nothing."""
    if stop - first < _LONG_CLASS:
        return _integrals(pieces[first:stop], tilt, time)
    least = -math.inf  # that the logarithm of the integral can be
    for block in blocks[first // PIECES_PER_BLOCK + 1 : stop // PIECES_PER_BLOCK]:
        least = max(least, block.log_rate + tilt * favoured_edge(block, -tilt))
    overflows = tilt * pieces[stop - 1].high >= _LARGEST_LIFT  # so that only the logarithm will be used
    negligible = (least if overflows else min(least, -math.log(time))) - _NEGLIGIBLE
    log_total, log_error, curvature = -math.inf, -math.inf, 0.0
    while first < stop:
        index = first // PIECES_PER_BLOCK
        own = pieces[first : min((index + 1) * PIECES_PER_BLOCK, stop)]
        first += len(own)
        if len(own) == PIECES_PER_BLOCK and _will_do(blocks[index], tilt, negligible):
            own = blocks[index : index + 1]
        own_total, own_error, more = _integrals(own, tilt, time)
        log_total, log_error = log_sum(log_total, own_total), log_sum(log_error, own_error)
        curvature += more
    return log_total, log_error, curvature


@inline
def _will_do(block: Record, tilt: float, negligible: float) -> bool:
    if abs(tilt) * block.low <= 1 < abs(tilt) * block.high:  # its pieces are not all compensated alike
        return False
    flat = abs(tilt) * (block.high - block.low) < _FLAT
    return flat or block.log_rate + tilt * favoured_edge(block, tilt) < negligible


@helper
def _integrals(pieces: Records, tilt: float, time: float) -> tuple[float, float, float]:
    """The logarithms of the integral of exp(tilt x) and of Gauss's error in it, and the integral of exp(tilt x) - 1.

    In the last, the pieces before `first_steep` are compensated.
    """
    shift = -math.inf
    for piece in pieces:
        shift = max(shift, piece.log_rate + tilt * favoured_edge(piece, tilt))
    total, error, curvature, scale = 0.0, 0.0, 0.0, math.exp(shift)
    negligible = min(shift, -math.log(time)) - _NEGLIGIBLE
    for piece in pieces:
        steepness, lift = abs(tilt) * (piece.high - piece.low), tilt * piece.mean
        if abs(tilt) * piece.high < _SLIGHT:
            total += piece.rate / scale
            curvature += piece.rate * (lift * lift + tilt * tilt * piece.variance) / 2
            continue
        log_rate = piece.log_rate + tilt * favoured_edge(piece, tilt)  # a bound, which does for the steepest
        share = 0.0
        if log_rate > negligible:
            if steepness < _GENTLE:
                log_rate = piece.log_rate + lift + tilt * tilt * piece.variance / 2
            elif steepness < _STEEP:
                log_rate = log_tilted_rate(piece, tilt)
            share = math.exp(log_rate - shift)
            total, error = total + share, error + share * min(steepness / _STEEP, 1.0) ** 10
        curvature += share * scale - piece.rate * (1.0 if abs(tilt) * piece.high > 1 else 1 + lift)
    return shift + math.log(total), shift + math.log(error), curvature


@helper
def envelope(goal: Goal, tilt: float) -> float:
    """The largest value of log(payout at x) - tilt x. It is at an end of the range, or where the slope is 0.

    It allows for rounding, here and in the terms that it is added to. Otherwise a huge tilt could make a bound
    come out far too low, and its stratum would be left out.
    """
    most = -math.inf
    level_point = math.log(tilt * goal.constant / (goal.factor * (goal.power - tilt))) / goal.power
    for x in (goal.low, goal.high, level_point if goal.low < level_point < goal.high else goal.low):
        if abs(x) < math.inf:
            paid = goal.constant + (goal.factor * math.exp(goal.power * x) if goal.factor else 0.0)
            value = math.log(max(paid, 0.0) + _ROUNDING * abs(goal.constant)) - tilt * x
            value += _ROUNDING * abs(tilt) * (abs(x) + abs(goal.level) + (1.0 if goal.factor else 0.0))
        else:
            grows = goal.factor != 0 and (goal.power * x > 0 or goal.constant == 0)
            slope, paid = (goal.power - tilt, goal.factor) if grows else (-tilt, goal.constant)
            value = slope * x if slope else math.log(paid)
        most = max(most, value)
    return most + goal.log_factor


@inline
def rest_class(stratum: Record, side: int) -> int:
    """The first class that belongs to the rest. The one at `depth` does unless it has at least some jumps."""
    depth = stratum.depth[side]
    return depth + 1 if stratum.counts[side, depth] > 0 else depth


@helper
def rest_terms(goal: Goal, found: Cumulants, stratum: Record, terms: Terms) -> None:
    """The terms for the rest alone, as if the forced jumps had no size."""
    up, down = found.rest[UP, rest_class(stratum, UP)], found.rest[DOWN, rest_class(stratum, DOWN)]
    for t in range(len(found.tilts)):
        tilt, psi = found.tilts[t], up[t] + down[t]
        terms.psi[t] = psi
        terms.rising[t] = (goal.before * psi if goal.before else 0.0) - tilt * goal.level
        terms.falling[t] = tilt * goal.level + found.envelope[t]
        if goal.after:
            terms.falling[t] += goal.after * (found.rest[UP, 0, t] + down[t])


@helper
def add_forced(goal: Goal, found: Cumulants, stratum: Record, terms: Terms) -> None:
    """Exactly k jumps in a class give exp(-t rate) (t M)^k / k!, and at least k give up to exp(t M) times that."""
    for side in range(2):
        time, term = forced_time(goal, side), terms.rising if side == UP else terms.falling
        for c in range(rest_class(stratum, side)):
            k = stratum.counts[side, c]
            if k:
                for t in range(len(term)):
                    term[t] += k * found.log_tilted[side, c, t]
            if c == stratum.depth[side]:
                for t in range(len(term)):
                    term[t] += time * found.tilted[side, c, t]
    constant = forced_constant(goal, found, stratum)
    for t in range(len(terms.rising)):
        terms.rising[t] += constant


@helper
def forced_constant(goal: Goal, found: Cumulants, stratum: Record) -> float:
    """The logarithm of the factors above that do not depend on the tilt."""
    total = 0.0
    for side in range(2):
        time = forced_time(goal, side)
        for c in range(rest_class(stratum, side)):
            k = stratum.counts[side, c]
            total += (k * math.log(time) - math.lgamma(k + 1.0) if k else 0.0) - time * found.rate[side, c]
    return total


@helper
def best_tilts(goal: Goal, tilts: Floats, terms: Terms) -> tuple[float, int, int]:
    """The least bound, and its rising and falling tilts. They may differ only if the path must cross."""
    psi, single, least, lowest = terms.psi, 0, math.inf, 0
    for t in range(len(tilts)):
        value = terms.rising[t] + terms.falling[t] + goal.during * psi[t]
        milder = tilts[t] <= goal.neutral
        if value < least + (_AS_GOOD if milder else -_AS_GOOD):
            least, single = value, t
        if psi[t] < psi[lowest]:
            lowest = t
    # Psi is convex, so the tilts with psi <= q form an interval. Widen it, and keep the best of each term in it.
    left = right = rising = falling = best_rising = best_falling = lowest
    paired = math.inf
    while goal.mode == CROSS:
        value = terms.rising[rising] + terms.falling[falling] + goal.during * max(psi[rising], psi[falling])
        if rising > falling and value < paired - _AS_GOOD:
            paired, best_rising, best_falling = value, rising, falling
        on_left = psi[left - 1] if left else math.inf
        on_right = psi[right + 1] if right + 1 < len(tilts) else math.inf
        if not min(on_left, on_right) < math.inf:
            break
        if on_left <= on_right:
            added = left = left - 1
        else:
            added = right = right + 1
        rising = added if terms.rising[added] < terms.rising[rising] else rising
        falling = added if terms.falling[added] < terms.falling[falling] else falling
    if paired < least:
        paired = log_bound(goal, tilts, terms, best_rising, best_falling)
    return (paired, best_rising, best_falling) if paired < least else (least, single, single)


@helper
def log_bound(goal: Goal, tilts: Floats, terms: Terms, rising: int, falling: int) -> float:
    """With the price of drawing each stick from a mixture of two tilts, which grows with their distance apart."""
    psi = terms.psi
    value = terms.rising[rising] + terms.falling[falling] + goal.during * max(psi[rising], psi[falling])
    if goal.walked:
        return value
    distance = 0.0  # Chernoff's information between the two laws, per unit of time
    for t in range(falling + 1, rising):
        share = (tilts[t] - tilts[falling]) / (tilts[rising] - tilts[falling])
        distance = max(distance, share * psi[rising] + (1 - share) * psi[falling] - psi[t])
    # Both factors are fits for Brownian motion. The first comes from the sticks that could go either way, which
    # are short if one law is much the likelier; the second from the longer ones, of which a few go astray.
    contested = distance * min(goal.during, 0.4 / abs(psi[rising] - psi[falling]))
    return value + math.log(1 + 3.3 * math.sqrt(contested)) + 0.15 * math.log1p(distance * goal.during)
