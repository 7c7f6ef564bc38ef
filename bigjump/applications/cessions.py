"""What each treaty costs and recovers in a year."""

import math
from functools import lru_cache
from typing import NamedTuple

from bigjump.applications.annual_sums import limited_mean
from bigjump.applications.claims import Claims, Rounding, Treaty, expected

_DIGITS = 9  # of the largest mean that a recovery is a difference of; the last ones may differ between CPUs


class Cession(NamedTuple):
    """Expected sums for one year. Behind another treaty's annual terms, only the premium is known."""

    premium: float
    recovery: float = math.nan
    reinstatement_premium: float = math.nan


@lru_cache(maxsize=4096)
def cession(
    treaty: Treaty, inputs: tuple[Claims, ...] | None, contagion: float, rounded: Rounding
) -> Cession:
    """`inputs` are what the claims put into its layer, and `contagion` is the book's."""
    if inputs is None:
        return Cession(treaty.price(math.nan))
    if not treaty.has_annual_terms:
        recovery = sum(treaty.share * rounded(expected(claims.sizes)) for claims in inputs)
        return Cession(treaty.price(recovery), recovery, 0.0)

    def between(low: float, high: float) -> float:
        """The mean of the year's recovery between two amounts, before the share."""
        ends = (treaty.annual_deductible + end for end in (low, high))
        lower, upper = (limited_mean(inputs, contagion, end, treaty.limit) for end in ends)
        if not 0 < upper < math.inf:
            return upper
        return max(round(upper - lower, _DIGITS - math.ceil(math.log10(upper))), 0.0)

    recovery, limit = treaty.share * between(0.0, treaty.yearly_cover), treaty.limit
    prices = enumerate(treaty.reinstatements or ())
    reinstated = sum(price * between(j * limit, (j + 1) * limit) / limit for j, price in prices if price)
    premium = treaty.price(recovery / (1 + reinstated))
    return Cession(premium, recovery, premium * reinstated)
