"""Filling in the laws of laws.py: their integrals under the tilt, and then their rows."""

import numpy as np

from bigjump.compiling.jit import helper, kernel
from bigjump.estimators.common.kernels.tables import Record, Records
from bigjump.estimators.guided.kernels.cutoffs import choose_cutoffs
from bigjump.estimators.guided.kernels.distances import find_safe, find_typical, find_unlikely
from bigjump.estimators.guided.kernels.laws import CUT, GUIDES_PER_ROW, UNLIKELY_LEVELS, Laws, guide_index
from bigjump.estimators.guided.kernels.measures import direction, first_steep, growth, node_count, node_weight


@kernel
def fill_laws(laws: Laws) -> None:
    """Complete the laws whose tilt, stops, longest length and places in `rows` and `ranks` are set."""
    cuts = np.zeros(len(laws.table.pieces), CUT)
    for law in laws.laws:
        law.exponent = law.tilt * (laws.table.drift + law.tilt * laws.table.variance / 2)
        law.mean = laws.table.drift + law.tilt * laws.table.variance
        law.variance = laws.table.variance
        for row in laws.rows[law.first_row : law.last_row + 1]:
            row.drift, row.variance, row.span = law.mean, law.variance, laws.table.span
        for side in range(2):
            _integrate(laws, law, side, cuts)
            _fill_guides(laws, law, side)
            choose_cutoffs(laws, law, side, cuts)
        find_safe(laws, law, cuts)
        find_typical(laws, law, cuts)
        for side in range(2):
            for k in range(UNLIKELY_LEVELS):
                find_unlikely(laws, law, side, k, cuts)


@helper
def _integrate(laws: Laws, law: Record, side: int, cuts: Records) -> None:
    """Fill one side's cuts and ranks, and add its part to the law's totals."""
    pieces, first, stop = laws.table.pieces, laws.table.first[side], law.stop[side]
    sign, ranks = direction(side), laws.ranks[law.first_rank[side] :]
    tilt, steep = sign * law.tilt, first_steep(laws.table, side, law.tilt)
    exponent, shift = 0.0, 0.0  # what the pieces add to psi and to the uncounted mean, beyond the compensator
    cuts[first].mean, cuts[first].on_lattice = pieces[first].compensator, True
    for i in range(first, stop):
        piece, below, cut = pieces[i], cuts[i], cuts[i + 1]
        _carry(below, cut, piece)
        rate = 0.0
        for node in range(node_count(piece)):
            size, mass = piece.nodes[node], piece.rate * node_weight(piece, node)
            grown, excess = growth(tilt * size)
            rate += mass * grown
            cut.variance += mass * grown * size * size
            exponent += mass * (excess if i < steep else grown - 1.0)
            if piece.counted:
                shift -= mass * size if i < steep else 0.0
                continue
            shift += mass * size * (excess + tilt * size if i < steep else grown)
            share = size / cut.size
            power = mass * grown * share * share
            for k in range(5):
                cut.moments[k] += power
                power *= share
        if piece.counted:
            law.atom_size[law.atoms], law.atom_rate[law.atoms] = sign * piece.high, rate
            law.atoms += 1
            cut.counted_mean += rate * piece.high
        cut.mean = pieces[min(i + 1, steep)].compensator + shift
        below.beyond, ranks[stop - i] = rate, 0.0 if piece.counted else rate
    cuts[stop].beyond = 0.0
    for i in range(stop - 1, first - 1, -1):
        cuts[i].beyond += cuts[i + 1].beyond
        ranks[stop - i] += ranks[stop - i - 1]
    law.exponent += exponent + tilt * pieces[min(stop, steep)].compensator
    law.mean += sign * (cuts[stop].mean + cuts[stop].counted_mean)
    law.variance += cuts[stop].variance


@helper
def _carry(below: Record, cut: Record, piece: Record) -> None:
    """Begin the cut above a piece with the sums of the one below it."""
    cut.size, cut.variance, cut.counted_mean = piece.high, below.variance, below.counted_mean
    cut.on_lattice = below.on_lattice and piece.low == piece.high
    shrink = below.size / cut.size
    scale = shrink * shrink
    for k in range(5):
        cut.moments[k], scale = below.moments[k] * scale, scale * shrink


@helper
def _fill_guides(laws: Laws, law: Record, side: int) -> None:
    ranks, count = laws.ranks[law.first_rank[side] :], law.stop[side] - laws.table.first[side]
    law.highest_rank[side] = np.float64(ranks[count]).view(np.int64) >> 49
    entry = GUIDES_PER_ROW * law.first_row
    for piece in range(count - 1, -1, -1):
        while entry <= guide_index(law, side, ranks[piece]):
            laws.guides[entry, side], entry = piece, entry + 1
