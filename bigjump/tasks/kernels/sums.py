"""Big jumps on one side, drawn given the sum of their bin numbers.

A jump is known by its rank: the rate of all jumps larger than it. Ranks are uniform within a bin and never tie,
even where sizes do, so "the largest jump" means the least rank.
"""

import math
from typing import NamedTuple

import numpy as np

from bigjump.levy.base import Floats
from bigjump.tasks.common.bounds import CrossingBounds
from bigjump.tasks.common.pieces import cut
from bigjump.tasks.kernels.jit import inline
from bigjump.tasks.kernels.tables import Records, polynomial
from bigjump.tasks.kernels.variates import State, uniform

_BIN = np.dtype([("rate", "f8"), ("beyond", "f8"), ("size_biased", "f8")])
_PIECE = np.dtype([("low", "f8"), ("high", "f8"), ("rate", "f8"), ("beyond", "f8")])


class Bins(NamedTuple):
    """The big jumps' measure, per unit of time, by bin and by piece. `beyond` is the rate of all later ones."""

    bins: Records
    pieces: Records
    size: Floats
    share: Floats


def binned(climb: CrossingBounds) -> Bins:
    crossing = climb.crossing
    table = cut(
        crossing.up,
        climb.threshold,
        crossing.cap,
        max(crossing.decisive_size, climb.largest_size),
        climb.edges,
    )
    bins = np.empty(len(climb.rates), _BIN)
    bins["rate"], bins["beyond"] = climb.rates, _beyond(climb.rates)
    bins["size_biased"] = climb.rates * np.arange(len(bins))
    pieces = np.empty(len(table.rate), _PIECE)
    pieces["low"], pieces["high"], pieces["rate"] = table.low, table.high, table.rate
    pieces["beyond"] = _beyond(table.rate)
    return Bins(bins, pieces, np.ascontiguousarray(table.size), np.ascontiguousarray(table.share))


def most_jumps(climb: CrossingBounds, length: int) -> int:
    """The most big jumps whose bin numbers can add up to less than `length`."""
    return length // max(int(climb.threshold / climb.step), 1)


def _beyond(rates: Floats) -> Floats:
    return np.r_[np.cumsum(rates[::-1])[::-1], 0.0][1:]


@inline
def split(rng: State, side: Bins, law: Floats, time: float, total: int, sizes: Floats) -> tuple[int, float]:
    """Fill `sizes` with jumps whose bins add up to `total`, under `law`. Returns their count and least rank.

    Panjer's recursion, s f(s) = time * sum_j j rate_j f(s - j), is read as the law of the next bin j.
    """
    count, least = 0, math.inf
    while total > 0:
        left = uniform(rng) * total * law[total] / time
        chosen = total
        for j in range(min(total, len(side.bins) - 1), 0, -1):
            term = side.bins[j].size_biased * law[total - j]
            if term > 0:
                chosen, left = j, left - term
                if left < 0:
                    break
        total -= chosen
        rank = side.bins[chosen].beyond + uniform(rng) * side.bins[chosen].rate
        sizes[count] = size_of(side, rank)
        count, least = count + 1, min(least, rank)
    return count, least


@inline
def size_of(side: Bins, rank: float) -> float:
    first, span = 0, len(side.pieces)
    while span > 1:
        half = span >> 1
        first += half * (side.pieces[np.uint64(first + half - 1)].beyond > rank)
        span -= half
    piece = side.pieces[first]
    return polynomial(side.size, first, max(0.5 - (rank - piece.beyond) / piece.rate, -0.5))


@inline
def rate_from(side: Bins, size: float) -> float:
    """The rate of big jumps of this size or more."""
    first, span = 0, len(side.pieces)
    if size > side.pieces[span - 1].high:
        return 0.0
    while span > 1:
        half = span >> 1
        first += half * (side.pieces[np.uint64(first + half - 1)].high < size)
        span -= half
    piece = side.pieces[first]
    if size <= piece.low:
        return piece.beyond + piece.rate
    below = polynomial(side.share, first, (size - piece.low) / (piece.high - piece.low) - 0.5)
    return piece.beyond + piece.rate * max(0.5 - below, 0.0)


@inline
def take(rng: State, sizes: Floats, count: int) -> float:
    """Remove one of the first `count` sizes at random: `split` leaves them in size-biased order."""
    i = int(uniform(rng) * count)
    size, sizes[i] = sizes[i], sizes[count - 1]
    return size
