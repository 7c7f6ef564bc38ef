"""Drawing from a law's tables: an increment in constant time, and single jumps."""

import math

import numpy as np

from bigjump.compiling.jit import helper, inline
from bigjump.estimators.common.kernels.tables import Record
from bigjump.estimators.common.kernels.variates import exponential, normal, poisson, uniform
from bigjump.estimators.guided.kernels.gaussian import gaussian_within
from bigjump.estimators.guided.kernels.laws import Laws, guide_index, half_octaves
from bigjump.estimators.guided.kernels.measures import DOWN, UP, direction, tilted_size
from bigjump.tasks.generator import State

_INVERTED = 24.0  # up to this mean, searching the distribution function is quicker than rejection
_NORMAL = 1e8  # from this mean on, a normal law with the right skewness is exact to 1e-9
_RECIPROCALS = 1 / np.arange(1.0, 129.0)
# What the steps of a path have left of rounding to the lattice: the sum's distance from it, and the variance taken off.
ROUNDING = [("off_lattice", "f8"), ("sheppard", "f8")]


@inline
def row_index(law: Record, time: float) -> int:
    return min(law.first_row + max(half_octaves(law.longest) - half_octaves(time), 0), law.last_row)


@inline
def row_for(laws: Laws, law: Record, time: float) -> Record:
    return laws.rows[row_index(law, time)]


@inline
def increment(rng: State, laws: Laws, law: Record, time: float) -> float:
    row = row_for(laws, law, time)
    return small_jumps(rng, laws, row, time) + _large_jumps(rng, laws, law, row, time)


@helper
def increment_within(
    rng: State, laws: Laws, law: Record, time: float, low: float, high: float, aim: float, thinned: bool
) -> tuple[float, float]:
    """An increment that counts only from `low` to `high`, and its log likelihood ratio, which is -inf outside them.

    Its Gaussian part is drawn last, within that range and under the tilt `aim`: see gaussian.py, also for `thinned`.
    """
    row = row_for(laws, law, time)
    variance, log_weight = row.variance * time, 0.0
    aimed = variance > 0 and not row.span
    step = _summed(rng, laws, row, time, 0.0 if aimed else _gaussian(rng, row, time))
    step += _large_jumps(rng, laws, law, row, time)
    if aimed:
        noise, log_weight = gaussian_within(rng, variance, law.tilt - aim, low - step, high - step, thinned)
        step += noise
    elif not low <= step <= high:
        log_weight = -math.inf
    return step, log_weight + law.exponent * time - law.tilt * step


@inline
def small_jumps(rng: State, laws: Laws, row: Record, time: float) -> float:
    """The drift, the Brownian part and the jumps below the row's cutoffs, but for the counted atoms."""
    return _summed(rng, laws, row, time, _gaussian(rng, row, time))


@inline
def part_of_small_jumps(rng: State, laws: Laws, row: Record, time: float, rounding: Record) -> float:
    """`small_jumps` for a step that may be far shorter than its row's length. `rounding` has the fields of ROUNDING.

    Rounding each such step to the lattice would change the law of their sum, so it is the sum that is rounded.
    """
    if not row.span:
        return small_jumps(rng, laws, row, time)
    taken = min(row.variance * time, row.span * row.span / 12 - rounding.sheppard)
    gaussian = math.sqrt(row.variance * time - taken) * normal(rng)
    slope = laws.table.drift * time
    total = rounding.off_lattice + _unrounded(rng, row, time, gaussian) - slope
    whole = row.span * np.rint(total / row.span)
    rounding.off_lattice, rounding.sheppard = total - whole, rounding.sheppard + taken
    return slope + whole


@inline
def _gaussian(rng: State, row: Record, time: float) -> float:
    # Rounding to a lattice adds the rest (Sheppard).
    variance = row.variance * time - row.span * row.span / 12
    return math.sqrt(variance) * normal(rng) if variance > 0 else 0.0


@inline
def _summed(rng: State, laws: Laws, row: Record, time: float, gaussian: float) -> float:
    total = _unrounded(rng, row, time, gaussian)
    if row.span > 0:
        slope = laws.table.drift * time
        return slope + row.span * np.rint((total - slope) / row.span)
    return total


@inline
def _unrounded(rng: State, row: Record, time: float, gaussian: float) -> float:
    total = gaussian
    for k in range(4):
        if row.rate[k] > 0:
            total += row.size[k] * _surplus(rng, row.rate[k] * time)
    return total + row.drift * time


@inline
def _large_jumps(rng: State, laws: Laws, law: Record, row: Record, time: float) -> float:
    """The counted atoms, and the jumps above the row's cutoffs."""
    total = 0.0
    for k in range(law.atoms):
        total += law.atom_size[k] * poisson_count(rng, law.atom_rate[k] * time)
    # A jump's rank is the rate of all larger ones. Ranks are the arrivals of a Poisson process of rate `time`.
    gap = 1.0 / time
    for side in range(2):
        rank = exponential(rng) * gap if row.drawn[side] > 0 else 0.0
        while rank < row.drawn[side]:
            total += jump_at(rng, laws, law, side, rank)
            rank += exponential(rng) * gap
    return total


@inline
def one_jump(rng: State, laws: Laws, law: Record, row: Record, rank: float) -> float:
    """The jump at a `rank` that is uniform up to the rate of those that the row draws, and of the counted atoms."""
    side = UP if rank < row.drawn[UP] else DOWN
    if side == DOWN:
        rank -= row.drawn[UP]
    if rank < row.drawn[side]:
        return jump_at(rng, laws, law, side, rank)
    rank -= row.drawn[DOWN]
    for k in range(law.atoms):
        rank -= law.atom_rate[k]
        if rank < 0:
            return law.atom_size[k]
    return 0.0  # only by rounding


@inline
def jump_at(rng: State, laws: Laws, law: Record, side: int, rank: float) -> float:
    entry, sign = np.uint64(guide_index(law, side, rank)), direction(side)
    least, most = laws.guides[entry + np.uint64(1), side], laws.guides[entry, side]
    first = law.first_rank[side]
    index, count = first + least, max(most - least + 1, 2)
    while count > 1:
        half = count >> 1
        index += half if laws.ranks[np.uint64(index + half)] <= rank else 0
        count -= half
    start = laws.ranks[np.uint64(index)]
    share = (rank - start) / (laws.ranks[np.uint64(index + 1)] - start)
    piece = laws.table.pieces[np.uint64(law.stop[side] - 1 - (index - first))]
    return sign * tilted_size(rng, piece, sign * law.tilt, share)


@inline
def poisson_count(rng: State, mean: float) -> float:
    return np.rint(mean + _surplus(rng, mean))


@inline
def _surplus(rng: State, mean: float) -> float:
    """A Poisson count less its mean."""
    if mean < _INVERTED:
        left = uniform(rng)
        if left < 1.0 - mean:
            return -mean
        term, count = math.exp(-mean), 0
        while left >= term and count < len(_RECIPROCALS):
            left -= term
            term *= mean * _RECIPROCALS[count]
            count += 1
        return count - mean
    if mean < _NORMAL:
        return poisson(rng, mean) - mean
    z = normal(rng)
    surplus = math.sqrt(mean) * z + (z * z - 1) / 6
    return np.rint(mean + surplus) - mean if mean < 1e14 else surplus
