"""Whether the years are alike: the dispersion and the trend of their counts, and the trend of their claims' sizes."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bigjump.arrays import Floats
from bigjump.fitting.period import Period
from bigjump.fitting.result import amount

_SIGNIFICANCE = 0.01  # of each test, so that sound data seldom gets a warning
_MATERIAL_DRIFT = (
    0.1  # of the logarithm of the sizes over the whole period; a large file can prove a trivial one
)
_BAD_YEAR = 0.995


class Dispersion(NamedTuple):
    """A year's count has the variance mean + contagion x mean^2."""

    mean: float
    contagion: float
    std_error: float
    chance: float  # of counts so uneven, if they are Poisson


class Trend(NamedTuple):
    slope: float  # a year
    at_the_end: float  # the line's value in the last year
    chance: float  # of a slope so steep, if there is no trend


class YearlySizes(NamedTuple):
    """The mean logarithm of the amounts, in each year that has claims."""

    years: NDArray[np.int64]
    means: Floats
    std_errors: Floats


def dispersion(period: Period) -> Dispersion | None:
    """By the method of moments: each unit of contagion adds `gain` to the mean of Pearson's statistic."""
    counts, exposure = np.array(list(period.counts.values()), float), np.array(period.exposures)
    if len(counts) < 2:
        return None
    mean, freedom = float(counts.sum() / exposure.sum()), len(counts) - 1
    expected = mean * exposure
    pearson = float(np.sum((counts - expected) ** 2 / expected))
    gain = float(expected.sum() - expected @ expected / expected.sum())
    contagion = max((pearson - freedom) / gain, 0.0)
    std_error = (contagion + freedom / gain) * math.sqrt(2 * (1 + contagion) / freedom)
    return Dispersion(mean, contagion, std_error, float(special.chdtrc(freedom, pearson)))


def count_quantile(chance: float, mean: Floats | float, contagion: float) -> Floats:
    from scipy import stats  # takes half a second, which a fit without a warning or a plot need not wait for

    if contagion < 1e-12:
        return stats.poisson.ppf(chance, mean)
    return stats.nbinom.ppf(chance, 1 / contagion, 1 / (1 + contagion * mean))


def dispersion_warnings(found: Dispersion | None, mean_claim: float) -> Iterator[str]:
    if not found or found.chance >= _SIGNIFICANCE:
        return
    mean, contagion = found.mean, found.contagion
    poisson, uneven = (float(count_quantile(_BAD_YEAR, mean, each)) for each in (0.0, contagion))
    yield (
        f"the yearly counts are over-dispersed: their variance is {amount(mean + contagion * mean**2, 3)} at a mean "
        f"of {amount(mean, 3)}, a contagion of {contagion:.2g}. The spec's Poisson counts leave that out, so the "
        f"capital that it gives is too low: one year in 200 has {uneven:,.0f} claims, not {poisson:,.0f}, and at "
        f"the mean size the further ones cost {amount((uneven - poisson) * mean_claim, 3)}. "
        "Give --contagion to allow for it"
    )


def count_trend_warnings(period: Period) -> Iterator[str]:
    counts, exposure = np.array(list(period.counts.values()), float), np.array(period.exposures)
    if len(counts) < 3:
        return
    rate = counts.sum() / exposure.sum()
    found = trend(np.array(list(period.counts)), counts / exposure, np.sqrt(rate / exposure))
    if found.chance < _SIGNIFICANCE:
        yield (
            f"the yearly counts have a trend: they {'rise' if found.slope > 0 else 'fall'} by "
            f"{abs(found.slope) / rate:.1%} of their mean a year. The fitted rate is the period's average, "
            f"{rate:,.1f}; the trend stands at {max(found.at_the_end, 0):,.1f} in {max(period.counts)}"
        )


def yearly_sizes(amounts: Floats, claim_years: NDArray[np.int64] | None) -> YearlySizes | None:
    """None unless there are three years, and amounts that differ within them."""
    if claim_years is None:
        return None
    years, which, counts = np.unique(claim_years, return_inverse=True, return_counts=True)
    logarithms = np.log(amounts)
    means = np.bincount(which, logarithms) / counts
    squares = float(np.sum((logarithms - means[which]) ** 2))
    if len(years) < 3 or squares < 1e-20:
        return None
    return YearlySizes(years, means, np.sqrt(squares / (len(amounts) - len(years)) / counts))


def size_trend_warnings(sizes: YearlySizes | None, inflation: float | None) -> Iterator[str]:
    if not sizes:
        return
    found = trend(*sizes)
    if found.chance >= _SIGNIFICANCE or abs(found.slope) * np.ptp(sizes.years) < _MATERIAL_DRIFT:
        return
    direction, effect = ("rise", "low") if found.slope > 0 else ("fall", "high")
    after = f", after an inflation of {100 * inflation:.4g}%" if inflation else ""
    total = (1 + (inflation or 0.0)) * math.exp(found.slope) - 1
    yield (
        f"the amounts {direction} by {abs(math.expm1(found.slope)):.1%} a year{after}. If that is a change in prices, "
        f"the capital for today's claims comes out too {effect}; --inflation {total:.3f} would level them"
    )


def trend(years: NDArray[np.int64], values: Floats, std_errors: Floats) -> Trend:
    """Weighted least squares. A slope must stand out from the values' errors, and from their scatter about the line."""
    weights = std_errors**-2.0
    time, level = years - np.average(years, weights=weights), float(np.average(values, weights=weights))
    information = np.sum(weights * time**2)
    slope = float(np.sum(weights * time * values) / information)
    score = abs(slope) * math.sqrt(information)
    residual, freedom = np.sum(weights * (values - level - slope * time) ** 2), len(years) - 2
    by_errors = 2 * special.ndtr(-score)
    by_scatter = 2 * special.stdtr(freedom, -score / math.sqrt(residual / freedom)) if residual else 0.0
    return Trend(slope, level + slope * float(time[-1]), float(max(by_errors, by_scatter)))
