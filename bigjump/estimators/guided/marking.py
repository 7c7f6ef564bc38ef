"""What the marks of a path are measured against."""

import math

from bigjump.levy.events import Passage, Problem, Ruin

BIG = 0.25  # a big jump is at least this share of the distance to the level, or of the cap if that is less
ALL_BUT = 1 - 1e-12  # a fifth of a claim of 25 is 4.999999999999999, and must count as 5


def level_of(problem: Problem) -> float:
    """As it was asked."""
    return problem.event.level if isinstance(problem.event, Passage) else problem.n * problem.event.a


def cap_of(problem: Problem) -> float:
    """The size that the event allows no upward jump to reach."""
    event = problem.event
    return problem.n * event.b if isinstance(event, Ruin) and event.b else math.inf


def least_big_jump(problem: Problem) -> float:
    return BIG * min(abs(level_of(problem)), cap_of(problem)) * ALL_BUT
