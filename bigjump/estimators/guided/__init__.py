"""The `guided` estimator."""

import json
from collections.abc import Callable
from typing import Annotated, Self

from pydantic import Field, PrivateAttr

from bigjump.estimators import years
from bigjump.estimators.common.crossing import Crossing
from bigjump.levy.events import Problem
from bigjump.levy.units import Units
from bigjump.levy.years import YearlyProblem
from bigjump.tasks.method import Method, Prepared

MARKS = ("time", "overshoot", "final", "largest_jump", "second_jump", "largest_jump_back", "big_jumps")

_USUAL_COST, _COST_OF_A_PATH = 400.0, 4000.0  # in draws; they are known better once the cell is prepared


class Guided(Method):
    """Importance sampling in proportion to Chernoff's bounds.

    Paths are split into strata by their numbers of large jumps and by when they cross. Each stratum has its own
    exponential tilt, and is drawn in proportion to its bound. A replicate's cost does not depend on the number
    of jumps. docs/method.md has the derivation.

    With `marks`, each replicate is a whole path, and the numbers that describe it are stored beside it.
    """

    name = "guided"
    stream_version = 3

    marks: Annotated[bool, Field(strict=True)] = False
    _units: Units = PrivateAttr(Units())

    @property
    def known_marks(self) -> tuple[str, ...]:
        return MARKS if self.marks else ()

    def in_units(self, units: Units) -> Self:
        if not self.marks:
            return self
        method = self.model_copy()
        method._units = units.as_floats()
        return method

    def canonical(self) -> str:
        """The same problem in other units has other marks, and so is another cell."""
        return super().canonical() + (json.dumps(self._units) if self.marks else "")

    def assess(self, problem: Problem) -> float:
        if isinstance(problem, YearlyProblem):
            return self.affordable(years.path_cost(problem, sums=True), years.GUIDED_REMEDY)
        return _COST_OF_A_PATH if self.marks else _USUAL_COST

    def build(self, problem: Problem, poll: Callable[[], None]) -> Prepared:
        if isinstance(problem, YearlyProblem):
            if self.marks:
                return years.with_marks(problem, self._units, poll)._replace(marks=MARKS)
            return years.guided(problem, poll)

        from bigjump.estimators.guided.planning import plan

        if self.marks:
            from bigjump.estimators.guided.path_planning import plan_paths

            return plan_paths(problem, self._units, poll)._replace(marks=MARKS)
        return plan(Crossing.of(problem), poll)
