"""Tables from which an increment of a tilted, truncated process takes the same time whatever its length.

A law is the process without its jumps from some piece on, on each side, and with the rest tilted by exp(theta x).
For each half octave of lengths t it has a row, with a cutoff for each side. Jumps above the cutoff are drawn.
Those below it become a Gaussian and two compensated Poisson atoms: the Gauss-Radau rule for x^2 nu(dx) with a
node at 0, which matches cumulants 2 to 6. docs/method.md has the accuracy.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.compiling.jit import inline
from bigjump.estimators.common.kernels.tables import Record, Records
from bigjump.estimators.guided.kernels.measures import JumpTable

GUIDES_PER_ROW = 4  # so eight to an octave of ranks
UNLIKELY_LEVELS = 2  # see distances.py
MOST_COUNTED = 12  # a side with no more atoms than this has the jumps of each counted exactly

LAW = np.dtype(
    [
        ("tilt", "f8"),
        ("stop", "i8", 2),  # on each side, the first piece that is left out
        ("longest", "f8"),  # the length that the first row serves
        ("least_drawn", "f8"),  # each row draws its largest jumps, up to this many, even where it need not
        ("first_row", "i8"),
        ("last_row", "i8"),  # draws every jump, and serves all shorter lengths too
        ("first_rank", "i8", 2),
        ("highest_rank", "i8", 2),  # in eighths of an octave
        ("exponent", "f8"),  # psi(theta) = log E exp(theta X(1)), before tilting
        ("mean", "f8"),
        ("variance", "f8"),
        ("rate", "f8"),  # of all the jumps that the last row draws
        ("atoms", "i8"),
        ("atom_size", "f8", 2 * MOST_COUNTED),
        ("atom_rate", "f8", 2 * MOST_COUNTED),
    ]
)

ROW = np.dtype(
    [
        ("cutoff", "f8", 2),  # on each side, the largest size that is not drawn
        ("pieces", "i8", 2),  # how many pieces are drawn, from the largest
        ("drawn", "f8", 2),  # and their rate
        ("size", "f8", 4),  # the rules' atoms, with their signs
        ("rate", "f8", 4),
        ("drift", "f8"),
        ("variance", "f8"),
        ("span", "f8"),  # if not 0, the jumps below the cutoffs add up to a multiple of this
        ("safe", "f8"),  # a stick that starts this far below the level need not be broken
        ("unlikely", "f8", (2, UNLIKELY_LEVELS)),  # how far it will seldom rise, and fall
        ("travel", "f8"),  # the mean and standard deviation of a typical stick: one without rare, large jumps
        ("deviation", "f8"),
    ]
)

# What lies below a cutoff, and above it.
CUT = np.dtype(
    [
        ("size", "f8"),  # the largest size below it
        ("moments", "f8", 5),  # of (x / size)^2 to (x / size)^6, without the counted atoms
        ("mean", "f8"),  # this side's share of the mean, without the counted atoms
        ("counted_mean", "f8"),
        ("variance", "f8"),  # with the counted atoms
        ("beyond", "f8"),  # the rate of larger jumps, with the counted atoms
        ("on_lattice", "?"),
    ],
    align=True,
)


class Laws(NamedTuple):
    """`ranks` has, for each law and side, the rate of the largest 0, 1, 2, ... pieces, without counted atoms.

    `guides` shortens the search in it: entry j has the piece that holds the highest rank with `guide_index` j.
    """

    table: JumpTable
    laws: Records
    rows: Records
    ranks: Floats
    guides: NDArray[np.int32]


@inline
def half_octaves(time: float) -> int:
    """About 2 log2(time), from a double's exponent and its first bit."""
    return int(np.float64(time).view(np.int64) >> 51)


@inline
def shortest_in(index: int) -> float:
    return np.int64(max(index, 0) << 51).view(np.float64)


@inline
def longest_in_row(law: Record, row: int) -> float:
    return shortest_in(half_octaves(law.longest) - (row - law.first_row) + 1)


@inline
def guide_index(law: Record, side: int, rank: float) -> int:
    below = law.highest_rank[side] - int(np.float64(rank).view(np.int64) >> 49)
    return min(GUIDES_PER_ROW * law.first_row + max(below, 0), GUIDES_PER_ROW * (law.last_row + 1) - 2)
