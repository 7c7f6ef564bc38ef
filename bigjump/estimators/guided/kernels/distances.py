"""For each length of stick, how far it will almost never move, how far seldom, and how far typically."""

import math

from bigjump.compiling.jit import helper, inline
from bigjump.estimators.common.kernels.tables import Record, Records
from bigjump.estimators.guided.kernels.laws import Laws, longest_in_row
from bigjump.estimators.guided.kernels.measures import DOWN, UP, direction

# A stick may be left unbroken if the chance that it crosses, and ends below the level, is under about 1e-8.
# Either Bernstein's inequality gives exp(-_BERNSTEIN) for the crossing, or Pruitt's gives _PRUITT for moving
# that far at all, and about its square root for then falling back.
_BERNSTEIN, _PRUITT = 20.0, 5e-6
# A distance is unlikely where it takes a jump with less than such a chance, and over so many standard deviations.
_UNLIKELY = ((0.03, 2.0), (0.002, 3.0))
_TYPICAL = 0.5  # a typical stick lacks the largest jumps, of which it expects this many on each side


@helper
def find_safe(laws: Laws, law: Record, cuts: Records) -> None:
    """Each row's safe distance, for its longest length."""
    first, stop = laws.table.first, law.stop
    bounded = rare = stop[UP]
    rare_drop = stop[DOWN]
    for r in range(law.first_row, law.last_row + 1):
        row, time = laws.rows[r], longest_in_row(law, r)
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


@helper
def find_unlikely(laws: Laws, law: Record, side: int, k: int, cuts: Records) -> None:
    """Each row's k-th unlikely distance in one direction."""
    (chance, deviations), index, other = _UNLIKELY[k], law.stop[side], 1 - side
    for r in range(law.first_row, law.last_row + 1):
        row, time = laws.rows[r], longest_in_row(law, r)
        index = _rarer_than(chance / time, cuts, laws.table.first[side], index)
        along, against = cuts[index], cuts[law.stop[other] - row.pieces[other]]
        mean, deviation = _spread(laws, law, against if side else along, along if side else against, time)
        row.unlikely[side, k] = max(direction(side) * mean, 0.0) + max(along.size, deviations * deviation)


@helper
def find_typical(laws: Laws, law: Record, cuts: Records) -> None:
    rises, drops = law.stop[UP], law.stop[DOWN]
    for r in range(law.first_row, law.last_row + 1):
        row, time = laws.rows[r], longest_in_row(law, r)
        rises = _rarer_than(_TYPICAL / time, cuts, laws.table.first[UP], rises)
        drops = _rarer_than(_TYPICAL / time, cuts, laws.table.first[DOWN], drops)
        row.travel, row.deviation = _spread(laws, law, cuts[rises], cuts[drops], time)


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
