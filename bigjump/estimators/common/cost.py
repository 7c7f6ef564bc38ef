"""What an exact path costs, for the estimators that draw every jump."""

import math

MOST_JUMPS = 3e8  # in the deepest of a replicate's randomised levels: a second or two


def path_cost(jumps: float, stretches: float = 1.0) -> float:
    """The work, in draws, of an exact path with this many jumps in all (see kernels/coupled.py)."""
    each = jumps / stretches
    return stretches * (14 + 9 * min(each, 3.0) + 28 * math.log(max(each / 6, 1.0))) + 2 * jumps
