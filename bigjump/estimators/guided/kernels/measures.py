"""The jump measures as `guided` reads them, and integrals over their pieces under an exponential tilt."""

import math
from typing import NamedTuple

import numpy as np

from bigjump.compiling.jit import helper, inline
from bigjump.estimators.common.kernels.tables import Record, Records
from bigjump.estimators.common.kernels.variates import exponential, uniform
from bigjump.estimators.common.pieces import TERMS
from bigjump.tasks.generator import State

UP, DOWN = 0, 1

NODES = 8
GAUSS_POINTS, GAUSS_WEIGHTS = (values / 2 for values in np.polynomial.legendre.leggauss(NODES))

PIECE = np.dtype(
    [
        ("low", "f8"),
        ("high", "f8"),
        ("rate", "f8"),
        ("size", "f8", TERMS),  # the quantile function's coefficients
        ("nodes", "f8", NODES),  # sizes for Gauss's rule, whose mean is the piece's own
        ("mean", "f8"),
        ("variance", "f8"),
        ("log_rate", "f8"),
        ("compensator", "f8"),  # this side's share of the mean of X, without this piece and the larger ones
        ("lumpy_until", "f8"),  # in shorter sticks its jumps must be drawn: see guided/lumps.py
        ("sharp", "?"),  # an atom, or part of a narrow law
        ("counted", "?"),  # an atom whose jumps are always counted exactly
    ],
    align=True,
)


class JumpTable(NamedTuple):
    """A process with its jumps in pieces: the upward ones by size, then the downward ones by size.

    Side s has the pieces from `first[s]` up to `stop[s]`. The record at `stop[s]` holds a compensator only.
    Without the pieces from i and j on, E X(1) is `drift + pieces[i].compensator - pieces[j].compensator`.
    """

    pieces: Records
    first: tuple[int, int]
    stop: tuple[int, int]
    drift: float
    variance: float  # of the Brownian part, and of the jumps that are too small to tabulate
    resolution: float  # the shortest distance that the event asks about
    clearance: float  # the answer is known to be smooth in the limits on this scale
    span: float  # if not 0, all uncounted atoms are multiples of this, and there is no Brownian part
    smoothed: tuple[float, float]  # the period of any lumps that long sticks lose, and the bias from that


@inline
def direction(side: int) -> float:
    return 1.0 - 2.0 * side


@inline
def node_count(piece: Record) -> int:
    return 1 if piece.low == piece.high else NODES


@inline
def node_weight(piece: Record, node: int) -> float:
    return 1.0 if piece.low == piece.high else GAUSS_WEIGHTS[node]


@inline
def growth(y: float) -> tuple[float, float]:
    """exp(y), and exp(y) - 1 - y without cancellation."""
    if abs(y) < 0.01:
        excess = y * y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720)))))
        return 1.0 + y + excess, excess
    grown = math.exp(y)
    return grown, grown - 1.0 - y


@helper
def first_steep(table: JumpTable, side: int, tilt: float) -> int:
    """The first piece whose sizes the tilt changes by more than a factor of e.

    In psi, only the jumps before it are compensated. The mean of the others may be huge, and would have to cancel.
    """
    low, high = table.first[side], table.stop[side]
    while low < high:
        middle = (low + high) // 2
        if abs(tilt) * table.pieces[middle].high > 1:
            high = middle
        else:
            low = middle + 1
    return low


@inline
def favoured_edge(piece: Record, tilt: float) -> float:
    return piece.high if tilt > 0 else piece.low


@inline
def log_tilted_rate(piece: Record, tilt: float) -> float:
    """The logarithm of the integral of exp(tilt x) over the piece, which may itself overflow."""
    edge, share = favoured_edge(piece, tilt), 0.0
    for node in range(node_count(piece)):
        share += node_weight(piece, node) * math.exp(tilt * (piece.nodes[node] - edge))
    return piece.log_rate + math.log(max(share, 1e-300)) + tilt * edge


@inline
def tilted_size(rng: State, piece: Record, tilt: float, share: float) -> float:
    """A size in the piece, with density proportional to exp(tilt x). `share` is uniform on [0, 1]."""
    while True:
        t, c = share - 0.5, piece.size
        square = t * t
        size = (c[0] + c[1] * t) + (c[2] + c[3] * t) * square
        size += ((c[4] + c[5] * t) + (c[6] + c[7] * t) * square) * (square * square)
        if tilt == 0 or exponential(rng) >= tilt * (favoured_edge(piece, tilt) - size):
            return size
        share = uniform(rng)


@inline
def log_sum(a: float, b: float) -> float:
    """log(exp(a) + exp(b))."""
    larger = max(a, b)
    return larger + math.log1p(math.exp(-abs(a - b))) if abs(larger) < math.inf else larger
