"""Exact answers for a few families of process, which hold at any scale. None uses a lattice or a sampler."""

from itertools import pairwise

import numpy as np
from scipy import integrate, special

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def _panels(edges):
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (_NODES + 1)).ravel(), (half * _WEIGHTS).ravel()


def brownian_crossing(level, drift, horizon):
    """The reflection principle, for unit volatility."""
    root = np.sqrt(horizon)
    reflected = 2 * drift * level + special.log_ndtr((-level - drift * horizon) / root)
    return special.ndtr((drift * horizon - level) / root) + np.exp(reflected)


def brownian_rebound(level, end, drift, horizon):
    """The chance of reaching `level` and finishing below `end`, which is lower."""
    return np.exp(
        2 * drift * level + special.log_ndtr((end - 2 * level - drift * horizon) / np.sqrt(horizon))
    )


def ruin_time_density(time, capital, premium):
    """For exponential claims of mean 1 at rate 1 (Dickson, Hughes and Zhang), in a form with no cancellation."""
    funds = capital + premium * time
    z = 2 * np.sqrt(time * funds)
    bessels = capital * special.ive(0, z) + premium * time * 2 * special.ive(1, z) / z
    gap = (capital + (premium - 1) * time) / (np.sqrt(funds) + np.sqrt(time))
    return np.exp(-(gap**2)) * bessels / funds


def exponential_ruin(capital, premium, horizon):
    if horizon == np.inf:
        return min(np.exp(-capital * (1 - 1 / premium)) / premium, 1.0)
    early = np.geomspace(1e-14 * min(horizon, 1 / premium), horizon, 3000)
    late = horizon * (1 - np.geomspace(1e-9, 0.5, 200))
    times, weights = _panels(np.union1d(early, late))
    return float(weights @ ruin_time_density(times, capital, premium))


def mixed_exponential_ruin(capital, premium, rates, means):
    """Over all time, for two lines of exponential claims: a sum over the two roots of Lundberg's equation."""
    (a, b), (s, t) = rates, 1 / np.asarray(means)
    roots = np.roots([premium, a + b - premium * (s + t), premium * s * t - a * t - b * s])
    larger = roots.max()
    roots = np.array([(premium - a / s - b / t) * s * t / premium / larger, larger])
    # At the root nearer to t, t - root is found from the equation itself, which keeps its digits.
    to_t = np.where(abs(roots - t) < abs(roots - s), b / (premium - a / (s - roots)), t - roots)
    slopes = roots * (a / (s - roots) ** 2 + b / to_t**2)
    return float(np.sum((premium - a / s - b / t) / slopes * np.exp(-roots * capital)))


def poisson_tail(count, mean):
    """The chance of `count` or more. SciPy's series stops too soon for a large mean, so there Stirling's is summed."""
    if mean < 1e4:
        return special.gammainc(count, mean)
    k = count + np.arange(int(12 * mean**0.5), dtype=float)
    return float(
        np.sum(np.exp(k - mean - k * np.log1p((k - mean) / mean) - 1 / (12 * k)) / np.sqrt(2 * np.pi * k))
    )


def creeping_crossing(level, horizon, exponent, slope, tilt):
    """With no upward jumps: the Bromwich integral of exp(-Phi(q) level) / q, along Re Phi = `tilt`.

    `exponent` is psi, `slope` its derivative, and psi(tilt) must be positive.
    """

    def term(u):
        theta = tilt + 1j * u
        return (
            np.exp(horizon * (exponent(theta) - exponent(tilt)) - 1j * u * level)
            * slope(theta)
            / exponent(theta)
        )

    reach = 1e-6 * tilt
    while abs(term(reach)) * reach > 1e-12 or reach < tilt:
        reach *= 1.3
    u, weights = _panels(np.union1d(np.linspace(0, reach, 4000), np.geomspace(1e-7 * tilt, reach, 300)))
    return float(np.exp(horizon * exponent(tilt) - tilt * level) * (weights @ term(u).real) / np.pi)


def gamma_below_drift(level, weight, horizon):
    """t less a gamma process of this weight and unit decay reaches `level`, by Kendall's identity."""

    def density(log_spare):
        spare = np.exp(log_spare)
        shape = weight * (level + spare)
        return level / (level + spare) * np.exp(shape * log_spare - spare - special.gammaln(shape))

    top = np.log(horizon - level)
    edges = top - np.r_[0, np.geomspace(1e-5, 60 / min(weight * level, 1), 200)]
    return sum(integrate.fixed_quad(density, b, a, n=24)[0] for a, b in pairwise(edges))
