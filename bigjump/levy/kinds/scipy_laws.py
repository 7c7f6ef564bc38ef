"""The laws of scipy.stats that a spec may name, and what SciPy does not say about them.

A law is listed only if its survival function is quick and keeps its relative precision far into the tail.
Where SciPy's own does not, `survival` replaces it. Every function takes the law's shape parameters by name,
for loc = 0 and scale = 1.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats

# A power x^c underflows soon below this logarithm, although a small power of it, in turn, may still be large.
_LOG_TINY = -700


class Law(NamedTuple):
    tail_index: Callable[..., float] = lambda **_: math.inf
    survival: Callable[..., Floats] | None = None  # called only inside the support
    kinks: Callable[..., tuple[float, ...]] = lambda **_: ()
    exponential_rate: Callable[..., float] = lambda **_: 0.0  # asked only of a law without an upper end


def _stretched(power: float) -> float:
    """The exponential rate of a tail like exp(-x^power)."""
    return math.inf if power > 1 else float(power == 1)


def _gengamma(x: Floats, a: float, c: float) -> Floats:
    """Where x^c is tiny, the gamma law's mass below it is the first term of its series."""
    from scipy import special

    log_z = c * np.log(x)
    tiny, log_below = log_z < _LOG_TINY, a * log_z - special.gammaln(a + 1)
    if c < 0:
        return np.where(tiny, np.exp(log_below), special.gammainc(a, x**c))
    return np.where(tiny, -np.expm1(log_below), special.gammaincc(a, x**c))


def _burr12(x: Floats, c: float, d: float) -> Floats:
    return np.exp(-d * np.logaddexp(0.0, c * np.log(x)))


def _burr(x: Floats, c: float, d: float) -> Floats:
    return -np.expm1(-d * np.logaddexp(0.0, -c * np.log(x)))


def _exponweib(x: Floats, a: float, c: float) -> Floats:
    z, log_z = x**c, c * np.log(x)
    near_zero = np.where(log_z < _LOG_TINY, log_z, np.log(-np.expm1(-z)))
    return -np.expm1(a * np.where(z > 1, np.log1p(-np.exp(-z)), near_zero))


def _trapezoid(x: Floats, c: float, d: float) -> Floats:
    rising, level, falling = 1 + d - c - x**2 / c, 1 + d - 2 * x, (1 - x) ** 2 / (1 - d)
    return np.select([x < c, x <= d], [rising, level], falling) / (1 + d - c)


def _loguniform(x: Floats, a: float, b: float) -> Floats:
    return np.log1p((b - x) / x) / math.log(b / a)


def _truncpareto(x: Floats, b: float, c: float) -> Floats:
    return x**-b * np.expm1(-b * np.log1p((c - x) / x)) / math.expm1(-b * math.log(c))


def _truncexpon(x: Floats, b: float) -> Floats:
    return np.exp(-x) * np.expm1(x - b) / math.expm1(-b)


_BOUNDED = "arcsine beta johnsonsb powerlaw uniform"
_LOGNORMAL = "gibrat lognorm powerlognorm"
_EXPONENTIAL = "erlang expon gamma halflogistic"
_LIGHTER = "chi exponpow foldnorm gompertz halfnorm maxwell nakagami rayleigh truncnorm"

LAWS: dict[str, Law] = {
    **dict.fromkeys(f"{_BOUNDED} {_LOGNORMAL}".split(), Law()),
    **dict.fromkeys(_EXPONENTIAL.split(), Law(exponential_rate=lambda **_: 1.0)),
    **dict.fromkeys(_LIGHTER.split(), Law(exponential_rate=lambda **_: math.inf)),
    "chi2": Law(exponential_rate=lambda df: 0.5),
    "fatiguelife": Law(exponential_rate=lambda c: 0.5 / c**2),
    "halfgennorm": Law(
        survival=lambda x, beta: _gengamma(x, 1 / beta, beta), exponential_rate=lambda beta: _stretched(beta)
    ),
    "invgauss": Law(exponential_rate=lambda mu: 0.5 / mu**2),
    "wald": Law(exponential_rate=lambda: 0.5),
    "weibull_min": Law(exponential_rate=lambda c: _stretched(c)),
    "exponweib": Law(survival=_exponweib, exponential_rate=lambda a, c: _stretched(c)),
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
    "genextreme": Law(lambda c: -1 / c if c < 0 else math.inf, exponential_rate=lambda c: float(c == 0)),
    "gengamma": Law(
        lambda a, c: -a * c if c < 0 else math.inf, _gengamma, exponential_rate=lambda a, c: _stretched(c)
    ),
    "genpareto": Law(lambda c: 1 / c if c > 0 else math.inf, exponential_rate=lambda c: float(c == 0)),
    "invgamma": Law(lambda a: a),
    "invweibull": Law(lambda c: c),
    "loglaplace": Law(lambda c: c, kinks=lambda c: (1.0,)),
    "lomax": Law(lambda c: c),
    "mielke": Law(lambda k, s: s, lambda x, k, s: _burr(x, s, k / s)),
    "pareto": Law(lambda b: b),
    # These have no mean, and serve only as claims that are cut down.
    "foldcauchy": Law(lambda c: 1.0),
    "halfcauchy": Law(lambda: 1.0),
    "levy": Law(lambda: 0.5),
}
