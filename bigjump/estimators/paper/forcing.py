"""The paper's importance sampling mixture Q_n: which jumps are big, and how many of them are forced."""

import math
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.estimators.common.bounds import MANY_BIG, CrossingBounds
from bigjump.estimators.common.crossing import Crossing
from bigjump.estimators.common.levels import both_sides
from bigjump.levy.events import Barrier, Passage, Problem, Ruin

if TYPE_CHECKING:
    from bigjump.estimators.paper.kernel import BigJumps

# Bounds on the share of the probability that has too few big jumps: what the default gamma aims at, what
# earns a caution, and what makes it better to force fewer.
_SLIGHT, _WORRYING, _DOMINANT = 0.005, 0.02, 0.5


class Forcing(NamedTuple):
    """B_n: at least `counts` jumps, upward and downward, of size `threshold` (n gamma) or more."""

    problem: Problem
    threshold: float
    counts: tuple[int, int]
    missed: float = 0.0  # roughly, the share of the probability that lies outside B_n
    probability: float = 0.0  # roughly

    @property
    def limits(self) -> tuple[float, float]:
        """The sizes from which upward and downward jumps count as big."""
        return self.threshold, math.inf if isinstance(paper_event(self.problem), Ruin) else self.threshold

    @property
    def expected(self) -> tuple[float, float]:
        """The mean number of big jumps each way, under the process's own law."""
        process, time = self.problem.process, Crossing.of(self.problem).horizon
        return time * process.up.mass(self.limits[0]), time * process.down.mass(self.limits[1])

    def caution(self, w: float) -> tuple[str, float]:
        """A warning if much lies outside B_n, and the replicates that it takes to draw that part 30 times."""
        if self.missed <= _WORRYING:
            return "", 0.0
        words = (
            f"roughly {min(self.missed, 1):.0%} of the probability comes from paths without the forced big jumps, "
            "which are seldom drawn, so the estimate may be low; lower gamma or use guided"
        )
        return words, 30 / max(w * self.missed * self.probability, 1e-300)

    def mixture(self, w: float) -> "BigJumps":
        from bigjump.estimators.common.kernels.tables import choices, jumps
        from bigjump.estimators.paper.kernel import BigJumps

        crossing, expected = Crossing.of(self.problem), self.expected
        sides = list(zip(self.counts, expected, strict=True))
        # The survival function, since one minus the distribution function has no digits left.
        chance = math.prod(float(special.gammainc(count, mean)) for count, mean in sides if count)
        pieces = both_sides(crossing, self.threshold, crossing.cap, math.inf if crossing.two_sided else 0.0)
        upward = pieces.size[:, 0] > 0
        sizes = jumps(pieces.size, [np.where(side, pieces.rate, 0.0) for side in (upward, ~upward)])
        below_cap = float(crossing.horizon * sizes.rates[0] / expected[0]) if expected[0] else 1.0
        surplus = choices([_surplus(*side) for side in sides])
        return BigJumps(w, expected, self.counts, float(chance), surplus, below_cap, sizes)


def paper_event(problem: Problem) -> Ruin | Barrier:
    """The problem's event as one of the paper's two, but for the amount paid. Refuses any other."""
    event, n = problem.event, problem.n
    if event.horizon == math.inf:
        raise InputError("the paper's algorithms need a finite horizon; use guided")
    if event.monitoring != "continuous":
        raise InputError(
            "the paper's algorithms watch the level all the time, and not at dates; use guided or crude"
        )
    if not isinstance(event, Passage):
        return event
    payout, *others = Crossing.of(problem).payouts
    plain = payout.when == "crossed" and not (
        others or payout.factor or payout.discount or payout.low > -math.inf
    )
    if not (plain and event.level > 0 and (payout.high == math.inf or payout.high < event.level)):
        raise InputError(
            "the paper's algorithms take only a fixed amount at the horizon, due if the path has reached a level "
            "beyond its start, and perhaps only if it has also come back: ruin with some capital, a cash knock-in, or "
            "a digital knock-in whose strike is on the spot's side of the barrier; use guided or crude"
        )
    if payout.high == math.inf:
        return Ruin(a=event.level / n, horizon=event.horizon / n)
    return Barrier.model_construct(a=event.level / n, b=-payout.high / n, c=0.0, horizon=event.horizon / n)


def nominal(problem: Problem, gamma: float | None) -> Forcing:
    """What the theory forces. Without a gamma, it is 0.3 of the least that the last big jump must add."""
    event, mean = paper_event(problem), problem.process.mean
    climb = event.a - max(mean + getattr(event, "c", 0.0), 0.0) * event.horizon  # what the drift leaves
    size = climb if climb > 0 else event.a
    if isinstance(event, Ruin):
        if gamma and event.b and gamma >= event.b:
            raise InputError(
                f"gamma = {gamma:g} must be below the cap b = {event.b:g}, as it marks where big jumps begin; "
                "lower it, or leave it out for the default"
            )
        counts, size = (event.big_jumps(mean), 0), min(size, event.b or math.inf)
        last = climb - (counts[0] - 1) * size
    else:
        counts, last = (1, 1), climb
    return Forcing(problem, problem.n * (gamma or 0.3 * min(max(last, 0.1 * size), size)), counts)


def chosen(problem: Problem, gamma: float | None) -> Forcing:
    """The nominal forcing, unless the event often happens without it.

    The estimate would then be a tight interval around a part of the probability. So a default gamma is lowered,
    for as long as big jumps stay rare; and where most of the probability is still left out, fewer are forced.
    """
    wanted = nominal(problem, gamma)
    first = found = _checked(wanted)
    for _ in range(0 if gamma else 12):
        wanted = wanted._replace(threshold=0.7 * wanted.threshold)
        if (found.counts == wanted.counts and found.missed <= _SLIGHT) or sum(wanted.expected) > 4:
            break
        found = _checked(wanted)
    return found if any(found.counts) else first


def _checked(wanted: Forcing) -> Forcing:
    crossing = Crossing.of(wanted.problem)
    ups, missed, rise = _worth_forcing(crossing, wanted.threshold, wanted.counts[0])
    downs, also, fall = (
        _worth_forcing(crossing.way_back(), wanted.threshold, 1) if wanted.counts[1] else (0, 0, 1)
    )
    return wanted._replace(
        counts=(ups, downs), missed=missed + also, probability=crossing.uncapped * rise * fall
    )


def _worth_forcing(crossing: Crossing, threshold: float, wanted: int) -> tuple[int, float, float]:
    """How many upward jumps to force, the share of the probability that has fewer, and that probability."""
    bounds = CrossingBounds(crossing, threshold, 64)
    total = bounds.probability()
    if bounds.count > MANY_BIG:
        return wanted if wanted < bounds.count / 2 else 0, 0.0, total
    if wanted == 0 or not bounds.rates.any() or total == 0:
        return 0, 0.0, total
    length = len(bounds.whole_law)
    chance = bounds.chance(bounds.deficits(length) + bounds.step / 2)
    parts = [term @ chance for term in islice(bounds.terms(length), wanted)]
    fewer = np.cumsum([0.0, *parts]) / total
    forced = int(np.flatnonzero(fewer <= _DOMINANT)[-1])
    return forced, float(fewer[forced]), total


def _surplus(least: int, mean: float) -> Floats:
    """Weights of N - least, for a Poisson count N given N >= least. Rejection would never end."""
    counts = least + np.arange(int(mean + 10 * math.sqrt(mean)) + 30)
    logs = special.xlogy(counts - least, mean) - special.gammaln(counts + 1)
    return np.exp(logs - logs.max())
