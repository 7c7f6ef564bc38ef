"""How far a run has come. With a precision its length is only a forecast, which changes as samples come in."""

from collections.abc import Iterable
from typing import NamedTuple

from bigjump.pipeline.plan import CellPlan

_NEARLY_ALL = 0.9999  # a fraction of 1 means that the run has ended


class Progress(NamedTuple):
    """What `run` tells its `progress` callback."""

    fraction: float  # of the work, weighted by cost. It never falls
    replicates: int  # drawn so far in this run
    dashboard: str  # its link, if one was asked for
    threads: int = 1  # that can work now; 0 while the run waits for workers


class Meter:
    """Follows the cells of a run as they begin, draw and end.

    When the forecast grows, the fraction slows down and does not go back: new work takes it over the same share of
    the way to 1 as that work is of all that was left. Under a steady forecast, that is the share of the work done.
    """

    def __init__(self, plans: Iterable[CellPlan]) -> None:
        self.replicates = 0
        self._fraction = self._new_work = 0.0
        self._first_forecasts = {plan: _work_left(plan) for plan in plans}
        self._drawing: dict[CellPlan, float] = {}  # the work that each has had
        # The work of the cells that have not begun: known, and guessed for those with a precision.
        self._known = sum(work for plan, work in self._first_forecasts.items() if not plan.cell.precision)
        self._guessed = sum(self._first_forecasts.values()) - self._known
        # Of the ended cells with a precision. Their ratio corrects the guess for those to come.
        self._was_guessed = self._was_needed = 0.0

    def begin(self, plan: CellPlan) -> None:
        self._drawing[plan] = 0.0
        if plan.cell.precision:
            self._guessed -= self._first_forecasts[plan]
        else:
            self._known -= self._first_forecasts[plan]

    def count(self, plan: CellPlan, replicates: int) -> None:
        self.replicates += replicates
        self._drawing[plan] += plan.cost * replicates
        self._new_work += plan.cost * replicates

    def end(self, plan: CellPlan) -> None:
        work, forecast = self._drawing.pop(plan), self._first_forecasts.pop(plan)
        if plan.cell.precision:
            self._was_guessed += forecast
            self._was_needed += work

    def fraction(self) -> float:
        if not self._first_forecasts:
            return 1.0
        if self._new_work:
            correction = self._was_needed / self._was_guessed if self._was_guessed else 1.0
            waiting = max(self._known + correction * self._guessed, 0.0)
            left = waiting + sum(map(_work_left, self._drawing))
            share = self._new_work / (self._new_work + left)
            self._fraction = min(self._fraction + share * (1 - self._fraction), _NEARLY_ALL)
            self._new_work = 0.0
        return self._fraction


def _work_left(plan: CellPlan) -> float:
    return plan.cost * plan.replicates_left
