"""An event's limits at its problem's scale n. For the barrier event, they are those of X(t) + c t."""

import math

from bigjump.levy.events import Barrier, Passage, Payment, Problem, Ruin
from bigjump.levy.monitoring import Dates


def level_of(problem: Problem) -> float:
    return problem.event.level if isinstance(problem.event, Passage) else problem.n * problem.event.a


def cap_of(problem: Problem) -> float:
    """The size that the event allows no upward jump to reach."""
    event = problem.event
    return problem.n * event.b if isinstance(event, Ruin) and event.b else math.inf


def horizon_of(problem: Problem) -> float:
    return problem.n * problem.event.horizon


def dates_of(problem: Problem) -> Dates | None:
    return Dates.of(problem.event.monitoring, problem.event.horizon, problem.n)


def payments_of(problem: Problem) -> tuple[Payment, ...]:
    event = problem.event
    if isinstance(event, Passage):
        return event.payments
    if isinstance(event, Barrier):
        return (Payment(high=problem.n * (event.c * event.horizon - event.b)),)
    return (Payment(),)


def ends_of(problem: Problem) -> list[float]:
    """The final positions at which a payment begins or ends."""
    return [end for payment in payments_of(problem) for end in (payment.low, payment.high) if end is not None]
