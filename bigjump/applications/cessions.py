"""What each treaty costs and recovers in a year, and what the insurer is left with."""

import math
from functools import lru_cache
from typing import NamedTuple

from bigjump.applications.annual_sums import is_beyond_reach, limited_mean
from bigjump.applications.claims import Claims, Rounding, Treaty, expected
from bigjump.applications.programme import arranged

DIGITS = 10  # of the largest mean that a recovery is a difference of; the last ones may differ between CPUs


class Cession(NamedTuple):
    """Expected sums for one year. Behind another treaty's annual terms, only the premium is known."""

    premium: float
    recovery: float = math.nan
    reinstatement_premium: float = math.nan
    deducted: float | None = None  # what its annual deductible keeps from it, unless it can run out


@lru_cache(maxsize=4096)
def cession(
    treaty: Treaty, inputs: tuple[Claims, ...] | None, contagion: float, rounded: Rounding
) -> Cession:
    """`inputs` are what the claims put into its layer, and `contagion` is the book's."""
    if inputs is None:
        return Cession(treaty.price(math.nan))
    whole = sum(treaty.share * rounded(expected(claims.sizes)) for claims in inputs)
    if not treaty.has_annual_terms:
        return Cession(treaty.price(whole), whole, 0.0, 0.0)

    def between(low: float, high: float) -> float:
        """The mean of the part of the year's sum in the layer that lies between two amounts."""
        lower, upper = (limited_mean(inputs, contagion, end, treaty.limit) for end in (low, high))
        return _to_digits(upper - lower, upper)

    start, limit, deducted = treaty.annual_deductible, treaty.limit, None
    if is_beyond_reach(inputs, contagion, start + treaty.yearly_cover):
        deducted = treaty.share * between(0.0, start)
        recovery = whole - deducted if whole - deducted > 10.0**-DIGITS * deducted else 0.0
    else:
        recovery = treaty.share * between(start, start + treaty.yearly_cover)
    reinstated = 0.0
    for j, price in enumerate(treaty.reinstatements or ()):
        if price:
            reinstated += price * between(start + j * limit, start + (j + 1) * limit) / limit
    premium = treaty.price(recovery / (1 + reinstated))
    return Cession(premium, recovery, premium * reinstated, deducted)


def _to_digits(difference: float, largest: float) -> float:
    if not 0 < largest < math.inf:
        return largest
    return max(round(difference, DIGITS - math.ceil(math.log10(largest))), 0.0)


def net_claims(lines: tuple[Claims, ...], treaties: tuple[Treaty, ...], cessions: list[Cession]) -> float:
    """Their mean, less the recoveries that are known.

    A treaty that cannot run out may take nearly all of a huge mean. So it is folded into the claims as if it had no
    annual terms, and what its deductible keeps is added, where a difference would lose every digit.

    A treaty whose recovery is unknown on one line may still decide what a later one sees of another. So it is folded
    in too, and what it takes is added back.
    """
    endless, unknown, correction = [], [], 0.0
    for treaty, own in zip(treaties, cessions, strict=True):
        if own.deducted is not None:
            terms = {"annual_deductible": 0.0, "annual_limit": math.inf, "reinstatements": None}
            endless.append(treaty.model_copy(update=terms))
            correction += own.deducted
        elif not math.isnan(own.recovery):
            correction -= own.recovery
        elif not treaty.has_annual_terms:
            unknown.append(treaty)
    programme = arranged(lines, (*unknown, *endless))
    for treaty, inputs in zip(unknown, programme.inputs, strict=False):
        correction += treaty.share * expected(*(claims.sizes for claims in inputs or ()))
    return expected(*programme.retained) + correction
