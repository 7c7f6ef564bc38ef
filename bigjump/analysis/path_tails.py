"""What the model tells of the far tails of a path's marks, which a sample of paths cannot show."""

import math

import numpy as np

from bigjump.arrays import Floats
from bigjump.levy.events import Barrier
from bigjump.levy.limits import cap_of, level_of
from bigjump.spec import Cell
from bigjump.tasks import Facts

_OF_THE_CROSSING = ("overshoot", "final", "largest_jump")
_FURTHER = 2.0 ** np.arange(0, 150, 0.5)  # times the largest jump that was drawn


def unseen_overshoot(columns: dict[str, Floats], cell: Cell, facts: Facts) -> float:
    """Roughly what one jump, larger than any that was drawn, adds to the mean overshoot. It errs on the low side."""
    problem, chance = cell.levy_problem, facts.upper or facts.bound
    level, largest = max(level_of(problem), 0.0), columns["largest_jump"].max()
    if cell.wording.scale.logarithmic or isinstance(problem.event, Barrier) or not 0 < largest < math.inf:
        return 0.0
    sizes = np.minimum(max(largest * (1 + 1e-9), level) * _FURTHER, cap_of(problem))
    rates, beyond = problem.process.up.masses(sizes), sizes[:-1] - level
    # Against the mean's fall, a jump must come soon enough. With no fall, it must come before the path crosses anyway.
    fall, longest = -problem.process.mean, problem.n * problem.event.horizon
    if fall <= 0:
        longest = min(longest, np.average(columns["time"], weights=columns["weight"]) / min(chance, 1.0))
    times = np.minimum(beyond / fall / 2, longest) if fall > 0 else longest
    return float(np.sum(rates * times * np.maximum(beyond, 0.0))) / chance


def tail_indices(cell: Cell) -> dict[str, float]:
    """For each quantity whose law given the event has a power tail, the order from which its moments are infinite.

    The jump that crosses has the tail of the rises. A drop before it must be undone by a rise, so their indices add.
    A power tail of a log price is a fall, which the price itself bounds.
    """
    problem, process = cell.levy_problem, cell.levy_problem.process
    if cell.wording.scale.logarithmic:
        return {}
    up, down = process.up.tail_index if cap_of(problem) == math.inf else math.inf, process.down.tail_index
    if problem.event.horizon == math.inf:
        return _tail_indices_for_ever(process.mean, up, down)
    tails = {"second_jump": 2 * up + down, "largest_jump_back": up + down}
    if isinstance(problem.event, Barrier):  # whose rise must be undone by a drop as well
        return tails | {"overshoot": up + down, "largest_jump": up + down, "final": down}
    if problem.event.monitoring != "continuous":  # two huge rises may come before one date
        tails["second_jump"] = 2 * up
    return tails | dict.fromkeys(_OF_THE_CROSSING, up)


def _tail_indices_for_ever(mean: float, up: float, down: float) -> dict[str, float]:
    """The time has a power tail too, and a wait of t brings rises of about t^(1/up), and drops of t^(1/down).

    With an upward mean, it takes a large drop to delay the crossing. Otherwise the path may sink for any time before
    the rise that crosses, which integrates the rises' tail once. With a mean of 0, the time has no mean.
    """
    if mean > 0:
        waiting = {"time": down, "second_jump": up * min(down, 2.0), "largest_jump_back": down}
        return dict.fromkeys(_OF_THE_CROSSING, up) | waiting
    if mean < 0:
        back = min(down * (up - 1), up + down - 2)
        waiting = {"time": up - 1, "second_jump": up * (up - 1), "largest_jump_back": back}
        return dict.fromkeys(_OF_THE_CROSSING, up - 1) | waiting
    stable = min(up, down, 2.0)  # the index of the stable law that the path tends to
    time = 0.5  # the time's index is that law's chance of being above 0
    if up != down:
        time = 1 - 1 / stable if up < down else 1 / stable
    crossing = up - stable * (1 - time)
    waiting = {"time": time, "second_jump": up * time, "largest_jump_back": down * time}
    return dict.fromkeys(_OF_THE_CROSSING, crossing) | waiting | {"largest_jump": min(crossing, up * time)}
