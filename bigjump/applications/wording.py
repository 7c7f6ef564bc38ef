"""What every way of asking provides: the engine's problem, and the words to report its answer in."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bigjump.arrays import Floats
from bigjump.levy.events import Problem
from bigjump.levy.measure import Component
from bigjump.levy.monitoring import Dates, Monitoring
from bigjump.levy.units import Units

_LISTED_DATES = 8  # more are only counted


class Line(NamedTuple):
    """A line of a description. Its numbers stand apart from its words, so that a sweep can show their ranges."""

    words: str  # with {} for each number
    numbers: tuple[float, ...] = ()

    def __str__(self) -> str:
        return self.words.format(*map(figure, self.numbers))


def line(words: str, *numbers: float) -> Line:
    return Line(words, numbers)


def figure(value: float) -> str:
    """Six digits, but no exponent for an ordinary sum of money."""
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:,.6g}"


def watched(monitoring: Monitoring, horizon: float, scale: float = 1.0) -> Line:
    """When the level is watched, in real times: those that were given, multiplied by `scale`."""
    dates = Dates.of(monitoring, horizon, scale)
    if dates is None:
        return line("watched continuously")
    if dates.total == 1:
        return line("watched only at time {}", dates.last)
    if dates.last == math.inf:
        return line("watched at each multiple of {}", dates.step)
    if not dates.listed:
        return line("watched at {} equally spaced dates from {} to {}", dates.total, dates.first, dates.last)
    if dates.regular:
        return line("watched at each multiple of {}, and at {}", dates.step, dates.last)
    if dates.total > _LISTED_DATES:
        return line("watched at {} listed dates from {} to {}", dates.total, dates.first, dates.last)
    return line(f"watched at the times {', '.join(['{}'] * len(dates.listed[1:]))} and {{}}", *dates.listed)


def component_line(title: str, part: Component) -> Line:
    """A component's kind and its numbers. Data, such as a table's sizes, are only counted."""
    given = {key: getattr(part, key) for key in type(part).model_fields}
    given |= given.pop("parameters", {})
    numbers = {
        key: value for key, value in given.items() if isinstance(value, float) and key != "measured_error"
    }
    terms = [f"{key} {{}}" for key in numbers] + (
        [f"{len(given['sizes']):,} sizes"] if "sizes" in given else []
    )
    return line(f"{title}: {given.get('distribution', part.kind)} with {', '.join(terms)}", *numbers.values())


def percentage(key: str, value: float, high: float) -> tuple[str, ...]:
    """A remark if a fraction is so high that it was probably meant as a percentage."""
    if abs(value) >= high:
        return (f"{key} is {high:.0%} or more; if a percentage was meant, write 0.05 for 5%",)
    return ()


def reproducible(value: float) -> float:
    """A computed number without its last digits, which differ between CPUs and must not change a cell's identity."""
    return float(f"{value:.12g}")


class Scale(NamedTuple):
    """The user's quantity as a function of the engine's X: origin + sign X, or origin exp(sign X)."""

    origin: float = 0.0
    sign: int = 1
    logarithmic: bool = False

    def __call__(self, x: ArrayLike) -> Floats:
        move = self.sign * np.asarray(x, dtype=np.float64)
        return self.origin * np.exp(move) if self.logarithmic else self.origin + move


@dataclass(frozen=True)
class Wording(ABC):
    """A question in its user's terms. Its text is put together only when it is asked for."""

    problem: Problem

    quantity: ClassVar[str] = "probability"
    time_label: ClassVar[str] = "time"
    path_label: ClassVar[str] = "X"
    jump_label: ClassVar[str] = "jump"

    @property
    def capped_at(self) -> float:
        """The problem has a jump of this size in place of all larger ones, which would decide the answer alike."""
        return math.inf

    @abstractmethod
    def lines(self) -> list[Line]:
        """The question as one sentence, and then the model as it was understood."""

    @property
    @abstractmethod
    def level(self) -> float:
        """What the path must reach, on the scale of `path`."""

    @property
    def remarks(self) -> tuple[str, ...]:
        """What a reader of the answer should know. None of it is a reason to doubt the answer."""
        return ()

    @property
    def level_label(self) -> str:
        return "level"

    @property
    def overshoot_label(self) -> str:
        return "overshoot"

    @property
    def about_marks(self) -> str:
        """What a reader must know if a path's marks, apart from `final`, may not mean what is expected."""
        return ""

    @property
    def settled(self) -> str:
        """Why the answer is the same on every path, if it is."""
        return ""

    @property
    def scale(self) -> Scale:
        return Scale()

    @property
    def units(self) -> Units:
        return Units(*self.scale, self.level)

    @cached_property
    def question(self) -> str:
        return str(self.lines()[0])

    @cached_property
    def description(self) -> tuple[str, ...]:
        return tuple(map(str, self.lines()))

    def path(self, t: ArrayLike, x: ArrayLike) -> Floats:
        """The engine's path, which is `x` at the times `t`, as the user sees it."""
        return self.scale(x)

    def jump(self, x: ArrayLike) -> Floats:
        """A jump of the engine's path, as a sum of money or as a relative move of the price."""
        sizes = np.asarray(x, dtype=np.float64)
        return np.expm1(self.scale.sign * sizes) if self.scale.logarithmic else sizes
