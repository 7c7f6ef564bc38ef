"""Chernoff's bound on one stratum of paths, and the tilts that make it least.

Jump sizes are grouped into classes, from the largest down. A stratum fixes how many jumps there are in the first
few classes of each side; the smaller jumps, the drift and the Brownian part are "the rest". docs/method.md derives
the bound. Everything is tabulated on one ascending grid of tilts, and is infinite where a tilt cannot be used.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.levy.base import Floats
from bigjump.tasks.kernels.jit import helper, inline
from bigjump.tasks.kernels.measures import DOWN, UP, JumpTable, direction, log_sum, log_tilted_rate
from bigjump.tasks.kernels.payouts import CROSS
from bigjump.tasks.kernels.tables import Record

MOST_CLASSES = 48

_QUADRATURE = 1e-7  # a tilt is not used where Gauss's rule could be further off than this
_SLIGHT = 1e-4  # below this tilt times size, a piece counts by its variance alone


class Goal(NamedTuple):
    """A payoff of at most exp(log_scale + esscher X(T)), due if X(T) is in [low, high] and the path obeys `mode`.

    The crossing must come after a time `before`, and within `during` more. T is `after` later than that.
    """

    mode: int
    level: float
    low: float
    high: float
    esscher: float
    log_scale: float
    before: float
    during: float
    after: float


class Cumulants(NamedTuple):
    """All per unit of time. The axes are side, class and tilt."""

    tilts: Floats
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
def tabulate(table: JumpTable, found: Cumulants, side: int, time: float) -> None:
    """Fill one side of `found`, whose tilts and classes are set."""
    pieces, count, bounds = table.pieces, found.classes[side], found.bounds[side]
    for t in range(len(found.tilts)):
        tilt, curvature, error = direction(side) * found.tilts[t], 0.0, 0.0
        for c in range(count, -1, -1):  # class `count` is all that lies below the others
            log_total = log_error = -math.inf
            for piece in pieces[bounds[c + 1] if c < count else table.first[side] : bounds[c]]:
                if c == count and abs(tilt) * piece.high < _SLIGHT:
                    curvature += piece.rate * (tilt * piece.mean) ** 2 / 2
                    continue
                steepness = abs(tilt) * (piece.high - piece.low)
                # Eight nodes err by about (steepness / 60)^10, so beyond 60 a bound does as well.
                if steepness < 60:
                    log_rate = log_tilted_rate(piece, tilt)
                else:
                    log_rate = math.log(piece.rate) + max(tilt * piece.high, tilt * piece.low)
                curvature += _curvature(piece, tilt, log_rate)
                if c < count:
                    log_total = log_sum(log_total, log_rate)
                if steepness > 5:
                    log_error = log_sum(log_error, log_rate + 10 * min(math.log(steepness / 60), 0.0))
            error += math.exp(log_error)
            usable = error * time < _QUADRATURE and tilt * pieces[max(bounds[c] - 1, 0)].high < 700
            usable = usable or bounds[c] == table.first[side]
            found.rest[side, c, t] = curvature + tilt * pieces[bounds[c]].compensator if usable else math.inf
            if c < count:
                found.log_tilted[side, c, t] = (
                    log_total if log_error < log_total + math.log(_QUADRATURE) else math.inf
                )
                found.tilted[side, c, t] = math.exp(found.log_tilted[side, c, t])
        if side == UP:
            for c in range(count + 1):
                found.rest[side, c, t] += tilt * (table.drift + tilt * table.variance / 2)


@inline
def _curvature(piece: Record, tilt: float, log_rate: float) -> float:
    """The integral of exp(tilt x) - 1 - tilt x over the piece."""
    if abs(tilt) * piece.high < _SLIGHT:
        return piece.rate * (tilt * piece.mean) ** 2 / 2
    return math.exp(log_rate) - piece.rate * (1 + tilt * piece.mean)


@inline
def rest_class(stratum: Record, side: int) -> int:
    """The first class that belongs to the rest. The one at `depth` does unless it has at least some jumps."""
    return stratum.depth[side] + (stratum.counts[side, stratum.depth[side]] > 0)


@helper
def rest_terms(goal: Goal, found: Cumulants, stratum: Record, terms: Terms) -> None:
    """The terms for the rest alone, as if the forced jumps had no size."""
    up, down = found.rest[UP, rest_class(stratum, UP)], found.rest[DOWN, rest_class(stratum, DOWN)]
    for t in range(len(found.tilts)):
        tilt, psi = found.tilts[t], up[t] + down[t]
        surplus = tilt - goal.esscher
        end = 0.0 if surplus == 0 else surplus * (goal.low if surplus > 0 else goal.high)
        terms.psi[t] = psi
        terms.rising[t] = goal.log_scale - tilt * goal.level + (goal.before * psi if goal.before else 0.0)
        terms.falling[t] = tilt * goal.level - end
        if goal.after:
            terms.falling[t] += goal.after * (found.rest[UP, 0, t] + down[t])


@helper
def add_forced(goal: Goal, found: Cumulants, stratum: Record, terms: Terms) -> None:
    """Exactly k jumps in a class give exp(-t rate) (t M)^k / k!, and at least k give up to exp(t M) times that."""
    for side in range(2):
        time, term, constant = forced_time(goal, side), terms.rising if side == UP else terms.falling, 0.0
        for c in range(rest_class(stratum, side)):
            k = stratum.counts[side, c]
            constant -= time * found.rate[side, c]
            if k:
                constant += k * math.log(time) - math.lgamma(k + 1.0)
                for t in range(len(term)):
                    term[t] += k * found.log_tilted[side, c, t]
            if c == stratum.depth[side]:
                for t in range(len(term)):
                    term[t] += time * found.tilted[side, c, t]
        for t in range(len(term)):
            term[t] += constant


@helper
def best_tilts(goal: Goal, tilts: Floats, terms: Terms) -> tuple[float, int, int]:
    """The least bound, and its rising and falling tilts. They may differ only if the path must cross."""
    psi, single, least, lowest = terms.psi, 0, math.inf, 0
    for t in range(len(tilts)):
        value = terms.rising[t] + terms.falling[t] + goal.during * psi[t]
        if value < least - 0.01 or (
            value < least + 0.01 and tilts[t] <= goal.esscher
        ):  # the milder, if as good
            least, single = value, t
        if psi[t] < psi[lowest]:
            lowest = t
    # Psi is convex, so the tilts with psi <= q form an interval. Widen it, and keep the best of each term in it.
    left = right = rising = falling = best_rising = best_falling = lowest
    paired = math.inf
    while goal.mode == CROSS:
        value = terms.rising[rising] + terms.falling[falling] + goal.during * max(psi[rising], psi[falling])
        if rising > falling and value < paired - 0.01:
            paired, best_rising, best_falling = value, rising, falling
        on_left = psi[left - 1] if left else math.inf
        on_right = psi[right + 1] if right + 1 < len(tilts) else math.inf
        if not min(on_left, on_right) < math.inf:
            break
        left, right = left - (on_left <= on_right), right + (on_left > on_right)
        added = left if on_left <= on_right else right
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
    distance = 0.0  # Chernoff's information between the two laws, per unit of time
    for t in range(falling + 1, rising):
        share = (tilts[t] - tilts[falling]) / (tilts[rising] - tilts[falling])
        distance = max(distance, share * psi[rising] + (1 - share) * psi[falling] - psi[t])
    return value + math.log(mixture_price(distance * min(goal.during, 0.4 / abs(psi[rising] - psi[falling]))))


@inline
def mixture_price(distance: float) -> float:
    """A fit to the mean product of the sticks' normalising constants, for Brownian motion."""
    return 1 + 3.3 * math.sqrt(distance)
