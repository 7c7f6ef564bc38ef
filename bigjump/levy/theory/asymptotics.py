"""The large-deviation approximation of Rhee, Blanchet and Zwart.

For an event that takes j big jumps up and k down, P ~ C (n nu[n, inf))^j (n nu(-inf, -n])^k. Every function
returns NaN for a problem that has no such approximation.
"""

import math
from typing import NamedTuple

import numpy as np

from bigjump.levy.events import Problem, Ruin
from bigjump.levy.measure import Measure
from bigjump.levy.theory.constants import log_barrier_constant, log_ruin_constant
from bigjump.levy.theory.scope import obstacles


class _Jumps(NamedTuple):
    measure: Measure
    number: int
    size: float  # typical, in units of n


def decay_exponent(problem: Problem) -> float:
    """The e of P ~ n^-e."""
    if obstacles(problem):
        return math.nan
    return sum(number * (measure.tail_index - 1) for measure, number, _ in _big_jumps(problem))


def constant(problem: Problem) -> float:
    return math.nan if obstacles(problem) else _exp(_log_constant(problem))


def approximation(problem: Problem) -> float:
    """nu[n, inf) is read as x^alpha nu[n x, inf) at the big jumps' size x.

    The two agree in the limit, but only the second is the same in every unit of money.
    """
    if obstacles(problem):
        return math.nan
    total, n = _log_constant(problem), problem.n
    for measure, number, size in _big_jumps(problem):
        with np.errstate(divide="ignore"):
            total += number * (
                float(np.log(n * measure.tail(n * size))) + measure.tail_index * math.log(size)
            )
    return _exp(total)


def _big_jumps(problem: Problem) -> list[_Jumps]:
    process, event = problem.process, problem.event
    if isinstance(event, Ruin):
        size = min(event.a - max(process.mean, 0.0), event.b or math.inf)
        return [_Jumps(process.up, event.big_jumps(process.mean), size)]
    climb = event.a - max(process.mean + event.c, 0.0)
    return [_Jumps(process.up, 1, climb), _Jumps(process.down, 1, climb + event.b + process.mean)]


def _log_constant(problem: Problem) -> float:
    process, event = problem.process, problem.event
    if isinstance(event, Ruin):
        return log_ruin_constant(event, process.mean, process.up.tail_index)
    return log_barrier_constant(event, process.mean, process.up.tail_index, process.down.tail_index)


def _exp(logarithm: float) -> float:
    return math.inf if logarithm > 709 else math.exp(logarithm)
