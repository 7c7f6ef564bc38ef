"""The constants of the large-deviation approximation, as logarithms.

Each is the mass of the event among paths made of the drift and the fewest big jumps, when the jumps' times are
uniform on [0, 1] and their sizes follow the measure with tail x^-alpha.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special

from bigjump.arrays import Floats
from bigjump.levy.events import Barrier, Ruin

Curve = Callable[[Floats], Floats]

# The tanh-sinh rule on [0, 1], whose nodes crowd towards both ends.
_STEP = 1 / 48
_TIMES = np.arange(-3.1, 3.1, _STEP)
_NODES = special.expit(np.pi * np.sinh(_TIMES))
_LOG_WEIGHTS = np.log(_STEP * np.pi / 4 * np.cosh(_TIMES) / np.cosh(np.pi / 2 * np.sinh(_TIMES)) ** 2)
_DEGREE = 64


@lru_cache(maxsize=4096)
def log_ruin_constant(event: Ruin, mean: float, alpha: float) -> float:
    """l* jumps, each below b, must pass a - mean; under a negative mean, a + |mean| t at the last one's time t."""
    count, distance, pull = event.big_jumps(mean), event.a - max(mean, 0.0), max(-mean, 0.0)
    if count == 1 or event.b is None:
        return _log_one_jump(distance, event.b or math.inf, pull, alpha)

    # In units of b, the jumps together may fall short of their cap by `slack`.
    slack, pull = count - distance / event.b, pull / event.b
    shortfall = _log_convolution(count, slack, alpha)

    def integrand(total: Floats) -> Floats:
        latest = np.minimum((slack - total) / pull, 1.0) if pull else 1.0
        return shortfall(total) + (count - 1) * np.log(total) + count * np.log(latest)

    mass = _log_integral(integrand, 0.0, *sorted([slack / 2, max(slack - pull, 0.0)]), slack)
    return (
        mass
        + count * (math.log(alpha) - alpha * math.log(event.b))
        - math.lgamma(count)
        - math.lgamma(count + 1)
    )


def _log_one_jump(distance: float, cap: float, pull: float, alpha: float) -> float:
    """The integral over t in [0, 1] of ((distance + pull t)^-alpha - cap^-alpha)^+."""
    time = min((cap - distance) / pull, 1.0) if pull else 1.0
    rise = pull * time / distance
    average = -math.expm1((1 - alpha) * math.log1p(rise)) / ((alpha - 1) * rise) if rise else 1.0
    return math.log(time * (average - (distance / cap) ** alpha)) - alpha * math.log(distance)


def _log_convolution(count: int, slack: float, alpha: float) -> Curve:
    """log K, where K(s) s^(count-1) / (count-1)! is the count-fold convolution of (1 - s)^(-1-alpha).

    K is smooth and near 1 where the convolution itself underflows. It is built by doubling, since
    K_{i+j}(s) = E K_i(s B) K_j(s (1 - B)) with B ~ Beta(i, j).
    """
    if count == 1:
        return lambda s: -(1 + alpha) * np.log1p(-s)
    i, j = (count - 1, 1) if count % 2 else (count // 2, count // 2)
    first = _log_convolution(i, slack, alpha)
    second = first if i == j else _log_convolution(j, slack, alpha)

    shares, log_weights = _rule(0.0, i / count, 1.0)
    log_weights += special.xlogy(i - 1, shares) + special.xlog1py(j - 1, -shares)
    log_weights -= special.logsumexp(log_weights)

    def exact(depth: Floats) -> Floats:
        s = -np.expm1(-depth)[:, None]
        return special.logsumexp(first(s * shares) + second(s * (1 - shares)) + log_weights, axis=1)

    # Interpolated in -log(1 - s), which moves the singularity at s = 1 out of the way.
    series = Chebyshev.interpolate(exact, _DEGREE, domain=[0.0, -math.log1p(-slack)])
    return lambda s: series(-np.log1p(-s))


@lru_cache(maxsize=4096)
def log_barrier_constant(event: Barrier, mean: float, up: float, down: float) -> float:
    """A jump up of x, and a later one down of at least x + mean + b.

    Between the two, X(t) + c t is highest at the second if it drifts upwards, and otherwise at the first.
    """
    drift = mean + event.c
    least, enough = event.a - max(drift, 0.0), event.a - min(drift, 0.0)

    def integrand(share: Floats) -> Floats:
        x = least / share
        part = np.minimum((x - least) / abs(drift), 1.0) if drift else 1.0
        times = part * (2 - part) / 2  # the chance of two jump times, in order, that let x reach the level
        return math.log(up) + (up - 1) * np.log(share) - down * np.log(x + mean + event.b) + np.log(times)

    return _log_integral(integrand, 0.0, least / enough, 1.0) - up * math.log(least)


def _rule(*edges: float) -> tuple[Floats, Floats]:
    """Nodes and the logarithms of weights, for integrands whose kinks and peaks lie at `edges`."""
    spans = [(low, high - low) for low, high in pairwise(edges) if low < high]
    nodes = np.concatenate([low + width * _NODES for low, width in spans])
    return np.minimum(nodes, edges[-1]), np.concatenate(
        [math.log(width) + _LOG_WEIGHTS for _, width in spans]
    )


def _log_integral(log_integrand: Curve, *edges: float) -> float:
    nodes, log_weights = _rule(*edges)
    with np.errstate(divide="ignore"):
        return float(special.logsumexp(log_integrand(nodes) + log_weights))
