"""The one shape of every estimator: assess a problem, prepare it once, then fill arrays."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from bigjump.errors import InputError
from bigjump.levy.base import Table
from bigjump.levy.events import Problem

# Costs are counted in draws: the time of one uniform double from NumPy, about 2 ns.
MOST_COST = 1e8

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
    """An estimator and its settings, as one table under [algorithms] gives them."""

    name: ClassVar[str]
    # Raise this with any change that alters the estimator's samples, also one to the code that it shares.
    stream_version: ClassVar[int]

    @abstractmethod
    def assess(self, problem: Problem) -> float:
        """The rough cost of a replicate, in draws, without compiling. Refuses what cannot be run."""

    @abstractmethod
    def build(self, problem: Problem, poll: Callable[[], None]) -> Prepared:
        """The kernel's tables, for a problem that `assess` accepts. `poll` raises if they are no longer wanted."""

    def is_binary(self, problem: Problem) -> bool:
        """Whether samples are 0 or 1, so that binomial bounds hold."""
        return False

    def conditions(self, problem: Problem) -> list[Condition]:
        """The conditions of the method's strong-efficiency theorem."""
        return []

    def affordable(self, cost: float, remedy: str) -> float:
        if not cost <= MOST_COST:
            raise InputError(
                f"{self.name} would need about {cost:.2g} random draws ({cost * 2e-9:.2g} s) for each replicate, "
                f"and the limit is {MOST_COST:.0e}; {remedy}"
            )
        return cost
