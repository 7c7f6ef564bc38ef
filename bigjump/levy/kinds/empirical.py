"""Compound Poisson jumps whose sizes are drawn from a list, such as an insurer's past claims."""

import math
from functools import lru_cache
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from bigjump.arrays import Floats
from bigjump.levy.base import Positive
from bigjump.levy.kinds.columns import Counts, Listed, Sizes

MOST_SIZES = 100_000


class Empirical(Listed):
    """`rate` times the law that weighs all `sizes` alike, or in proportion to `counts`. They may come in any order."""

    kind: Literal["empirical"] = "empirical"
    rate: Positive
    sizes: Sizes
    counts: Counts = ()

    @model_validator(mode="after")
    def _has_a_count_for_each_size(self) -> Self:
        if not 1 <= len(self.sizes) <= MOST_SIZES:
            raise ValueError(
                f"sizes has {len(self.sizes):,} values; give between 1 and {MOST_SIZES:,}. `bigjump fit` "
                "compresses a longer list of claims"
            )
        if len(self.counts) not in (0, len(self.sizes)):
            raise ValueError(
                f"counts has {len(self.counts):,} values; give one for each of the {len(self.sizes):,} sizes, "
                "or leave it out"
            )
        return self

    @property
    def activity(self) -> float:
        return self.rate

    @property
    def tail_index(self) -> float:
        return math.inf

    def tail(self, x: Floats) -> Floats:
        sizes, _, survival = _law(self.sizes, self.counts)
        return self.rate * survival[np.searchsorted(sizes, x)]

    def below(self, x: Floats) -> Floats:
        sizes, chances, _ = _law(self.sizes, self.counts)
        return self.rate * np.r_[0.0, np.cumsum(chances)][np.searchsorted(sizes, x)]

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        sizes, chances, _ = _law(self.sizes, self.counts)
        inside = slice(*np.searchsorted(sizes, [low, high]))
        return sizes[inside], self.rate * chances[inside]

    def breaks(self) -> Floats:
        return _law(self.sizes, self.counts)[0]

    def moment(self, power: int, low: float, high: float) -> float:
        sizes, rates = self.atoms(low, high)
        return float(np.sum(rates * sizes**power))


@lru_cache(maxsize=256)
def _law(sizes: tuple[float, ...], counts: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
    """The distinct sizes, ascending; the chance of each; and that of each or more, with a last entry of 0."""
    distinct, which = np.unique(sizes, return_inverse=True)
    weights = np.bincount(which, np.array(counts) / max(counts) if counts else None)
    from_each_on = np.r_[np.cumsum(weights[::-1])[::-1], 0.0]
    law = distinct, weights / from_each_on[0], from_each_on / from_each_on[0]
    for column in law:
        column.flags.writeable = False  # callers are handed views of them
    return law
