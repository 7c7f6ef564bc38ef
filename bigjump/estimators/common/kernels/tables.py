"""Drawing from tables: a choice by Walker's alias method, and a jump from its piece's polynomial."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.compiling.jit import inline, kernel
from bigjump.estimators.common.kernels.variates import uniform
from bigjump.tasks.generator import State, bits

Records = NDArray[np.void]
Record = Any  # one row of a structured array, whose fields compiled code reads as attributes

_SLOT = np.dtype([("cut", "u8"), ("outcome", "u4", 2)])


class Choices(NamedTuple):
    """Several discrete laws. Law i has the alias slots from `starts[i]` up to `starts[i + 1]`.

    Their number is a power of two, so that one random word gives a slot by its low bits and a coin by its high.
    """

    slots: Records
    starts: NDArray[np.int64]


class Jumps(NamedTuple):
    """Several compound Poisson laws on one set of pieces."""

    rates: Floats
    pieces: Choices
    sizes: Floats


def choices(weights: Sequence[Floats]) -> Choices:
    """One law over the indices of each array of weights. A law with no weight must never be drawn from."""
    tables = [_alias_slots(row) for row in weights]
    starts = np.cumsum([0, *map(len, tables)], dtype=np.int64)
    return Choices(np.concatenate([np.empty(0, _SLOT), *tables]), starts)


def _alias_slots(weights: Floats) -> Records:
    kept = np.flatnonzero(weights)
    if not len(kept):
        return np.empty(0, _SLOT)
    count = 1 << (len(kept) - 1).bit_length()
    cuts, others, outcomes = np.zeros(count), np.arange(count), np.full(count, kept[-1])
    cuts[: len(kept)], outcomes[: len(kept)] = weights[kept] / weights.sum() * count, kept
    pair_off(cuts, others)
    slots = np.empty(count, _SLOT)
    slots["cut"] = np.minimum(np.maximum(cuts * 2.0**64, 0), np.nextafter(2.0**64, 0))
    slots["outcome"][:, 0], slots["outcome"][:, 1] = outcomes, outcomes[others]
    return slots


def jumps(sizes: Floats, rates: Sequence[Floats]) -> Jumps:
    """One law for each array of rates of the pieces whose polynomials are `sizes`."""
    return Jumps(np.array([row.sum() for row in rates]), choices(rates), np.ascontiguousarray(sizes))


@kernel
def pair_off(cuts: Floats, others: NDArray[np.int64]) -> None:
    """Fill each slot that holds less than 1 from one that holds more, in one sweep."""
    donor = 0
    for start in range(len(cuts)):
        slot = start
        while cuts[slot] < 1.0:
            while donor < len(cuts) and cuts[donor] < 1.0:
                donor += 1
            if donor == len(cuts):
                return  # what is left falls short of 1 by rounding alone, and is its own alias
            others[slot] = donor
            cuts[donor] -= 1.0 - cuts[slot]
            if donor > start:
                break
            slot = donor  # the sweep has passed it, so if it is now short it is filled at once


@inline
def choose(rng: State, laws: Choices, law: int) -> int:
    word, start = bits(rng), laws.starts[law]
    slot = laws.slots[np.uint64(start) + (word & np.uint64(laws.starts[law + 1] - start - 1))]
    return np.int64(slot.outcome[np.uint8(word >= slot.cut)])  # type: ignore[return-value]


@inline
def polynomial(table: Floats, piece: int, t: float) -> float:
    """A piece's polynomial at t, by Estrin's scheme, whose products do not wait for one another."""
    row, square = np.uint64(piece), t * t  # an unsigned index is not checked for wrapping around
    low = (table[row, 0] + table[row, 1] * t) + (table[row, 2] + table[row, 3] * t) * square
    high = (table[row, 4] + table[row, 5] * t) + (table[row, 6] + table[row, 7] * t) * square
    return low + high * (square * square)


@inline
def jump(rng: State, table: Jumps, law: int) -> float:
    return polynomial(table.sizes, choose(rng, table.pieces, law), uniform(rng) - 0.5)


@inline
def sum_of_jumps(rng: State, table: Jumps, law: int, count: int) -> float:
    total = 0.0
    for _ in range(count):
        total += jump(rng, table, law)
    return total
