"""When a cell has reached its precision.

A cell is drawn up to a checkpoint, and the moments of exactly those replicates give either a stop or the next
checkpoint. So the stop depends on the samples in index order alone, and nothing beyond it is ever drawn.
"""

import math
from collections.abc import Mapping
from typing import Any

from bigjump.storage.format.moments import Rows
from bigjump.tasks import BLOCK
from bigjump.tasks.method import missable

FIRST_CHECKPOINT = 4 * BLOCK
# An effective sample size below this never stops a cell, so a few lucky hits cannot.
LEAST_EFFECTIVE = 50
_SLIGHT = 0.009  # just inside what the summary trusts
_NOTHING = 1e-300  # no number of replicates shows an answer below this
_LEAST_GROWTH, _MOST_GROWTH = 1.03, 8.0


def shortfall(moments: Rows, precision: float, facts: Mapping[str, Any]) -> tuple[float, float]:
    """By what factor the replicates must grow (1 or less: enough), and their effective number."""
    count, scale, spread = (float(moments[name]) for name in ("count", "scale", "m2"))
    if facts.get("exact") or 0 < facts.get("upper", 0.0) <= _NOTHING:
        return 0.0, count
    if count < 2 or not moments["mean"]:
        return math.inf, 0.0
    mean = abs(float(moments["mean"])) / scale
    effective = count * mean**2 / (spread / count + mean**2)
    if not effective:  # replicates of both signs have all but cancelled
        return math.inf, 0.0
    # Samples that are all equal rule out only what has a chance above about 3 in their count.
    factor = max(spread / (count - 1) / count / (mean * precision) ** 2, 3 / (count * precision))
    # What bounded replicates can have missed must be within the error bar, or slight beside the precision too.
    missed, error = missable(count, facts) / scale, math.sqrt(spread / (count - 1) / count)
    factor = max(
        factor, min((missed / error) ** 2 if error else math.inf, missed / (mean * min(precision, _SLIGHT)))
    )
    # Equal hits can give the least effective size exactly, and its last digits depend on the shard size.
    return max(factor, (LEAST_EFFECTIVE - 1e-6) / effective), effective


def next_checkpoint(moments: Rows, precision: float, facts: Mapping[str, Any]) -> int | None:
    """None if the cell stops here. Otherwise it aims a little short, as the factor is itself an estimate."""
    factor, effective = shortfall(moments, precision, facts)
    if factor <= 1:
        return None
    aim = factor / (1 + 2 / math.sqrt(max(effective, 1.0)))
    growth = min(max(aim, _LEAST_GROWTH), _MOST_GROWTH)
    return BLOCK * math.ceil(float(moments["count"]) * growth / BLOCK - 1e-6)
