"""The large-deviation approximation of Rhee, Blanchet and Zwart.

For an event that takes j big jumps up and k down, P ~ C (n nu[n, inf))^j (n nu(-inf, -n])^k. Every function
returns NaN for a problem that has no such approximation.
"""

import math
from typing import NamedTuple

import numpy as np

from bigjump.levy.events import Barrier, Passage, Problem, Ruin
from bigjump.levy.measure import Measure
from bigjump.levy.process import Process
from bigjump.levy.theory.constants import log_barrier_constant, log_ruin_constant
from bigjump.levy.theory.scope import obstacles


class _Jumps(NamedTuple):
    measure: Measure
    number: int
    size: float  # typical, in units of n


def decay_exponent(problem: Problem) -> float:
    """The e of P ~ n^-e."""
    event = _covered(problem)
    if not event:
        return math.nan
    return sum(number * (measure.tail_index - 1) for measure, number, _ in _big_jumps(problem.process, event))


def constant(problem: Problem) -> float:
    event = _covered(problem)
    return _exp(_log_constant(problem.process, event)) if event else math.nan


def approximation(problem: Problem) -> float:
    """nu[n, inf) is read as x^alpha nu[n x, inf) at the big jumps' size x.

    The two agree in the limit, but only the second is the same in every unit of money.
    """
    event = _covered(problem)
    if not event:
        return math.nan
    total, n = _log_constant(problem.process, event), problem.n
    for measure, number, size in _big_jumps(problem.process, event):
        with np.errstate(divide="ignore"):
            total += number * (
                float(np.log(n * measure.tail(n * size))) + measure.tail_index * math.log(size)
            )
    return _exp(total)


def _covered(problem: Problem) -> Ruin | Barrier | None:
    """The problem's event, if it has an approximation."""
    return None if isinstance(problem.event, Passage) or obstacles(problem) else problem.event


def _big_jumps(process: Process, event: Ruin | Barrier) -> list[_Jumps]:
    drift = process.mean * event.horizon
    if isinstance(event, Ruin):
        size = min(event.a - max(drift, 0.0), event.b or math.inf)
        return [_Jumps(process.up, event.big_jumps(process.mean), size)]
    climb = event.a - max(drift + event.c * event.horizon, 0.0)
    return [_Jumps(process.up, 1, climb), _Jumps(process.down, 1, climb + event.b + drift)]


def _log_constant(process: Process, event: Ruin | Barrier) -> float:
    """Over a horizon T, each big jump has T times as long to come, and the drifts go T times as far."""
    alpha, time = process.up.tail_index, event.horizon
    if time == math.inf:  # the integral of (a + |mean| t)^-alpha over all t
        return (1 - alpha) * math.log(event.a) - math.log((alpha - 1) * -process.mean)
    if isinstance(event, Ruin):
        unit = log_ruin_constant(Ruin(a=event.a, b=event.b), process.mean * time, alpha)
        return unit + event.big_jumps(process.mean) * math.log(time)
    barrier = Barrier(a=event.a, b=event.b, c=event.c * time)
    return log_barrier_constant(barrier, process.mean * time, alpha, process.down.tail_index) + 2 * math.log(
        time
    )


def _exp(logarithm: float) -> float:
    return math.inf if logarithm > 709 else math.exp(logarithm)
