"""Random tables of every kind of jump, with shapes that range up to the edges of their domains.

A family is a function of the dice, a rate and a typical size. To add one, write it and list it at the end.
"""

import math
from typing import NamedTuple

from scipy import special

LIGHT = 8.0  # the index that is used to bound a tail that falls faster than every power


class Jumps(NamedTuple):
    """One table of a spec, and what the relations must know of it. Nothing here comes from bigjump."""

    table: dict
    rate: float  # roughly, of the jumps of the typical size or more
    size: float
    mean: float | None = None  # the sum of one side's jumps in a unit of time, where a formula is at hand
    index: float = LIGHT
    width: float = 30.0  # the tail at x is at most rate (width size / x)^index, far out

    @property
    def reach(self):
        return self.width * self.size

    def rate_beyond(self, size):
        """An upper bound, for a size above `reach`."""
        return self.rate * (self.reach / size) ** self.index


def inside(dice, edge, other):
    """A number between two others: anywhere, near `edge`, or no further from it than rounding."""
    share = dice.either(
        dice.rng.uniform(0.05, 0.95), dice.rng.uniform(0.05, 0.95), dice.between(1e-15, 0.1), 1e-17
    )
    value = float(edge + share * (other - edge))
    return math.nextafter(edge, other) if value == edge else value


def _tail_index(dice):
    return dice.either(inside(dice, 1.0, 3.0), dice.between(2.5, 8), 1 + dice.between(0.1, 3000), 2.0)


def small_index(dice):
    """The mean of the small jumps becomes infinite at 1, and their variance at 2."""
    near = dice.either((0.0, 1.0), (1.0, 0.0), (1.0, 0.0), (1.0, 2.0), (2.0, 1.0))
    return dice.either(inside(dice, *near), inside(dice, *near), inside(dice, *near), 0.0, 1.0)


def _lomax(dice, rate, size):
    alpha = _tail_index(dice)
    table = {"kind": "lomax", "rate": rate, "alpha": alpha, "scale": size * alpha}
    return Jumps(table, rate, size, rate * size * alpha / (alpha - 1), min(alpha, LIGHT))


def _pareto(dice, rate, size):
    alpha = _tail_index(dice)
    table = {"kind": "pareto", "rate": rate, "alpha": alpha, "scale": size}
    return Jumps(table, rate, size, rate * size * alpha / (alpha - 1), min(alpha, LIGHT))


def _genpareto(dice, rate, size):
    xi = dice.either(inside(dice, 1.0, 0.0), inside(dice, 0.0, 1.0), inside(dice, 0.0, -2.0), 0.0, -1.0)
    threshold, beta = dice.either((0.0, size), (size, size * dice.between(1e-6, 1)))
    table = {"kind": "genpareto", "rate": rate, "threshold": threshold, "xi": xi, "beta": beta}
    return Jumps(table, rate, size, rate * (threshold + beta / (1 - xi)), 1 / max(xi, 1 / LIGHT))


def _exponential(dice, rate, size):
    return Jumps({"kind": "exponential", "rate": rate, "scale": size}, rate, size, rate * size)


def _normal(dice, rate, size):
    loc, scale = dice.either(
        (size, size * dice.between(1e-9, 1)), (0.0, size), (-size * dice.between(0.1, 5), size)
    )
    mean = loc * special.ndtr(loc / scale) + scale * math.exp(-((loc / scale) ** 2) / 2) / math.sqrt(
        2 * math.pi
    )
    return Jumps({"kind": "normal", "rate": rate, "loc": loc, "scale": scale}, rate, size, float(rate * mean))


def _scipy(rate, distribution, **parameters):
    return {"kind": "scipy", "rate": rate, "distribution": distribution, "parameters": parameters}


def _uniform(dice, rate, size):
    loc, scale = dice.either((0.0, size), (size, size * dice.between(1e-9, 1)))
    return Jumps(_scipy(rate, "uniform", loc=loc, scale=scale), rate, size, rate * (loc + scale / 2))


def _lognormal(dice, rate, size):
    s = dice.either(dice.between(1e-4, 1), dice.between(0.5, 6))
    table = _scipy(rate, "lognorm", s=s, scale=size)
    return Jumps(table, rate, size, rate * size * math.exp(s * s / 2), 4.0, math.exp(2 * s * s))


def _weibull(dice, rate, size):
    c = dice.between(0.1, 30)
    table = _scipy(rate, "weibull_min", c=c, scale=size)
    return Jumps(
        table, rate, size, rate * size * math.gamma(1 + 1 / c), 4.0, 2 * math.gamma(1 + 4 / c) ** 0.25
    )


def _empirical(dice, rate, size):
    """One size, a lattice, a narrow cluster, or sizes of many magnitudes."""
    count = dice.either(2, 5, 30)
    multiples = dice.either(
        [1.0],
        [1.0],
        dice.rng.integers(1, 6, count).tolist(),
        (1 + dice.between(1e-6, 0.3) * dice.rng.random(count)).tolist(),
        [1.0, *(dice.between(1e-9, 3) for _ in range(count))],
    )
    sizes = [size * multiple for multiple in multiples]
    return Jumps(
        {"kind": "empirical", "rate": rate, "sizes": sizes}, rate, size, rate * sum(sizes) / len(sizes)
    )


def _tabulated(dice, rate, size):
    table = {"kind": "tabulated", "sizes": [size, size], "tails": [rate, 0.0]}
    return Jumps(table, rate, size, rate * size)


def _tempered_with(beta, rate, size):
    strength = rate / math.gamma(2 - beta)  # so that the variance is that of `rate` jumps of this size
    table = {"kind": "tempered", "weight": strength * size**beta, "beta": beta, "decay": 1 / size}
    return Jumps(table, rate, size, rate * size / (1 - beta) if beta < 1 else None)


def _finite_tempered(dice, rate, size):
    return _tempered_with(inside(dice, 0.0, -4.0), rate, size)


def _tempered(dice, rate, size):
    return _tempered_with(small_index(dice), rate, size)


def _stable(dice, rate, size):
    alpha = dice.either(inside(dice, 1.0, 2.0), inside(dice, 2.0, 1.0))
    table = {"kind": "stable", "weight": rate * (2 - alpha) * size**alpha, "alpha": alpha}
    return Jumps(table, rate, size, index=alpha)


def _layered(dice, rate, size):
    beta, alpha = small_index(dice), _tail_index(dice)
    table = {"kind": "layered", "weight": rate * (2 - beta), "beta": beta, "alpha": alpha}
    return Jumps(table, rate, 1.0, index=min(alpha, LIGHT))


def _semistable(dice, rate, size):
    beta, span = small_index(dice) or 0.5, dice.either(2.0, 1.001, 1 + dice.between(1e-2, 1e3))
    weight = -rate * math.expm1((beta - 2) * math.log(span))
    return Jumps({"kind": "semistable", "weight": weight, "beta": beta, "span": span}, rate, 1.0)


def _nig(dice, rate, size):
    share = dice.either(0.0, inside(dice, 1.0, 0.0), inside(dice, -1.0, 0.0))
    table = {"kind": "nig", "delta": rate * size, "steepness": 1 / size, "skew": share / size}
    return Jumps(table, rate, size, width=30 / min(1 - share, 1))


POWER_TAILED = (_lomax, _pareto, _genpareto)
FINITE = (
    *POWER_TAILED,
    _genpareto,
    _exponential,
    _normal,
    _uniform,
    _lognormal,
    _weibull,
    _empirical,
    _empirical,
    _tabulated,
    _finite_tempered,
)
INFINITE = (_tempered, _tempered, _stable, _layered, _semistable, _nig)
