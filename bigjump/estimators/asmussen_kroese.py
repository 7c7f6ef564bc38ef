"""Asmussen and Kroese's estimator of ultimate ruin, written on the public interface alone.

S. Asmussen and D. P. Kroese, "Improved algorithms for rare event simulation with heavy tails", Advances in Applied
Probability 38 (2006).

By the Pollaczek-Khinchine formula, ruin with capital u is the event that N ladder heights add up to more than u. They
have the claims' integrated tail G, and P(N >= k) = rho^k, where rho is the expected claims over the premium. Each
is the largest with the same chance, so take the last to be, and integrate it out. With S the sum of the other
N - 1 and M their maximum, a replicate is rho N G(max(M, u - S)), where N is drawn given that it is not 0.

Choose it where one large claim causes ruin. Where many small ones do, it is unbiased but of no use.
"""

import math
from typing import Any, NamedTuple

import numpy as np

import bigjump

_MOST_HEIGHTS = 2000  # expected in one replicate. All those of a block are in memory at once
# Heights beyond some size are drawn as equal, and a tie for the largest is counted twice. So they must be rare.
_FARTHEST, _MOST_BEYOND = 1e190, 1e-3
_FIXED_COST, _HEIGHT_COST = 150.0, 40.0


class Ladder(NamedTuple):
    heights: Any
    rho: float
    capital: float


def assess(problem: Any) -> float:
    if problem.model is not None:
        raise bigjump.InputError("it needs an insurer or a process, and takes no [model]")
    obstacles = {
        "the horizon is finite": problem.horizon < math.inf,
        "there is a cap on the jumps": problem.cap < math.inf,
        "there is a Brownian part": problem.sigma > 0,
        "there are downward jumps": bool(problem.down),
        "there are no claims": not problem.up.rate,
        "there are infinitely many small claims": problem.up.rate == math.inf,
        "ruin is certain": problem.mean >= 0 or (problem.level == 0 and not problem.strict),
    }
    found = [obstacle for obstacle, holds in obstacles.items() if holds]
    if found:
        raise bigjump.InputError(
            f"it is for ultimate ruin with claims alone, but {' and '.join(found)}; use guided"
        )
    heights = problem.up.moment(1) / -problem.mean
    if heights > _MOST_HEIGHTS:
        raise bigjump.InputError(
            f"the premium's loading is so small that a replicate needs {heights:.3g} ladder heights; use guided"
        )
    if (1 + heights) * problem.up.moment(1, _FARTHEST) > _MOST_BEYOND * problem.up.moment(1):
        raise bigjump.InputError("the tail index is so near 1 that ladder heights would overflow; use guided")
    return _FIXED_COST + _HEIGHT_COST * heights


def prepare(problem: Any) -> Ladder:
    heights = problem.up.integrated()  # their whole rate is the expected claims
    return Ladder(heights, heights.rate / -problem.drift, problem.level)


@bigjump.estimator("asmussen-kroese", version=1, prepare=prepare, assess=assess)
def asmussen_kroese(ladder: Ladder, rng: np.random.Generator, count: int) -> Any:
    heights, rho, capital = ladder
    number = rng.geometric(1 - rho, count)
    owner = np.repeat(np.arange(count), number - 1)
    others = heights.sample(rng, len(owner))
    total, largest = np.bincount(owner, others, count), np.zeros(count)
    np.maximum.at(largest, owner, others)
    return rho * number * (heights.tail(np.maximum(largest, capital - total)) / heights.rate)
