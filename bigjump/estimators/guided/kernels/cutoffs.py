"""For each length of stick, the size below which jumps are summed by a Gauss-Radau rule, and that rule."""

import math
from typing import NamedTuple

from bigjump.compiling.jit import helper
from bigjump.estimators.common.kernels.tables import Record, Records
from bigjump.estimators.guided.kernels.laws import Laws, half_octaves, shortest_in
from bigjump.estimators.guided.kernels.measures import direction

# A rule makes the law lumpy on the scale of its atoms. It may be used once the jumps that are drawn, the Gaussian
# and the other atom damp those lumps by exp(-DAMPING), and the small jumps' variance is _SMOOTH cutoffs squared;
# or once the drawn jumps alone do that damping.
DAMPING, _SMOOTH = 14.0, 3.0
# Lumps far finer than anything that the event asks about do less harm. With at least _FEWEST jumps drawn, each factor
# of e by which the cutoff is finer counts as one more, and _FINE_DAMPING does.
_FEWEST, _FINE_DAMPING = 2.0, 12.0
# Of that scale. Taking smaller jumps for Gaussian moves a supremum by less than their size, and so the answer by
# less than this share.
_NEGLIGIBLE_SIZE = 1e-6
_RULE_COST = 4.0  # in jumps: where no more than this many lie below the cutoff, they are drawn too
_CUTOFF_STEP = 1.15  # cutoffs are tried where the rate above them has grown by this factor


class _Rule(NamedTuple):
    inner: float
    inner_rate: float
    outer: float
    outer_rate: float
    variance: float


@helper
def choose_cutoffs(laws: Laws, law: Record, side: int, cuts: Records) -> None:
    """Give each row the largest cutoff on this side that is accurate for the row's shortest length."""
    first, stop, sign = laws.table.first[side], law.stop[side], direction(side)
    ranks = laws.ranks[law.first_rank[side] :]
    index, rule = stop, _rule(cuts[stop])
    # The answer is smooth on this scale: no finer than the event's, the tilt's or the path's own.
    typical = stop
    while typical > first and law.longest * cuts[typical - 1].beyond < 1:
        typical -= 1
    spread = max(cuts[typical].size, math.sqrt(law.longest * laws.table.variance))
    scale = min(laws.table.clearance, 1 / abs(law.tilt), spread)
    first = _first_that_matters(law, cuts, first, stop, scale)
    for r in range(law.first_row, law.last_row + 1):
        time = shortest_in(half_octaves(law.longest) - (r - law.first_row)) if r < law.last_row else 0.0
        lumpy, summed_from = 0.0, stop
        while index > first:
            drawn = ranks[stop - index]
            while summed_from > index:  # jumps that keep their own lumps smooth away no others
                summed_from -= 1
                piece = laws.table.pieces[summed_from]
                if piece.sharp and time < piece.lumpy_until:
                    lumpy += ranks[stop - summed_from] - ranks[stop - summed_from - 1]
            if time * (ranks[stop - first] - drawn) <= _RULE_COST:
                index = first
            elif (
                time < laws.table.pieces[index - 1].lumpy_until
                or time * ranks[stop - index + 1] < law.least_drawn
            ):
                index -= 1
            elif _is_accurate(rule, cuts[index], drawn - lumpy, laws.table.variance, time, scale):
                break
            else:
                index -= 1
                while index > first and ranks[stop - index + 1] <= _CUTOFF_STEP * drawn:
                    index -= 1
            rule = _rule(cuts[index])
        if index == first:  # all that lies below is Gaussian, so that the row can be walked
            rule = _Rule(0.0, 0.0, 0.0, 0.0, cuts[first].moments[0] * cuts[first].size ** 2)
        row = laws.rows[r]
        row.cutoff[side] = cuts[index].size
        row.pieces[side], row.drawn[side] = stop - index, ranks[stop - index]
        row.size[2 * side], row.rate[2 * side] = sign * rule.outer, rule.outer_rate
        row.size[2 * side + 1], row.rate[2 * side + 1] = sign * rule.inner, rule.inner_rate
        row.drift += sign * cuts[index].mean
        row.variance += rule.variance
        if not cuts[index].on_lattice:
            row.span = 0.0
    law.rate += cuts[first].beyond


@helper
def _first_that_matters(law: Record, cuts: Records, first: int, stop: int, scale: float) -> int:
    """The first piece whose jumps are ever drawn. Far smaller ones than the answer can feel are always Gaussian."""
    index = first
    while index < stop and cuts[index + 1].size < _NEGLIGIBLE_SIZE * scale:
        index += 1
    return index if law.longest * (cuts[first].beyond - cuts[index].beyond) > _RULE_COST else first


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
    if time * drawn >= DAMPING:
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
        if time * damping < DAMPING:
            return False
    return True
