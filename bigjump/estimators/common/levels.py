"""A process at a series of cutoffs: each level turns one more band of small jumps from Brownian motion to jumps."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bigjump.estimators.common.crossing import Crossing
from bigjump.estimators.common.pieces import Pieces, cut, join

if TYPE_CHECKING:
    from bigjump.estimators.common.kernels.tables import Jumps, Records


def both_sides(
    crossing: Crossing, cutoff: float, up_to: float, down_to: float, edges: ArrayLike = ()
) -> Pieces:
    """The jumps from `cutoff` up to a limit on each side, as one table of signed sizes."""
    decisive_size = crossing.decisive_size or 1.0
    rises, drops = crossing.worthless_sizes()
    return join(
        cut(crossing.up, cutoff, up_to, decisive_size, rises, edges),
        cut(crossing.down, cutoff, down_to, decisive_size, drops, edges).downward(),
    )


def coupled(
    crossing: Crossing, cutoffs: Sequence[float], up_to: float, down_to: float = math.inf
) -> tuple["Jumps", "Records"]:
    """Tables for the crossing's process without its big jumps. The cutoffs descend from within both limits.

    Pair 0 is the process at the first cutoff, alone. Pair l couples those at cutoffs l - 1 and l.
    """
    from bigjump.estimators.common.kernels.coupled import PAIR
    from bigjump.estimators.common.kernels.tables import jumps

    pieces = both_sides(crossing, cutoffs[-1], up_to, down_to, cutoffs)
    pairs = np.zeros(len(cutoffs), PAIR)
    rates = []
    for level, cutoff in enumerate(cutoffs):
        coarser = cutoffs[max(level - 1, 0)]
        up, down = (
            [side.moment(power, cutoff, coarser) for power in (1, 2)] for side in (crossing.up, crossing.down)
        )
        variance = crossing.sigma**2 + crossing.small_variance(cutoff)
        pairs[level] = (
            crossing.drift(coarser),
            variance,
            2 * level,
            2 * level + 1,
            up[0] - down[0],
            up[1] + down[1],
        )
        rates += [
            np.where(part, pieces.rate, 0.0)
            for part in (pieces.within(coarser), pieces.within(cutoff, coarser))
        ]
    return jumps(pieces.size, rates), pairs
