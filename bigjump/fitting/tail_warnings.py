"""What gives reason to doubt a fitted tail."""

from collections.abc import Iterator

import numpy as np

from bigjump.arrays import Floats
from bigjump.fitting.pareto import REGULAR_XI, Tail
from bigjump.fitting.result import amount
from bigjump.fitting.sample import Sample
from bigjump.fitting.threshold import FEW_EXCEEDANCES, fits_by_threshold, is_stable

_TIES_AT_THE_TOP = 3  # so many claims of the very largest amount suggest that a limit cut them
# And so many of another amount, if they are this share of all that reach it.
_TIES_BELOW, _TIED_SHARE = 10, 0.1
_SEVERAL_TIMES = 2.0  # the observed claims
_HEAVY_XI = 0.5  # with a lighter tail, the mean does not come from unseen sizes


def shape_warnings(tail: Tail, has_unlimited: bool, expected: float, observed: float) -> Iterator[str]:
    xi, exact = f"xi = {tail.xi:.3f} ± {tail.xi_std_error:.3f}", tail.exceedances - tail.censored
    if exact < FEW_EXCEEDANCES:
        yield (
            f"the tail rests on few {'uncensored ' if tail.censored else ''}exceedances, {exact}; with under "
            f"{FEW_EXCEEDANCES}, xi and its standard error are rough"
        )
    if tail.xi < 0:
        rough = "; its standard errors do not hold there" if tail.xi < REGULAR_XI else ""
        end = amount(tail.threshold - tail.beta / tail.xi)
        yield f"the fitted tail allows no claim above {end}, as {xi} is negative{rough}"
    if not has_unlimited:
        return
    if tail.xi >= 1:
        yield (
            f"the fitted tail has no mean, as {xi} is 1 or more, so the expected claims are infinite; give its line "
            "of claims a `limit`, or buy an unlimited treaty at a stated premium"
        )
        return
    if tail.xi > _HEAVY_XI and expected >= _SEVERAL_TIMES * observed:
        yield (
            f"the expected claims are {expected / observed:.1f} times those observed, as {xi} is near 1 and puts "
            "most of the mean beyond any claim in the file. A premium set by a loading is too high by as much, which "
            "hides ruin; give the tail's line of claims a `limit`, the most that one claim can cost"
        )
    if tail.xi + 2 * tail.xi_std_error >= 1:
        yield f"the tail may have no mean, as {xi} is within two standard errors of 1; the expected claims are unsure"


def limit_warnings(amounts: Floats) -> Iterator[str]:
    """Claims that pile up at one amount. `amounts` are as in the file, without those known to be censored."""
    sizes, counts = np.unique(amounts, return_counts=True)
    effect = "if a limit cut them, the fitted tail is too light, unless you give"
    if counts[-1] >= _TIES_AT_THE_TOP:
        yield f"{counts[-1]:,} claims equal the largest, {amount(sizes[-1])}; {effect} --limit {sizes[-1]:.15g}"
    # Rounding makes ties too, but at the neighbouring amounts as well.
    neighbours = np.maximum(np.r_[np.inf, counts[:-1]], np.r_[counts[1:], np.inf])
    reaching = np.cumsum(counts[::-1])[::-1]
    piled = (counts >= _TIES_BELOW) & (counts >= _TIED_SHARE * reaching) & (counts > 4 * neighbours)
    if piled.any():
        place = int(np.argmax(np.where(piled, counts, 0)))
        yield (
            f"{counts[place]:,} claims equal {amount(sizes[place])}; {effect} each claim's limit with --limit"
        )


def threshold_warnings(claims: Sample, tail: Tail) -> Iterator[str]:
    fits = fits_by_threshold(claims, tail.exceedances - tail.censored - 1)
    if not is_stable(tail, [each for each in fits if each.exceedances < tail.exceedances][1:]):
        yield "xi changes at higher thresholds by more than chance explains, so this one may be too low; see --plot"
