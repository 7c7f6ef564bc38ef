"""What the paper's two algorithms share: their settings, and the mixture that forces big jumps."""

import math
from abc import abstractmethod
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from bigjump.errors import InputError
from bigjump.levy.base import Floats, Fraction, Positive
from bigjump.levy.events import Problem, Ruin
from bigjump.tasks.climb import Climb
from bigjump.tasks.crossing import Crossing
from bigjump.tasks.levels import both_sides
from bigjump.tasks.method import Facts, Method, Prepared
from bigjump.tasks.truncation import Truncation

if TYPE_CHECKING:
    from bigjump.tasks.kernels.sba import BigJumps
    from bigjump.tasks.kernels.tables import Jumps, Records

PAPER_RHO = 0.97
# Of the probability, the share with too few big jumps: above the first the cell carries a caution, and above
# the second fewer jumps are forced.
_WORRYING, _DOMINANT = 0.05, 0.5


class Rest(NamedTuple):
    """The tables for the process between its big jumps."""

    rho: float
    jumps: "Jumps"
    pairs: "Records"
    exact: "Records"
    truncation: Truncation


class PaperMethod(Method):
    gamma: Positive | None = None
    w: Fraction = 0.05
    rho: Fraction | None = None
    d: Positive = 4.0

    @abstractmethod
    def rest(self, problem: Problem) -> Rest:
        """The part in which the two algorithms differ."""

    def build(self, problem: Problem) -> Prepared:
        from bigjump.tasks.kernels.sba import Model

        crossing = Crossing.of(problem)
        rest = self.rest(problem)
        big, caution = self._big_jumps(problem)
        model = Model(
            crossing.horizon, crossing.level, crossing.end, rest.rho, self.sticks(problem), big, *rest[1:4]
        )
        return Prepared("sba", model, Facts(self.assess(problem), *rest.truncation, caution))

    def threshold(self, problem: Problem) -> float:
        """n gamma. By default gamma is 0.3 of the least that the last of the l* jumps must add."""
        event, mean = problem.event, problem.process.mean
        if not isinstance(event, Ruin):
            default = 0.3 * min(max(event.a - max(mean + event.c, 0.0), 0.1 * event.a), event.a + event.b)
            return problem.n * (self.gamma or default)
        if self.gamma and event.b and self.gamma >= event.b:
            raise InputError(
                f"gamma = {self.gamma:g} must be below the cap b = {event.b:g}, as it marks where big jumps "
                "begin; lower it, or leave it out for the default"
            )
        size = min(event.a, event.b or math.inf)
        last = event.a - max(mean, 0.0) - (event.big_jumps(mean) - 1) * size
        return problem.n * (self.gamma or 0.3 * min(max(last, 0.1 * size), size))

    def limits(self, problem: Problem) -> tuple[float, float]:
        """The sizes from which upward and downward jumps count as big."""
        threshold = self.threshold(problem)
        return threshold, math.inf if isinstance(problem.event, Ruin) else threshold

    def sticks(self, problem: Problem) -> int:
        return math.ceil(round(self.d * math.log2(problem.n), 9))

    def stick_count(self, problem: Problem, rho: float) -> float:
        """The expected number of sticks in a replicate."""
        intervals = 1 + sum(_wanted(problem)) + sum(self._expected(problem))
        return intervals * (self.d * math.log2(problem.n) + 2 + 1 / (1 - rho))

    def least_mu(self, problem: Problem) -> float:
        """The bound that the theorems' mu must exceed."""
        process = problem.process
        if isinstance(problem.event, Ruin):
            return 2 * problem.event.big_jumps() * (process.up.tail_index - 1)
        return process.up.tail_index + process.down.tail_index - 2

    def conditions(self, problem: Problem) -> list[tuple[str, bool | None]]:
        event, gamma = problem.event, self.threshold(problem) / problem.n
        found: list[tuple[str, bool | None]] = [
            ("rho is close enough to 1 (the proof's rho_0 is never below 0.95)", self._rho_may_do(problem))
        ]
        if not isinstance(event, Ruin):
            return [*found, (f"gamma = {gamma:.3g} is small enough (the paper gives no bound)", None)]
        jumps = event.big_jumps()
        bound = (event.a - (jumps - 1) * (event.b or 0.0)) / (jumps + 1)
        text = f"gamma = {gamma:.3g} is small enough (the proof needs less than {bound:.3g}, by a margin set by rho)"
        return [*found, (text, None if gamma < bound else False)]

    @abstractmethod
    def survival(self, problem: Problem) -> float:
        """rho, as given or by default."""

    def _rho_may_do(self, problem: Problem) -> bool | None:
        return None if self.survival(problem) > 0.95 else False

    def _expected(self, problem: Problem) -> tuple[float, float]:
        up, down = self.limits(problem)
        return problem.n * problem.process.up.mass(up), problem.n * problem.process.down.mass(down)

    def _big_jumps(self, problem: Problem) -> tuple["BigJumps", str]:
        from bigjump.tasks.kernels.sba import BigJumps
        from bigjump.tasks.kernels.tables import choices, jumps

        crossing, threshold = Crossing.of(problem), self.threshold(problem)
        expected, wanted = self._expected(problem), _wanted(problem)
        ups, missed = _worth_forcing(crossing, threshold, wanted[0])
        downs, also = _worth_forcing(crossing.way_back(), threshold, 1) if wanted[1] else (0, 0.0)
        # The survival function, since one minus the distribution function has no digits left.
        chance = math.prod(
            special.gammainc(k, mean) if k else 1.0 for k, mean in zip((ups, downs), expected, strict=True)
        )
        surplus = choices([_surplus(ups, expected[0]), _surplus(downs, expected[1])])

        pieces = both_sides(crossing, threshold, crossing.cap, math.inf if wanted[1] else threshold)
        upward = pieces.size[:, 0] > 0
        sizes = jumps(pieces.size, [pieces.rate * upward, pieces.rate * ~upward])
        below_cap = problem.n * sizes.rates[0] / expected[0] if expected[0] else 1.0
        big = BigJumps(self.w, expected, (ups, downs), float(chance), surplus, float(below_cap), sizes)
        if missed + also <= _WORRYING:
            return big, ""
        return big, (
            f"roughly {min(missed + also, 1):.0%} of the probability comes from paths without the forced big "
            "jumps, which are seldom drawn, so the estimate may be low; lower gamma or use guided"
        )


def _wanted(problem: Problem) -> tuple[int, int]:
    """How many big jumps the theory forces, upward and downward."""
    event = problem.event
    return (event.big_jumps(problem.process.mean), 0) if isinstance(event, Ruin) else (1, 1)


def _worth_forcing(crossing: Crossing, threshold: float, wanted: int) -> tuple[int, float]:
    """How many big jumps to force, and the share of the probability that has fewer.

    Where the event mostly happens without them, forcing would give a tight interval around a sliver of it.
    """
    climb = Climb(crossing, threshold, 64)
    total = climb.probability()
    if wanted == 0 or total == 0 or not climb.rates.any():
        return 0, 0.0
    length = len(climb.whole_law)
    chance = climb.chance(climb.deficits(length) + climb.step / 2)
    parts = [term @ chance for term in islice(climb.terms(crossing.horizon, length), wanted)]
    fewer = np.cumsum([0.0, *parts]) / total
    forced = int(np.flatnonzero(fewer <= _DOMINANT)[-1])
    return forced, float(fewer[forced])


def _surplus(least: int, mean: float) -> Floats:
    """Weights of N - least, for a Poisson count N given N >= least. Rejection would never end."""
    counts = least + np.arange(int(mean + 10 * math.sqrt(mean)) + 30)
    logs = special.xlogy(counts - least, mean) - special.gammaln(counts + 1)
    return np.exp(logs - logs.max())
