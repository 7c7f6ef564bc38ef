"""A process that starts afresh each year, and so is no Lévy process within one.

X is the sum of some lines' jumps, less what layers absorb of them, less a steady income. Each year, gamma factors of
mean 1 multiply the rates of jumps, and every layer is empty again.
"""

import json
import math
from typing import Literal

from pydantic import SerializeAsAny

from bigjump.levy.base import NonNegative, Number, Positive, Table
from bigjump.levy.events import Passage, Problem
from bigjump.levy.measure import Component, Measure


class JumpLine(Table):
    """Finitely many upward jumps. `contagion` is the variance of a yearly factor of their own."""

    jumps: tuple[SerializeAsAny[Component], ...]
    contagion: NonNegative = 0.0
    name: str = ""  # only where its part of X is asked for

    @property
    def measure(self) -> Measure:
        return Measure(tuple(sorted(self.jumps, key=lambda part: part.canonical())))

    def canonical(self) -> str:
        return json.dumps([[part.canonical() for part in self.measure.components], self.contagion, self.name])


class Layer(Table):
    """Each jump x of `lines`, as the earlier stages leave it, puts min((x - retention)^+, width) into the layer.

    With S the year's sum of those, the layer has absorbed share R, where R = min((S - deductible)^+, capacity).
    As R runs through its j-th width, X rises by `charges[j]` in all. None stands for no limit.
    """

    lines: tuple[int, ...]
    stage: int = 1
    retention: NonNegative = 0.0
    width: Positive | None = None
    share: NonNegative = 1.0
    deductible: NonNegative = 0.0
    capacity: Positive | None = None
    charges: tuple[NonNegative, ...] = ()

    @property
    def has_memory(self) -> bool:
        """Whether what it absorbs of a jump depends on the year's earlier jumps."""
        return self.deductible > 0 or self.capacity is not None

    @property
    def least_nonlinear(self) -> float:
        """Smaller jumps go into the layer either whole or not at all."""
        return self.retention or self.width or math.inf


class Years(Table):
    """The answer is the chance of a crossing, or the expected overshoot, counting 0 where there is no crossing."""

    lines: tuple[JumpLine, ...]
    layers: tuple[Layer, ...] = ()  # in order of their stages
    contagion: NonNegative = 0.0  # the variance of a yearly factor that all lines share
    income: Number = 0.0
    measure: Literal["crossing", "overshoot"] = "crossing"

    def canonical(self) -> str:
        tables = [[table.canonical() for table in tables] for tables in (self.lines, self.layers)]
        return json.dumps([*tables, self.contagion, self.income, self.measure])


class YearlyProblem(Problem):
    """`event` gives the level, which X must exceed, and when it is watched.

    `process` only lists the jumps whose tails X has.
    """

    event: Passage
    years: Years

    @property
    def period(self) -> float:
        """After how long the process starts afresh. With nothing that a year remembers, it never needs to."""
        years = self.years
        if years.contagion or years.layers or any(line.contagion for line in years.lines):
            return min(self.event.horizon, 1.0)
        return self.event.horizon

    @property
    def is_probability(self) -> bool:
        return self.years.measure == "crossing"
