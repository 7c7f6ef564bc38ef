"""What a user's estimator sees of a cell."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from bigjump.errors import InputError
from bigjump.estimators.common.crossing import Crossing
from bigjump.estimators.custom.jumps import JumpsView
from bigjump.levy.base import Table
from bigjump.levy.events import DatedRuin, Passage, Problem, Ruin
from bigjump.levy.free_model import AnyProblem, FreeModel
from bigjump.levy.process import DerivedProcess, Process
from bigjump.levy.years import YearlyProblem

# The fields that `RuinView` expresses. Any other must have its default, so that a term which is added to a problem
# is refused until the view shows it.
_EXPRESSED: dict[type[Table], set[str]] = {
    Problem: {"process", "event", "n"},
    Process: {"sigma", "mean", "jumps"},
    DerivedProcess: {"sigma", "mean", "jumps", "known_drift", "rounded_mean"},
    Ruin: {"kind", "a", "b", "horizon"},
    DatedRuin: {"kind", "a", "b", "horizon"},
    Passage: {"kind", "level", "horizon", "strict"},
}


@dataclass(frozen=True)
class RuinView:
    """The probability that X reaches `level` by time `horizon`, with no upward jump of `cap` or more until then.

    The three are already multiplied by `n`. If `strict`, X must exceed the level.
    """

    n: int
    horizon: float
    level: float
    cap: float
    strict: bool
    mean: float
    sigma: float
    up: JumpsView
    down: JumpsView
    _problem: Problem = field(repr=False)

    @cached_property
    def drift(self) -> float:
        """The slope between jumps; NaN if the small ones have no finite sum, and so must be compensated."""
        crossing = Crossing.of(self._problem)
        return crossing.drift(0.0) if crossing.small_index < 1 else math.nan

    @property
    def model(self) -> None:
        """There is no [model]."""


class Numbers(Mapping[str, float]):
    """The numbers of a [model], read-only."""

    def __init__(self, numbers: Mapping[str, float]) -> None:
        self._numbers = dict(numbers)

    def __getitem__(self, name: str) -> float:
        if name not in self._numbers:
            raise KeyError(f"[model] has no number {name}; it has {', '.join(self) or 'none'}")
        return self._numbers[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)

    def __repr__(self) -> str:
        return repr(self._numbers)


@dataclass(frozen=True)
class ModelView:
    model: Numbers

    @property
    def n(self) -> int:
        return int(self.model.get("n", 1))

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"a [model] has no problem.{name}; its numbers are in problem.model")


def view_of(problem: AnyProblem) -> RuinView | ModelView:
    """Refuses a question that the view would show only in part."""
    if isinstance(problem, FreeModel):
        return ModelView(Numbers(dict(problem.numbers)))
    if isinstance(problem, YearlyProblem):
        raise InputError(
            "it cannot be asked about contagion, annual terms or the deficit; use guided or crude"
        )
    process, event, n = problem.process, problem.event, problem.n
    terms = [term for table in (problem, process, event) for term in _unexpressed(table)]
    if terms:
        raise InputError(
            "it can be asked only for the probability that a level, watched all the time, is reached; this "
            f"question has more to it ({', '.join(terms)}). Use a built-in method, or state it under [model]"
        )
    if isinstance(event, Passage):
        goal = event.horizon, event.level, math.inf, event.strict
    else:
        goal = n * event.horizon, n * event.a, n * (event.b or math.inf), False
    return RuinView(
        n, *goal, process.mean, process.sigma, JumpsView(process.up), JumpsView(process.down), problem
    )


def _unexpressed(table: Table) -> list[str]:
    kind = type(table)
    if kind not in _EXPRESSED:
        return [f"the {kind.__name__.lower()} event"]
    return [
        f"its {key}"
        for key, declared in kind.model_fields.items()
        if key not in _EXPRESSED[kind]
        and getattr(table, key) != declared.get_default(call_default_factory=True)
    ]
