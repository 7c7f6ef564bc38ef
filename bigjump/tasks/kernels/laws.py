"""Tables from which an increment of a tilted, truncated process takes the same time whatever its length.

A law is the process without its jumps from some piece on, on each side, and with the rest tilted by exp(theta x).
For each half octave of lengths t it has a row, with a cutoff for each side. Jumps above the cutoff are drawn.
Those below it become a Gaussian and two compensated Poisson atoms: the Gauss-Radau rule for x^2 nu(dx) with a
node at 0, which matches cumulants 2 to 6. docs/method.md has the accuracy.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.levy.base import Floats
from bigjump.tasks.kernels.jit import helper, inline, kernel
from bigjump.tasks.kernels.measures import DOWN, UP, JumpTable, direction, growth, node_count, node_weight
from bigjump.tasks.kernels.tables import Record, Records

GUIDES_PER_ROW = 4  # so eight to an octave of ranks
MOST_COUNTED = 12  # a side with no more atoms than this has the jumps of each counted exactly

# A rule makes the law lumpy on the scale of its atoms. It may be used once the jumps that are drawn, the Gaussian
# and the other atom damp those lumps by exp(-_DAMPING), and the small jumps' variance is _SMOOTH cutoffs squared;
# or once the drawn jumps alone do that damping.
_DAMPING, _SMOOTH = 14.0, 3.0
# Lumps far finer than anything that the event asks about do less harm. With at least _FEWEST jumps drawn, each factor
# of e by which the cutoff is finer counts as one more, and _FINE_DAMPING does.
_FEWEST, _FINE_DAMPING = 2.0, 12.0
_RULE_COST = 4.0  # in jumps: where no more than this many lie below the cutoff, they are drawn too
_CUTOFF_STEP = 1.15  # cutoffs are tried where the rate above them has grown by this factor

# A stick may be left unbroken if the chance that it crosses, and ends below the level, is under about 1e-8.
# Either Bernstein's inequality gives exp(-_BERNSTEIN) for the crossing, or Pruitt's gives _PRUITT for moving
# that far at all, and about its square root for then falling back.
_BERNSTEIN, _PRUITT = 20.0, 5e-6
# A crossing is doubtful where it takes a jump with less than such a chance, and over so many standard deviations.
_DOUBTS = ((0.03, 2.0), (0.002, 3.0))

LAW = np.dtype(
    [
        ("tilt", "f8"),
        ("stop", "i8", 2),  # on each side, the first piece that is left out
        ("longest", "f8"),  # the length that the first row serves
        ("first_row", "i8"),
        ("last_row", "i8"),  # draws every jump, and serves all shorter lengths too
        ("first_rank", "i8", 2),
        ("highest_rank", "i8", 2),  # in eighths of an octave
        ("exponent", "f8"),  # psi(theta) = log E exp(theta X(1)), before tilting
        ("mean", "f8"),
        ("variance", "f8"),
        ("rate", "f8"),  # of all jumps
        ("atoms", "i8"),
        ("atom_size", "f8", 2 * MOST_COUNTED),
        ("atom_rate", "f8", 2 * MOST_COUNTED),
    ]
)

ROW = np.dtype(
    [
        ("pieces", "i8", 2),  # how many pieces, from the largest, are drawn on each side
        ("drawn", "f8", 2),  # and their rate
        ("size", "f8", 4),  # the rules' atoms, with their signs
        ("rate", "f8", 4),
        ("drift", "f8"),
        ("variance", "f8"),
        ("span", "f8"),  # if not 0, the jumps below the cutoffs add up to a multiple of this
        ("safe", "f8"),  # a stick that starts this far below the level need not be broken
        ("doubtful", "f8", len(_DOUBTS)),
    ]
)

# What lies below a cutoff, and above it.
_CUT = np.dtype(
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


class _Rule(NamedTuple):
    inner: float
    inner_rate: float
    outer: float
    outer_rate: float
    variance: float


@inline
def half_octaves(time: float) -> int:
    """About 2 log2(time), from a double's exponent and its first bit."""
    return int(np.float64(time).view(np.int64) >> 51)


@inline
def _shortest_in(index: int) -> float:
    return np.int64(max(index, 0) << 51).view(np.float64)


@inline
def guide_index(law: Record, side: int, rank: float) -> int:
    below = law.highest_rank[side] - int(np.float64(rank).view(np.int64) >> 49)
    return min(GUIDES_PER_ROW * law.first_row + max(below, 0), GUIDES_PER_ROW * (law.last_row + 1) - 2)


@kernel
def fill_laws(laws: Laws) -> None:
    """Complete the laws whose tilt, stops, longest length and places in `rows` and `ranks` are set."""
    cuts = np.zeros(len(laws.table.pieces), _CUT)
    for law in laws.laws:
        law.exponent = law.tilt * (laws.table.drift + law.tilt * laws.table.variance / 2)
        law.mean = laws.table.drift + law.tilt * laws.table.variance
        law.variance = laws.table.variance
        for row in laws.rows[law.first_row : law.last_row + 1]:
            row.drift, row.variance, row.span = law.mean, law.variance, laws.table.span
        for side in range(2):
            _integrate(laws, law, side, cuts)
            _fill_guides(laws, law, side)
            _choose_cutoffs(laws, law, side, cuts)
        _find_distances(laws, law, cuts)


@helper
def _integrate(laws: Laws, law: Record, side: int, cuts: Records) -> None:
    """Fill one side's cuts and ranks, and add its part to the law's totals."""
    pieces, first, stop = laws.table.pieces, laws.table.first[side], law.stop[side]
    sign, ranks = direction(side), laws.ranks[law.first_rank[side] :]
    tilt, shift, curvature, uncounted = sign * law.tilt, 0.0, 0.0, 0.0
    cuts[first].mean, cuts[first].on_lattice = pieces[first].compensator, True
    for i in range(first, stop):
        piece, below, cut = pieces[i], cuts[i], cuts[i + 1]
        cut.size, cut.variance, cut.counted_mean = piece.high, below.variance, below.counted_mean
        cut.on_lattice = below.on_lattice and piece.low == piece.high
        shrink = below.size / cut.size
        scale = shrink * shrink
        for k in range(5):
            cut.moments[k], scale = below.moments[k] * scale, scale * shrink
        rate = 0.0
        for node in range(node_count(piece)):
            size, mass = piece.nodes[node], piece.rate * node_weight(piece, node)
            grown, excess = growth(tilt * size)
            curvature += mass * excess
            rate += mass * grown
            cut.variance += mass * grown * size * size
            if not piece.counted:
                shift += mass * size * (excess + tilt * size if grown > 0.5 else grown - 1.0)
                share = size / cut.size
                power = mass * grown * share * share
                for k in range(5):
                    cut.moments[k] += power
                    power *= share
        if piece.counted:
            law.atom_size[law.atoms], law.atom_rate[law.atoms] = sign * piece.high, rate
            law.atoms += 1
            uncounted += piece.rate * piece.mean
            cut.counted_mean += rate * piece.high
        cut.mean = (pieces[i + 1].compensator - uncounted) + shift
        below.beyond, ranks[stop - i] = rate, 0.0 if piece.counted else rate
    cuts[stop].beyond = 0.0
    for i in range(stop - 1, first - 1, -1):
        cuts[i].beyond += cuts[i + 1].beyond
        ranks[stop - i] += ranks[stop - i - 1]
    law.exponent += curvature + tilt * pieces[stop].compensator
    law.mean += sign * (cuts[stop].mean + cuts[stop].counted_mean)
    law.variance += cuts[stop].variance
    law.rate += cuts[first].beyond


@helper
def _fill_guides(laws: Laws, law: Record, side: int) -> None:
    ranks, count = laws.ranks[law.first_rank[side] :], law.stop[side] - laws.table.first[side]
    law.highest_rank[side] = np.float64(ranks[count]).view(np.int64) >> 49
    entry = GUIDES_PER_ROW * law.first_row
    for piece in range(count - 1, -1, -1):
        while entry <= guide_index(law, side, ranks[piece]):
            laws.guides[entry, side], entry = piece, entry + 1


@helper
def _choose_cutoffs(laws: Laws, law: Record, side: int, cuts: Records) -> None:
    """Give each row the largest cutoff on this side that is accurate for the row's shortest length."""
    first, stop, sign = laws.table.first[side], law.stop[side], direction(side)
    ranks = laws.ranks[law.first_rank[side] :]
    index, rule = stop, _rule(cuts[stop])
    # The answer is smooth on this scale: no finer than the event's, the tilt's or the path's own.
    typical = stop
    while typical > first and law.longest * cuts[typical - 1].beyond < 1:
        typical -= 1
    spread = max(cuts[typical].size, math.sqrt(law.longest * laws.table.variance))
    scale = min(laws.table.resolution, 1 / abs(law.tilt), spread)
    for r in range(law.first_row, law.last_row + 1):
        time = _shortest_in(half_octaves(law.longest) - (r - law.first_row)) if r < law.last_row else 0.0
        while index > first:
            drawn = ranks[stop - index]
            if time * (ranks[stop - first] - drawn) <= _RULE_COST:
                index = first
            elif _is_accurate(rule, cuts[index], drawn, laws.table.variance, time, scale):
                break
            else:
                index -= 1
                while index > first and ranks[stop - index + 1] <= _CUTOFF_STEP * drawn:
                    index -= 1
            rule = _rule(cuts[index])
        row = laws.rows[r]
        row.pieces[side], row.drawn[side] = stop - index, ranks[stop - index]
        row.size[2 * side], row.rate[2 * side] = sign * rule.outer, rule.outer_rate
        row.size[2 * side + 1], row.rate[2 * side + 1] = sign * rule.inner, rule.inner_rate
        row.drift += sign * cuts[index].mean
        row.variance += rule.variance
        row.span *= cuts[index].on_lattice


@helper
def _rule(cut: Record) -> _Rule:
    """The nodes are those of Gauss's two-point rule for x^3 nu(dx), from its mean, variance and skewness."""
    m = cut.moments
    if not m[4] > 0:
        return _Rule(0.0, 0.0, 0.0, 0.0, m[0] * cut.size**2)
    mean = m[2] / m[1]
    variance = m[3] / m[1] - mean * mean
    inner, outer, inner_share = mean, mean, 0.0
    if variance > 1e-8 * mean * mean:  # otherwise the skewness is all rounding, and one atom does
        lean = (m[4] / m[1] - mean * (mean * mean + 3 * variance)) / variance / 2
        outer = mean + lean + math.sqrt(lean * lean + variance)
        inner = max(mean - variance / (outer - mean), 1e-9 * mean)
        inner_share = (outer - mean) / (outer - inner)
    inner_variance, outer_variance = m[1] * inner_share / inner, m[1] * (1 - inner_share) / outer
    left = max(m[0] - inner_variance - outer_variance, 0.0) * cut.size**2
    return _Rule(
        inner * cut.size, inner_variance / inner**2, outer * cut.size, outer_variance / outer**2, left
    )


@helper
def _is_accurate(rule: _Rule, cut: Record, drawn: float, brownian: float, time: float, scale: float) -> bool:
    if time * drawn >= _DAMPING:
        return True
    if cut.size < scale and time * drawn >= max(_FINE_DAMPING - math.log(scale / cut.size), _FEWEST):
        return True
    if time * (cut.moments[0] + brownian / cut.size**2) < _SMOOTH:
        return False
    for period in (rule.outer, rule.outer / 2, rule.inner):  # where an atom's characteristic function recurs
        u = 2 * math.pi / period
        damping = drawn + (rule.variance + brownian) * u * u / 2
        damping += rule.inner_rate * (1 - math.cos(u * rule.inner)) + rule.outer_rate * (
            1 - math.cos(u * rule.outer)
        )
        if time * damping < _DAMPING:
            return False
    return True


@helper
def _find_distances(laws: Laws, law: Record, cuts: Records) -> None:
    """Each row's safe and doubtful distances, for its longest length."""
    first, stop = laws.table.first, law.stop
    bounded = rare = unusual = unlikely = stop[UP]
    rare_drop = stop[DOWN]
    for r in range(law.first_row, law.last_row + 1):
        row, time = laws.rows[r], _shortest_in(half_octaves(law.longest) - (r - law.first_row) + 1)
        small_drops = cuts[stop[DOWN] - row.pieces[DOWN]]  # leaving out the others only lifts the path

        bounded = _rarer_than(math.exp(-_BERNSTEIN) / time, cuts, first[UP], bounded)
        mean, deviation = _spread(laws, law, cuts[bounded], small_drops, time)
        bernstein = (
            max(mean, 0.0) + math.sqrt(2 * _BERNSTEIN) * deviation + _BERNSTEIN * cuts[bounded].size * 2 / 3
        )

        rare = _rarer_than(_PRUITT / time, cuts, first[UP], rare)
        rare_drop = _rarer_than(_PRUITT / time, cuts, first[DOWN], rare_drop)
        mean, deviation = _spread(laws, law, cuts[rare], cuts[rare_drop], time)
        pruitt = max(cuts[rare].size, cuts[rare_drop].size, (deviation + abs(mean)) / math.sqrt(_PRUITT))
        row.safe = min(bernstein, pruitt)

        unusual = _rarer_than(_DOUBTS[0][0] / time, cuts, first[UP], unusual)
        unlikely = _rarer_than(_DOUBTS[1][0] / time, cuts, first[UP], unlikely)
        for k in range(len(_DOUBTS)):
            rises = cuts[unlikely if k else unusual]
            mean, deviation = _spread(laws, law, rises, small_drops, time)
            row.doubtful[k] = max(mean, 0.0) + max(rises.size, _DOUBTS[k][1] * deviation)


@inline
def _rarer_than(rate: float, cuts: Records, first: int, index: int) -> int:
    """The lowest cut, from `index` down, above which jumps are rarer than `rate`."""
    while index > first and cuts[index - 1].beyond < rate:
        index -= 1
    return index


@helper
def _spread(laws: Laws, law: Record, rises: Record, drops: Record, time: float) -> tuple[float, float]:
    """The mean and standard deviation of an increment without the jumps above two cuts."""
    table = laws.table
    mean = (
        table.drift
        + law.tilt * table.variance
        + rises.mean
        + rises.counted_mean
        - drops.mean
        - drops.counted_mean
    )
    return time * mean, math.sqrt(time * (table.variance + rises.variance + drops.variance))
