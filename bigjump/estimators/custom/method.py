"""A user's estimator as a `Method`."""

import json
import numbers
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import ConfigDict

from bigjump.errors import InputError, RunError
from bigjump.estimators.custom import kernel
from bigjump.estimators.custom.definition import ENTRY_POINTS, find
from bigjump.estimators.custom.shipping import Code
from bigjump.estimators.custom.view import view_of
from bigjump.estimators.guided.bracket import bracket
from bigjump.levy.events import Problem
from bigjump.levy.free_model import AnyProblem
from bigjump.tasks.method import Facts, Method, Prepared
from bigjump.tasks.streams import PILOT, identity, substreams

_UNKNOWN_COST = 1e4  # in draws. Too high a guess only makes tasks smaller


class Custom(Method):
    """Without its `code` it is only what a store's spec says, which is all that reading a store needs."""

    model_config = ConfigDict(arbitrary_types_allowed=True)
    built_in: ClassVar[bool] = False
    takes_free_model: ClassVar[bool] = True

    estimator: str
    written: str  # its settings, as JSON
    code: Code | None = None

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.estimator

    @property
    def stream_version(self) -> int:  # type: ignore[override]
        return self._found_code().version

    @property
    def fingerprint(self) -> str:
        return str(self._found_code().fingerprint)

    def settings(self) -> dict[str, Any]:
        return json.loads(self.written)

    def canonical(self) -> str:
        """2 and 2.0 are one setting."""
        return json.dumps(json.loads(self.written, parse_float=_whole_if_so), sort_keys=True)

    def runnable(self) -> Self:
        return self.model_copy(update={"code": self._found_code()})

    def is_binary(self, problem: AnyProblem) -> bool:
        return self._found_code().definition.binary

    def assess(self, problem: AnyProblem) -> float:
        steps, settings = self._found_code().definition.steps, self._keywords()
        with kernel.blamed(self.name, InputError):
            view = view_of(problem)
            cost = steps["assess"](settings, view) if "assess" in steps else None
        if cost is None:
            return _UNKNOWN_COST
        if isinstance(cost, bool) or not (isinstance(cost, numbers.Real) and float(cost) > 0):
            raise InputError(
                f"assess of {self.name} returned {cost!r}; return a cost above 0, or None, or raise"
            )
        return self.affordable(max(float(cost), 1.0), "use another method")

    def build(self, problem: AnyProblem, poll: Callable[[], None]) -> Prepared:
        definition, settings, prepared = self._found_code().definition, self._keywords(), view_of(problem)
        if "prepare" in definition.steps:
            with kernel.blamed(self.name, RunError):
                prepared = definition.steps["prepare"](settings, prepared)
        model = kernel.CustomModel(definition, settings, prepared)
        marks = self._pilot(model, identity(problem, self))
        facts = Facts(self.assess(problem), fingerprint=self.fingerprint)
        if isinstance(problem, Problem):
            with suppress(InputError):  # what `guided` refuses goes unchecked
                lower, upper = bracket(problem, poll)
                facts = facts._replace(lower=lower, upper=upper)
        return Prepared(kernel.__name__, model._replace(marks=marks), facts, marks)

    def _pilot(self, model: kernel.CustomModel, cell: str) -> tuple[str, ...]:
        """The names of the marks, from a block that is no part of the samples. Drawn again, it must be the same."""
        (stream,) = substreams(0, cell, range(1), PILOT)
        first, second = kernel.block(model, stream), kernel.block(model, stream)
        if not np.array_equal(first[kernel.VALUE], second[kernel.VALUE]):
            raise RunError(
                f"{self.name} returned other replicates from the same rng; take all randomness from rng, and keep "
                "no state between calls"
            )
        return tuple(first)[1:]

    def _found_code(self) -> Code:
        if self.code:
            return self.code
        definition = find(self.name)
        if definition:
            return Code(definition)
        raise InputError(
            f"the estimator {self.name} is not defined in this process, nor installed under the entry point "
            f"{ENTRY_POINTS}. Its samples can be read without it; to draw any, first run the code that defines it"
        )

    def _keywords(self) -> dict[str, Any]:
        """JSON has no infinity, so a spec holds that as text."""
        defaults, settings = self._found_code().definition.defaults, self.settings()
        unknown = settings.keys() - defaults.keys()
        if unknown:
            raise InputError(
                f"{self.name} no longer has the setting {', '.join(sorted(unknown))}; use a new label"
            )
        return {
            key: float(value) if value in ("inf", "-inf") and not isinstance(defaults[key], str) else value
            for key, value in settings.items()
        }


def _whole_if_so(text: str) -> float:
    number = float(text)
    return int(number) if number.is_integer() else number
