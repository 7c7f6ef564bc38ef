"""The one shape of every estimator: assess a problem, prepare it once, then fill arrays."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

from bigjump.errors import InputError
from bigjump.levy.base import Table
from bigjump.levy.units import Units

# Costs are counted in draws: the time of one uniform double from NumPy, about 2 ns.
MOST_COST = 1e8
UNDERFLOW = 1e-300  # an answer that is known to be no more than this is too small to estimate

Condition = tuple[str, bool | None]  # a statement, and whether it holds (None: it cannot be told)


class Facts(NamedTuple):
    """What a reader of a cell's samples must know about them."""

    cost: float  # the expected work of one replicate, in draws
    cutoff: float = 0.0  # if not 0, smaller jumps are replaced by Brownian motion of their variance
    bias: float = 0.0  # estimated, and relative: from that, or from cutting an infinite horizon short
    caution: str = ""  # why the error bar may mislead
    caution_until: float = 0.0  # if not 0, the number of replicates from which it no longer may
    bound: float = 0.0  # if not 0, the width of the range that the replicates keep to
    lower: float = 0.0  # the answer is known, apart from these replicates, to be at least this
    upper: float = 0.0  # and, if this is not 0, at most this
    exact: bool = False  # every replicate is the answer itself
    fingerprint: str = ""  # of the code that drew them, if that is a user's
    summed: float = 0.0  # jumps up to this size move a path only in sums, so their marks are approximate
    slack: float = 0.0  # the marks `overshoot` and `final` may be off by this much through rounding
    finest: float = 0.0  # and a smaller overshoot than this may be stored as 0


def missable(count: float, facts: Mapping[str, Any]) -> float:
    """The most that `count` replicates with these stored facts can have missed, at 95%; 0 if they have no bound."""
    return 3 * facts.get("bound", 0.0) / count


class Prepared(NamedTuple):
    kernel: str  # the full name of the module whose `fill` draws from `model`
    model: Any
    facts: Facts
    # With marks, `fill` is given a row for each replicate, for its sample and then these.
    marks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sampler:
    """All that a worker needs to draw a cell's replicates: plain data, never written to."""

    identity: str
    kernel: str
    model: Any
    facts: Facts
    marks: tuple[str, ...] = ()


class Method(Table):
    """An estimator and its settings, as one table under [algorithms] gives them.

    Its `problem` is a `Problem`, or also a `FreeModel` if it `takes_free_model`.
    """

    name: ClassVar[str]
    # Raise this with any change that alters the estimator's samples, also one to the code that it shares.
    stream_version: ClassVar[int]
    built_in: ClassVar[bool] = True  # and so its stream versions are those of bigjump's releases
    takes_free_model: ClassVar[bool] = False
    rests_on_theory: ClassVar[bool] = False  # it is efficient only where the paper's assumptions hold

    @property
    def fingerprint(self) -> str:
        """What tells whether its code has changed. For bigjump's own code, tests pin the samples instead."""
        return ""

    @property
    def known_marks(self) -> tuple[str, ...]:
        """Those that it can name before it has drawn anything. They count towards the memory that a run needs."""
        return ()

    def settings(self) -> dict[str, Any]:
        """Its keys in a spec, with their defaults."""
        return self.model_dump(exclude_none=True)

    def runnable(self) -> Self:
        """With the code that draws its samples. Refuses if that is not to be had."""
        return self

    def in_units(self, units: Units) -> Self:
        """For a cell whose user sees the path in these units. They matter only to a method that gives marks in them."""
        return self

    @abstractmethod
    def assess(self, problem: Any) -> float:
        """The rough cost of a replicate, in draws, without compiling. Refuses what cannot be run."""

    @abstractmethod
    def build(self, problem: Any, poll: Callable[[], None]) -> Prepared:
        """The kernel's tables, for a problem that `assess` accepts. `poll` raises if they are no longer wanted."""

    def is_binary(self, problem: Any) -> bool:
        """Whether samples are 0 or 1, so that binomial bounds hold."""
        return False

    def conditions(self, problem: Any) -> list[Condition]:
        """The conditions of the method's strong-efficiency theorem."""
        return []

    @classmethod
    def warning(cls, problems: Iterable[Any]) -> str:
        """What to tell a user who runs it on these problems, if anything."""
        return ""

    def affordable(self, cost: float, remedy: str) -> float:
        if not cost <= MOST_COST:
            raise InputError(
                f"{self.name} would need about {cost:.2g} random draws ({cost * 2e-9:.2g} s) for each replicate, "
                f"and the limit is {MOST_COST:.0e}; {remedy}"
            )
        return cost
