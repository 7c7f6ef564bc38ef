"""The words for a [model]. What its numbers mean is known only to the estimator."""

import math
from dataclasses import dataclass
from typing import ClassVar

from bigjump.applications.wording import Line, Wording, line
from bigjump.levy.free_model import FreeModel


@dataclass(frozen=True)
class ModelWording(Wording):
    problem: FreeModel  # type: ignore[assignment]

    quantity: ClassVar[str] = "expectation"

    @property
    def level(self) -> float:
        return math.nan

    def lines(self) -> list[Line]:
        numbers = dict(self.problem.numbers)
        terms = ", ".join(f"{name} = {{}}" for name in numbers) or "no numbers"
        return [line(f"The expectation of a replicate, in the model with {terms}", *numbers.values())]
