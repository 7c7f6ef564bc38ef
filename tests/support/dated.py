"""Answers under dates, by convolution from one date to the next. It shares no code with bigjump."""

import math
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from tests.support.prices import risk_neutral_exponent


def times_of(monitoring, horizon):
    if isinstance(monitoring, list):
        return monitoring
    if isinstance(monitoring, dict):
        step = monitoring["every"]
        return [k * step for k in range(1, math.ceil(horizon / step - 1e-9))] + [horizon]
    count = 1 if monitoring == "end" else monitoring
    return [horizon * k / count for k in range(1, count + 1)]


class Ends(NamedTuple):
    """The law of the end point on a grid of cells, split by whether a date saw the level reached."""

    centres: np.ndarray
    crossed: np.ndarray
    uncrossed: np.ndarray
    by_date: np.ndarray  # the chance that each date is the first to see it

    def share_above(self, limit):
        """Of each cell."""
        return np.clip((self.centres - limit) / (self.centres[1] - self.centres[0]) + 0.5, 0, 1)


def convolve(exponent, level, times, horizon, width, cells=2**13):
    """`exponent(z)` is log E exp(z X(1)). A step must have a smooth density, and X must keep within `width` of 0.

    The level lies between two cells, so the error is of second order in their size.
    """
    size = 2 * width / cells
    centres = level + size * (np.arange(cells) - round((level + width) / size) + 0.5)
    frequencies = 2 * np.pi * fft.rfftfreq(cells, size)
    growth, beyond = exponent(-1j * frequencies), centres > level
    step = cache(lambda time: np.exp(time * growth))
    uncrossed, crossed = np.exp(1j * frequencies * centres[0]), np.zeros(len(frequencies), complex)
    by_date = []
    for gap in np.diff(times, prepend=0.0).round(13):
        uncrossed, crossed = uncrossed * step(gap), crossed * step(gap)
        seen = fft.rfft(np.where(beyond, fft.irfft(uncrossed), 0.0))
        uncrossed, crossed = uncrossed - seen, crossed + seen
        by_date.append(seen[0].real)
    rest = step(max(horizon - times[-1], 0.0))
    return Ends(centres, fft.irfft(crossed * rest), fft.irfft(uncrossed * rest), np.array(by_date))


def option_price(asset, option, width=4.0, cells=2**13):
    sign, maturity = 1 if option["knock"].startswith("up") else -1, option["maturity"]
    times = times_of(option["monitoring"], maturity)
    level = sign * math.log(option["barrier"] / asset["spot"])
    ends = convolve(lambda z: risk_neutral_exponent(asset, sign * z), level, times, maturity, width, cells)
    discount, knocks_in = math.exp(-asset["interest"] * maturity), option["knock"].endswith("in")
    at_hit = ends.by_date @ np.exp(-asset["interest"] * np.array(times))
    paying, unpaid = (ends.crossed, ends.uncrossed) if knocks_in else (ends.uncrossed, ends.crossed)
    rebate = discount * unpaid.sum() if knocks_in or option.get("rebate_paid") == "at-expiry" else at_hit
    price = (
        at_hit if option.get("paid") == "at-hit" else discount * paying @ _payoffs(asset, option, ends, sign)
    )
    return float(price + option.get("rebate", 0) * rebate)


def _payoffs(asset, option, ends, sign):
    if option["payoff"] == "cash":
        return np.ones(len(ends.centres))
    gain = 1 if option["payoff"].endswith("call") else -1
    if option["payoff"].startswith("digital"):
        above = ends.share_above(sign * math.log(option["strike"] / asset["spot"]))
        return above if gain == sign else 1 - above
    return np.maximum(gain * (asset["spot"] * np.exp(sign * ends.centres) - option["strike"]), 0.0)


def _compound_poisson(masses, count):
    """Panjer's recursion: the law of the sum of `count` claims on average, as far as the law of one is given."""
    law, weighted = np.zeros(len(masses)), count * masses * np.arange(len(masses))
    law[0] = math.exp(-count * (1 - masses[0]))
    for k in range(1, len(law)):
        law[k] = weighted[k:0:-1] @ law[:k] / k
    return law


def _ruin_by_date(masses, rate, times, safe_share):
    """For claims on a lattice. `safe_share(time)` says how much of each of its points is no ruin at that time."""
    step = cache(lambda time: _compound_poisson(masses, rate * time))
    alive, chances = np.ones(1), []
    for time, gap in zip(times, np.diff(np.array(times, float), prepend=0.0).round(13), strict=True):
        before = alive.sum()
        alive = np.convolve(alive, step(gap))[: len(masses)] * safe_share(time)
        chances.append(before - alive.sum())
    return np.array(chances)


def lattice_ruin(capital, premium, rate, sizes, times):
    """By date, for equally likely claims of whole sizes. The other numbers may be Fractions, which settle ties."""
    points = np.arange(math.floor(capital + max(premium, 0) * times[-1]) + 1)
    masses = np.bincount(sizes, minlength=len(points))[: len(points)] / len(sizes)
    return _ruin_by_date(
        masses, rate, times, lambda time: points <= math.floor(capital + premium * Fraction(time))
    )


def smooth_ruin(capital, premium, rate, survival, times, cells=1500):
    """By date, for claims with a density, each of which is shared between the two nearest points of a lattice."""
    size = (capital + premium * times[-1]) / (cells - 2)
    points = size * np.arange(cells)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    mean_survival = survival(points[:, None] + size * (nodes + 1) / 2) @ weights / 2
    masses = -np.diff(mean_survival, prepend=1.0)
    return _ruin_by_date(
        masses, rate, times, lambda time: np.clip((capital + premium * time - points) / size + 0.5, 0, 1)
    )
