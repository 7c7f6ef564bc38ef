"""All that is estimated from a file of claims, before it is put into words, a spec or plots."""

from dataclasses import dataclass

import numpy as np

from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.fitting.pareto import LEAST_EXCEEDANCES, Tail, fit_tail
from bigjump.fitting.period import Period
from bigjump.fitting.reading.claims import ClaimsFile, refusal
from bigjump.fitting.result import amount
from bigjump.fitting.sample import Sample
from bigjump.fitting.threshold import suggest
from bigjump.fitting.yearly import Dispersion, YearlySizes, dispersion, yearly_sizes


@dataclass(frozen=True)
class Study:
    claims: Sample
    period: Period
    inflation: float | None
    tail: Tail
    suggested: Tail | None
    dispersion: Dispersion | None
    sizes: YearlySizes | None
    with_contagion: bool  # in the spec


def study_of(read: ClaimsFile, threshold: float | None, inflation: float | None, contagion: bool) -> Study:
    if contagion and len(read.period.counts) < 2:
        raise refusal(
            f"--contagion needs dates in two years or more, and those of {read.source} do not give that; name their "
            "column with --date-column, or leave the flag out",
            read.warnings,
        )
    prices = 1.0 if inflation is None else _prices(read, inflation)
    claims = Sample.of(read.amounts, read.limits, prices)
    suggested = suggest(claims)
    tail = suggested if threshold is None else fit_tail(claims, threshold)
    if tail is None:
        raise refusal(_why_no_fit(read.source, claims, threshold), read.warnings)
    sizes = yearly_sizes(np.minimum(read.amounts, read.limits) * prices, read.period.claim_years)
    return Study(claims, read.period, inflation, tail, suggested, dispersion(read.period), sizes, contagion)


def _prices(read: ClaimsFile, inflation: float) -> Floats:
    """The factor that brings each claim to the prices of the last year."""
    years = read.period.claim_years
    if years is None:
        raise InputError(
            f"--inflation needs each claim's date or year, and none were read from {read.source}; name their column "
            "with --date-column, and leave out --years to see any fault in it"
        )
    return (1 + inflation) ** (years.max() - years)


def _why_no_fit(source: str, claims: Sample, threshold: float | None) -> str:
    exact, least = claims.exact, LEAST_EXCEEDANCES * (2 if threshold is None else 1)
    which = " below their limits" if claims.censored.any() else ""
    if len(exact) < least:
        fix = "check --limit, which is an amount or a column's name" if which else "give more years of them"
        return f"{source} has {len(exact)} claims{which}, and a fit needs at least {least}; {fix}"
    above = len(exact) if threshold is None else int(np.sum(exact > threshold))
    if above < least:
        return (
            f"threshold = {threshold:g} leaves {above} exceedances{which}, and a fit needs at least {least}; give one "
            f"below {amount(exact[-least])}, or leave it out for a suggestion"
        )
    return (
        f"the large claims of {source} end abruptly at {amount(exact[-1])}, so the likelihood of a generalised "
        f"Pareto tail has no maximum. If a limit cut them, give --limit {exact[-1]:.15g}, or a column of limits; "
        'otherwise try a lower --threshold, or put them all in a line of kind = "empirical"'
    )
