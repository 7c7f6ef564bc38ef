"""The laws of scipy.stats that a spec may name, and what SciPy does not say about them.

A law is listed only if its survival function is quick and keeps its relative precision far into the tail.
Where SciPy's own does not, `survival` replaces it. Every function takes the law's shape parameters by name,
for loc = 0 and scale = 1.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bigjump.levy.base import Floats


class Law(NamedTuple):
    tail_index: Callable[..., float] = lambda **_: math.inf
    survival: Callable[..., Floats] | None = None  # called only inside the support
    kinks: Callable[..., tuple[float, ...]] = lambda **_: ()


def _burr12(x: Floats, c: float, d: float) -> Floats:
    return np.exp(-d * np.logaddexp(0.0, c * np.log(x)))


def _burr(x: Floats, c: float, d: float) -> Floats:
    return -np.expm1(-d * np.logaddexp(0.0, -c * np.log(x)))


def _exponweib(x: Floats, a: float, c: float) -> Floats:
    z = x**c
    return -np.expm1(a * np.where(z > 1, np.log1p(-np.exp(-z)), np.log(-np.expm1(-z))))


def _trapezoid(x: Floats, c: float, d: float) -> Floats:
    rising, level, falling = 1 + d - c - x**2 / c, 1 + d - 2 * x, (1 - x) ** 2 / (1 - d)
    return np.select([x < c, x <= d], [rising, level], falling) / (1 + d - c)


def _loguniform(x: Floats, a: float, b: float) -> Floats:
    return np.log1p((b - x) / x) / math.log(b / a)


def _truncpareto(x: Floats, b: float, c: float) -> Floats:
    return x**-b * np.expm1(-b * np.log1p((c - x) / x)) / math.expm1(-b * math.log(c))


def _truncexpon(x: Floats, b: float) -> Floats:
    return np.exp(-x) * np.expm1(x - b) / math.expm1(-b)


_LIGHT = (
    "arcsine beta chi chi2 erlang expon exponpow fatiguelife foldnorm gamma gibrat gompertz halfgennorm "
    "halflogistic halfnorm invgauss johnsonsb lognorm maxwell nakagami powerlaw powerlognorm rayleigh "
    "truncnorm uniform wald weibull_min"
)

LAWS: dict[str, Law] = dict.fromkeys(_LIGHT.split(), Law()) | {
    "exponweib": Law(survival=_exponweib),
    "loguniform": Law(survival=_loguniform),
    "trapezoid": Law(survival=_trapezoid, kinks=lambda c, d: (c, d)),
    "triang": Law(survival=lambda x, c: _trapezoid(x, c, c), kinks=lambda c: (c,)),
    "truncexpon": Law(survival=_truncexpon),
    "truncpareto": Law(survival=_truncpareto),
    "betaprime": Law(lambda a, b: b),
    "burr": Law(lambda c, d: c, _burr),
    "burr12": Law(lambda c, d: c * d, _burr12),
    "f": Law(lambda dfn, dfd: dfd / 2),
    "fisk": Law(lambda c: c, lambda x, c: _burr12(x, c, 1.0)),
    "genextreme": Law(lambda c: -1 / c if c < 0 else math.inf),
    "gengamma": Law(lambda a, c: -a * c if c < 0 else math.inf),
    "genpareto": Law(lambda c: 1 / c if c > 0 else math.inf),
    "invgamma": Law(lambda a: a),
    "invweibull": Law(lambda c: c),
    "loglaplace": Law(lambda c: c, kinks=lambda c: (1.0,)),
    "lomax": Law(lambda c: c),
    "mielke": Law(lambda k, s: s, lambda x, k, s: _burr(x, s, k / s)),
    "pareto": Law(lambda b: b),
    # Listed so that they are refused for the true reason: they have no mean.
    "foldcauchy": Law(lambda c: 1.0),
    "halfcauchy": Law(lambda: 1.0),
    "levy": Law(lambda: 0.5),
}
