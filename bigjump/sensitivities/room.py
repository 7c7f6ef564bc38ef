"""How far a number can be moved to each side before the spec is refused, or the answer has a kink."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from bigjump.applications.option_wording import OptionWording
from bigjump.errors import InputError
from bigjump.levy.events import Problem
from bigjump.levy.free_model import AnyProblem
from bigjump.pipeline import plan
from bigjump.sensitivities.question import DEFAULT_PRECISION, Question, Variable
from bigjump.sensitivities.regimes import Regime, change_between, is_rough, moves_in_steps, regime
from bigjump.sensitivities.smoothness import Smoothness
from bigjump.sensitivities.survey import Room
from bigjump.solving.start import log_deviation
from bigjump.spec import Cell

_SHARE = 0.4  # of a number's distance from the end of its domain: the first step
_MODEL_SHARE = 0.1  # only its estimator knows which values a number of a [model] may have
_FROM_ZERO = 0.1
_BESIDE = 1e-6  # in steps: an edge that is nearer than this counts as at the value itself
_DEAREST = 100.0  # times the cost of the spec as it is written
_SIDES = {-1: "below", 1: "above"}


class Surroundings(NamedTuple):
    room: Room
    remarks: list[str]


def survey(question: Question, variable: Variable, cell: Cell, value: float) -> Surroundings:
    return _Survey(question, variable, cell, value).surroundings()


@dataclass(frozen=True)
class _Survey:
    question: Question
    variable: Variable
    cell: Cell
    value: float

    def surroundings(self) -> Surroundings:
        number, value, problem = self.variable.number, self.value, self.cell.problem
        if number.whole:
            room = Room(value, -value, math.inf, max(self._step, 4.0), edges=(-value,), whole=True)
            remark = f"{self.variable.key} is a whole number: this is the slope of a smooth curve through its values"
            return Surroundings(self._narrowed(room._replace(rough=is_rough(problem))), [remark])
        beside = {side: self._regime(side * _BESIDE * self._step) for side in _SIDES}
        sides, remarks = self._open_sides(beside)
        ends = {side: self._edge(side, beside[side]) if side in sides else 0.0 for side in _SIDES}
        edges = {end for end in (*ends.values(), number.low - value) if math.isfinite(end)}
        room = Room(
            value, ends[-1], ends[1], self._step, self._widenings, tuple(sorted(edges)), is_rough(problem)
        )
        if sides:
            room = self._narrowed(room)
        if moves_in_steps(problem):
            remarks.append("all jumps have fixed sizes, so the answer may move in steps: this is its trend")
        return Surroundings(room, remarks)

    def _open_sides(self, beside: dict[int, Regime | None]) -> tuple[list[int], list[str]]:
        """Those on which the derivative is taken, and what to say if that is only one."""
        allowed = [side for side in _SIDES if beside[side] is not None]
        below, above = beside[-1], beside[1]
        if below is None or above is None:
            return allowed, [
                f"one-sided, from {_SIDES[side]}, as the spec allows no other" for side in allowed
            ]
        where = change_between(below, above)
        if not where:
            return allowed, []
        side = -1 if change_between(regime(self.cell.problem), above) else 1
        return [side], [f"one-sided, from {_SIDES[side]}: the other side may differ, as here {where}"]

    def _narrowed(self, room: Room) -> Room:
        if not isinstance(self.cell.problem, Problem):  # a [model] has no proxies
            return room

        def problem_at(offset: float) -> Problem | None:
            problem = self._problem(offset)
            return problem if isinstance(problem, Problem) else None

        precision = min(self.cell.precision or DEFAULT_PRECISION, DEFAULT_PRECISION)
        return Smoothness(room, problem_at, self.question.order(self.variable), precision).narrowed()

    @cached_property
    def _step(self) -> float:
        number, wording = self.variable.number, self.cell.wording
        if isinstance(wording, OptionWording):
            name, deviation = number.place[1], log_deviation(self.cell.levy_problem)
            if name in ("spot", "strike", "barrier"):
                return self.value * deviation / 2
            if name in ("interest", "dividend"):
                return deviation / wording.contract.option.maturity / 2
        share = _MODEL_SHARE if number.place[0] == "model" else _SHARE
        distance = abs(self.value) if number.low < 0 else self.value - number.low
        return share * distance or _FROM_ZERO

    @cached_property
    def _widenings(self) -> int:
        """A number that may be 0 need not be of the size at which it matters. One that must be positive is."""
        number = self.variable.number
        if self.value in (0, number.low):
            return 10
        may_be_0 = number.low < 0 or self._problem(number.low - self.value)
        return 3 if may_be_0 and number.place[0] != "model" else 0

    def _problem(self, offset: float) -> AnyProblem | None:
        """None where the spec is refused, or would cost too much."""
        try:
            (cell,) = self.question.spec_at(self.variable, [(self.cell, self.value + offset)]).cells
            usual, cost = plan.costs([self.cell, cell])
        except InputError:
            return None
        return cell.problem if cost <= _DEAREST * usual else None

    def _regime(self, offset: float) -> Regime | None:
        problem = self._problem(offset)
        return None if problem is None else regime(problem)

    def _is_in(self, own: Regime | None, offset: float) -> bool:
        other = self._regime(offset)
        return own is not None and other is not None and not change_between(own, other)

    def _edge(self, side: int, own: Regime | None) -> float:
        """The offset of the nearest one, to within a few per cent."""
        number = self.variable.number
        end = abs((number.high if side > 0 else number.low) - self.value)
        near = _BESIDE * self._step
        for far in (self._step * 8.0**power * 6 for power in range(-1, self._widenings + 1)):
            far = min(far, 0.999 * end)
            if not self._is_in(own, side * far):
                break
            if far == 0.999 * end:
                return side * end
            near = far
        else:
            return side * end
        while far > 1.02 * near:
            middle = math.sqrt(near * far)
            if self._is_in(own, side * middle):
                near = middle
            else:
                far = middle
        return side * near
