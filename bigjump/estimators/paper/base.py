"""What the paper's two algorithms share."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Annotated, NamedTuple

from pydantic import Field

from bigjump.estimators.common.crossing import Crossing
from bigjump.estimators.common.truncation import Truncation
from bigjump.estimators.guided.bracket import bracket
from bigjump.estimators.paper import forcing
from bigjump.estimators.paper.forcing import Forcing
from bigjump.levy.base import Fraction, Positive
from bigjump.levy.events import Problem, Ruin
from bigjump.levy.theory import outside_theory
from bigjump.tasks.method import Condition, Facts, Method, Prepared

if TYPE_CHECKING:
    from bigjump.estimators.common.kernels.tables import Jumps, Records

PAPER_RHO = 0.97
# The proof's rho_0 exceeds 1 / (sqrt(2) delta) for some delta < 1.
_LEAST_RHO_0 = 2**-0.5


class Rest(NamedTuple):
    """The tables for the process between its big jumps."""

    jumps: "Jumps"
    pairs: "Records"
    exact: "Records"
    truncation: Truncation


class PaperMethod(Method):
    rests_on_theory = True

    gamma: Positive | None = None
    w: Fraction = 0.05
    rho: Fraction | None = None
    d: Annotated[Positive, Field(le=1000)] = 4.0

    @abstractmethod
    def survival(self, problem: Problem) -> float:
        """rho, as given or by default."""

    @abstractmethod
    def cost(self, big: Forcing) -> float:
        """The work of a replicate in draws. Refuses what cannot be run."""

    @abstractmethod
    def rest(self, big: Forcing) -> Rest:
        """The part in which the two algorithms differ."""

    def assess(self, problem: Problem) -> float:
        return self.cost(forcing.nominal(problem, self.gamma))

    def build(self, problem: Problem, poll: Callable[[], None]) -> Prepared:
        from bigjump.estimators.paper.kernel import PaperModel

        crossing, big = Crossing.of(problem), forcing.chosen(problem, self.gamma)
        jumps, pairs, exact, truncation = self.rest(big)
        sticks = math.ceil(round(self.d * math.log2(problem.n), 9))
        goal = crossing.horizon, crossing.level, crossing.end, crossing.payouts[0].constant
        model = PaperModel(*goal, self.survival(problem), sticks, big.mixture(self.w), jumps, pairs, exact)
        facts = Facts(self.cost(big), *truncation, *big.caution(self.w))
        if crossing.caution:
            facts = facts._replace(caution=crossing.caution, caution_until=0.0)
        lower, upper = bracket(problem, poll)
        return Prepared("bigjump.estimators.paper.kernel", model, facts._replace(lower=lower, upper=upper))

    def conditions(self, problem: Problem) -> list[Condition]:
        """The conditions on rho and gamma, which the theorems state only as "close enough" and "small enough"."""
        event, rho = forcing.paper_event(problem), self.survival(problem)
        gamma = forcing.chosen(problem, self.gamma).threshold / problem.n
        on_rho = f"rho = {rho:g} is close enough to 1 (the proof needs more than {_LEAST_RHO_0:.3g})"
        on_gamma, bound = f"gamma = {gamma:.3g} is small enough", math.inf
        if isinstance(event, Ruin):
            jumps = event.big_jumps()
            bound = (event.a - (jumps - 1) * (event.b or 0.0)) / (jumps + 1)
            on_gamma += f" (the proof needs less than {bound:.3g}, by a margin that depends on rho)"
        return [(on_rho, None if rho > _LEAST_RHO_0 else False), (on_gamma, None if gamma < bound else False)]

    @classmethod
    def warning(cls, problems: Iterable[Problem]) -> str:
        reasons = sorted({reason for problem in problems for reason in outside_theory(problem)})
        if not reasons:
            return ""
        return (
            f"this spec lies outside the paper's theory: {'; '.join(reasons)}. The estimates are still right, "
            "but the paper's algorithms may need many more replicates"
        )

    def stick_count(self, big: Forcing) -> float:
        """The expected number of sticks in a replicate."""
        intervals = 1 + sum(big.counts) + sum(big.expected)
        return intervals * (self.d * math.log2(big.problem.n) + 2 + 1 / (1 - self.survival(big.problem)))


def least_mu(problem: Problem) -> float:
    """The bound that the theorems' mu must exceed."""
    process, event = problem.process, forcing.paper_event(problem)
    if isinstance(event, Ruin):
        return 2 * event.big_jumps() * (process.up.tail_index - 1)
    return process.up.tail_index + process.down.tail_index - 2
