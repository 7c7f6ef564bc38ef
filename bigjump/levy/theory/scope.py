"""Whether a few big jumps are what causes an event. Cheap enough to ask of every cell.

The theory is about a growing scale n. A `Passage` has none, so the theory says nothing of it, for or against.
"""

import math

import numpy as np
from scipy import special

from bigjump.levy.events import Barrier, Passage, Problem, Ruin, highest_drift

DATED = "the level is watched only at dates, and the approximation and the proofs watch it all the time"

_COMMON = 0.1  # an event this likely is not rare
_LONG = (
    1e3  # stands in for an infinite horizon, in units of the time that the mean takes to fall by the level
)
_OCTAVES = 2.0 ** np.arange(-40, 1)


def big_jumps(problem: Problem) -> int:
    """l*: the fewest big jumps that bring the event about, with what the drift contributes."""
    event, mean = problem.event, problem.process.mean
    if isinstance(event, Passage):
        return 0
    if isinstance(event, Ruin):
        return event.big_jumps(mean)
    return sum(_barrier_jumps(event, mean))


def outside_theory(problem: Problem) -> tuple[str, ...]:
    """Why the large-deviation theory does not describe this problem; nothing if it does."""
    event, reasons = problem.event, obstacles(problem)
    if isinstance(event, Passage) or event.monitoring != "continuous":
        return reasons
    if not big_jumps(problem) or (reasons and event.horizon == math.inf):
        return reasons
    if _rough_probability(problem, event) > _COMMON:
        return (*reasons, "the event is not rare, as ordinary fluctuations reach it at this n")
    return reasons


def obstacles(problem: Problem) -> tuple[str, ...]:
    """Those reasons that no larger n removes."""
    process, event, count = problem.process, problem.event, big_jumps(problem)
    if isinstance(event, Passage):
        return ()
    if event.monitoring != "continuous":
        return (DATED,)
    if event.horizon == math.inf and event.b is not None:
        return ("the cap must hold for ever, as the horizon is infinite",)
    if event.horizon == math.inf and process.mean == 0:
        return ("the event is not rare, as a process with no drift reaches every level in the end",)
    if count == 0:
        return ("the event is not rare, as the drift alone brings it about",)
    sides = {"upward": process.up} | ({} if isinstance(event, Ruin) else {"downward": process.down})
    reasons = [
        f"the {name} jumps have light tails, with no power law" if side else f"there are no {name} jumps"
        for name, side in sides.items()
        if side.tail_index == math.inf
    ]
    if isinstance(event, Ruin) and is_whole(event, process.mean):
        reasons.append(f"{'(a - mean)/b' if process.mean > 0 else 'a/b'} is a whole number")
    if isinstance(event, Barrier) and count == 1:
        reasons.append("the drift stands in for one of the barrier event's two big jumps")
    return tuple(reasons)


def is_whole(event: Ruin, mean: float) -> bool:
    """Whether l* jumps would reach the level only at the cap itself, which they must stay below."""
    ratio = round((event.a - (mean * event.horizon if mean > 0 else 0.0)) / (event.b or math.inf), 9)
    return ratio > 0 and ratio.is_integer()


def _barrier_jumps(event: Barrier, mean: float) -> tuple[bool, bool]:
    """Whether the path needs a jump up to reach the level, and then a jump down to end low enough."""
    climb = max(event.a - highest_drift(event, mean + event.c), 0.0)
    return climb > 0, mean * event.horizon + climb > -event.b


def _rough_probability(problem: Problem, event: Ruin | Barrier) -> float:
    """The event's chance for Brownian motion with the variance of the jumps below the level, or by one jump."""
    process, n = problem.process, problem.n
    time = n * event.horizon if event.horizon < math.inf else _LONG * n * event.a / -process.mean
    level, cap = n * event.a, n * (event.b or math.inf) if isinstance(event, Ruin) else math.inf
    sizes = min(level, cap) * _OCTAVES
    up, down = process.up.tail(np.r_[sizes, cap]), process.down.tail(sizes)
    variance = process.sigma**2 - np.diff(up[:-1] + down) @ (sizes[:-1] * sizes[1:])
    spread = max(math.sqrt(time * max(float(variance), 0.0)), 1e-6 * level)
    if isinstance(event, Barrier):
        drift, end = time * (process.mean + event.c), time * event.c - n * event.b
        return _crosses_and_ends_below(level, min(end, level), drift, spread)
    drift = time * process.mean
    diffusing = special.ndtr((drift - level) / spread) + _crosses_and_ends_below(level, level, drift, spread)
    jumping = -math.expm1(-time * (up[-2] - up[-1]) * level / (level + max(-drift, 0.0)))
    return max(diffusing, jumping) * math.exp(-time * up[-1])


def _crosses_and_ends_below(level: float, end: float, drift: float, spread: float) -> float:
    """The reflection principle."""
    logarithm = 2 * drift * level / spread**2 + special.log_ndtr((end - 2 * level - drift) / spread)
    return math.exp(min(logarithm, 0.0))
