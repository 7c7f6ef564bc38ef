"""How far a number can be moved to each side before the spec is refused, or the answer has a kink."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from bigjump.applications.insurer_wording import InsurerWording
from bigjump.applications.option_wording import OptionWording
from bigjump.errors import InputError
from bigjump.levy.events import Problem
from bigjump.levy.free_model import AnyProblem
from bigjump.levy.kinds.light import Normal
from bigjump.levy.measure import Measure
from bigjump.pipeline import plan
from bigjump.sensitivities.bends import Bend, bends
from bigjump.sensitivities.distances import Distance, distances
from bigjump.sensitivities.question import Question, Variable
from bigjump.sensitivities.regimes import Regime, change_between, is_rough, moves_in_steps, regime
from bigjump.sensitivities.scales import small_size, spread_at_horizon
from bigjump.sensitivities.survey import Room
from bigjump.solving.start import log_deviation
from bigjump.spec import Cell

_SHARE = 0.4  # of a number's distance from the end of its domain: the first step
_MODEL_SHARE = 0.1  # only its estimator knows which values a number of a [model] may have
_FROM_ZERO = 0.1
_BESIDE = 1e-6  # in steps: an edge that is nearer than this counts as at the value itself
_DEAREST = 100.0  # times the cost of the spec as it is written
_REACH = 3.0  # times a `Distance`, or its boundary layer if that is wider
_SLIGHT = 1e-3  # in steps: an offset that shows which distances a number moves
_SAME = 1e-9  # a smaller relative change of a distance is rounding
_NARROW = 1.5  # a step that moves a limit by so many widths of a bend is too long to show that bend
_CUTS = ("retention", "annual_deductible", "annual_limit", "limit")  # of an insurer's claims
_DOUBLINGS = range(-6, 11)  # of the usual step, as far as it can be widened
_OF_NORMAL_JUMPS = ("jump_mean", "jump_sigma", "loc")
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
            return Surroundings(room._replace(rough=is_rough(problem)), [remark])
        beside = {side: self._regime(side * _BESIDE * self._step) for side in _SIDES}
        sides, remarks = self._open_sides(beside)
        widenings = self._widenings
        ends = {side: self._edge(side, beside[side], widenings) if side in sides else 0.0 for side in _SIDES}
        edges = {end for end in (*ends.values(), number.low - value) if math.isfinite(end)}
        below, above = max(ends[-1], -self._reach), min(ends[1], self._reach)
        room = Room(value, below, above, self._step, widenings, tuple(sorted(edges)), is_rough(problem))
        singular = not all(each.scale for each in self._distances)
        room = room._replace(shortened=max(self._usual_step / self._step, 1.0), singular=singular)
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
        side = -1 if change_between(self._regime_of(self.cell.problem), above) else 1
        return [side], [f"one-sided, from {_SIDES[side]}: the other side may differ, as here {where}"]

    @cached_property
    def _distances(self) -> list[Distance]:
        """Those that the number moves, in its own unit."""
        number, wording, offset = self.variable.number, self.cell.wording, _SLIGHT * self._usual_step
        found: list[Distance] = []
        if isinstance(wording, InsurerWording) and number.place[-1] in _CUTS:
            claims = Measure(tuple(each.sizes for each in wording.book.claims if each.sizes.activity > 0))
            found.append(Distance(self.value, small_size(claims) if claims else 0.0))
        if number.low == -math.inf and {"parameters", "jumps", "claims"} & {*number.place}:
            found += self._until_the_spread_doubles()
        if number.place[-1] in _OF_NORMAL_JUMPS and isinstance(self.cell.problem, Problem):
            # However rare such jumps are, they bend the answer as their sizes pass over the path's spread.
            scales = (part.scale for part in self.cell.problem.process.jumps if isinstance(part, Normal))
            width = math.hypot(max(scales, default=0.0), spread_at_horizon(self.cell.problem))
            found += [Distance(math.inf, 0.0, width / _REACH)] if width else []
        if not number.whole:
            own = distances(self.cell.problem)
            for name, moved in distances(self._problem(offset) or self._problem(-offset)).items():
                distance = own.get(name, moved)
                if not math.isclose(moved.length, distance.length, rel_tol=_SAME):
                    found.append(distance.times(offset / abs(moved.length - distance.length)))
        return found

    def _until_the_spread_doubles(self) -> list[Distance]:
        """A parameter of the jumps that may have either sign says nothing of its scale, but their spread does."""
        own = spread_at_horizon(self.cell.problem)
        for offset in (self._usual_step * 2.0**power for power in _DOUBLINGS if own):
            spreads = (spread_at_horizon(self._problem(side * offset)) for side in _SIDES)
            if any(spread and not own / 2 < spread < 2 * own for spread in spreads):
                return [Distance(math.inf, 0.0, offset / 2 / _REACH)]
        return []

    @property
    def _nearest(self) -> Distance | None:
        return min(
            (each for each in self._distances if each.scale), key=lambda each: each.scale, default=None
        )

    @property
    def _reach(self) -> float:
        """The largest offset that still shows how the answer bends here."""
        return _REACH * self._nearest.scale if self._nearest else math.inf

    @cached_property
    def _step(self) -> float:
        nearest = self._nearest
        # A capital or a retention within a boundary layer says nothing of the scale on which the answer changes.
        is_money = self.variable.number.place[-1] in ("capital", "a", *_CUTS)
        is_the_distance = nearest and math.isclose(nearest.length, abs(self.value), rel_tol=_SLIGHT)
        if nearest and is_money and is_the_distance and 2 * nearest.length < nearest.layer:
            return nearest.layer
        return min(self._usual_step, self._reach / 2)

    @cached_property
    def _usual_step(self) -> float:
        number, wording = self.variable.number, self.cell.wording
        if isinstance(wording, OptionWording):
            name, deviation = number.place[1], log_deviation(self.cell.levy_problem)
            if name in ("spot", "strike", "barrier"):
                return self.value * deviation / 2
            if name in ("interest", "dividend"):
                return deviation / wording.contract.option.maturity / 2
        share = _MODEL_SHARE if number.place[0] == "model" else _SHARE
        distance = abs(self.value) if number.low == -math.inf else self.value - number.low
        return share * distance or _FROM_ZERO

    @cached_property
    def _widenings(self) -> int:
        """A number that may be 0 need not be of the size at which it matters. One that must be positive is."""
        number = self.variable.number
        most = 0
        if self.value in (0, number.low):
            most = 10
        elif number.place[0] != "model" and (
            number.low == -math.inf or self._problem(number.low - self.value)
        ):
            most = 3
        return next(
            count for count in range(most, -1, -1) if not count or self._step * 8.0**count <= self._reach / 2
        )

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
        return None if problem is None else self._regime_of(problem)

    def _regime_of(self, problem: AnyProblem) -> Regime:
        theirs = bends(problem) if self._narrow_bends else {}
        narrow = self._narrow_bends.items()
        return regime(problem) | {
            words: bend.side(theirs[words]) for words, bend in narrow if words in theirs
        }

    @cached_property
    def _narrow_bends(self) -> dict[str, Bend]:
        """Those that a step would pass over, so that a fit could smooth them away."""
        own, narrow = bends(self.cell.problem), {}
        for side in _SIDES:
            problem = self._problem(side * self._step) if own else None
            for words, moved in (bends(problem) if problem else {}).items():
                if words in own and abs(moved.gap - own[words].gap) > _NARROW * own[words].width:
                    narrow[words] = own[words]
        return narrow

    def _is_in(self, own: Regime | None, offset: float) -> bool:
        other = self._regime(offset)
        return own is not None and other is not None and not change_between(own, other)

    def _edge(self, side: int, own: Regime | None, widenings: int) -> float:
        """The offset of the nearest one, to within a few per cent."""
        number = self.variable.number
        end = abs((number.high if side > 0 else number.low) - self.value)
        near = _BESIDE * self._step
        for far in (self._step * 8.0**power * 6 for power in range(-1, widenings + 1)):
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
