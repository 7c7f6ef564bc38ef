"""The jump measures of a case, from formulas of their own: nothing here imports bigjump."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_SPAN = 1e50  # integrals run this far towards zero and infinity; a power law gives the rest


@dataclass(frozen=True)
class Part:
    """One component on one side."""

    tail: Callable  # the rate of jumps of size x or more
    breaks: tuple = ()  # where the tail has a kink or a step
    mean: float | None = None  # the integral of the tail, for laws whose far tail cannot be trusted


def lomax(rate, alpha, scale=1.0):
    return Part(lambda x: rate * (1 + x / scale) ** -alpha)


def pareto(rate, alpha, scale=1.0):
    return Part(lambda x: rate * np.minimum(scale / x, 1) ** alpha, (scale,))


def stable(weight, alpha):
    return Part(lambda x: weight / x**alpha)


def layered(weight, beta, alpha):
    def tail(x):
        below_one = special.boxcox(1 / np.minimum(x, 1), beta)  # (x^-beta - 1) / beta, or -log x
        return weight * (below_one + np.minimum(1 / x, 1) ** alpha / alpha)

    return Part(tail, (1.0,))


def tempered(weight, beta, decay):
    def upper_gamma(s, z):
        if s < 0:
            return (upper_gamma(s + 1, z) - z**s * np.exp(-z)) / s
        return special.gamma(s) * special.gammaincc(s, z) if s else special.exp1(z)

    return Part(lambda x: weight * decay**beta * np.maximum(upper_gamma(-beta, decay * x), 0))


def semistable(weight, beta, span):
    k = np.arange(int(np.log(_SPAN * 1e20) / np.log(span)), dtype=float)
    sizes, tails = span**-k, np.r_[0, np.cumsum(weight * span ** (k * beta))]
    return Part(lambda x: tails[np.searchsorted(-sizes, -x, side="right")], tuple(sizes))


def scipy_law(rate, distribution, parameters=None):
    law = getattr(stats, distribution)(**(parameters or {}))
    ends = [end for end in law.support() if 0 < end < np.inf]
    # Densities are often singular at an end of the support, so the panels close in on it.
    breaks = np.outer(ends, 1 + np.outer([-1, 1], np.r_[0, 0.5 ** np.arange(1, 40)]).ravel())
    return Part(lambda x: rate * law.sf(x), tuple(breaks.ravel()), rate * float(law.mean()))


# "function" is for tests of tabulated measures: {"kind": "function", "side": ..., "tail": ..., "breaks": ...}
_KINDS = {make.__name__: make for make in (lomax, pareto, stable, layered, tempered, semistable)}
_KINDS |= {"scipy": scipy_law, "function": Part}


@dataclass(frozen=True)
class Side:
    """All the jumps in one direction."""

    parts: tuple[Part, ...]

    @classmethod
    def of(cls, case, side):
        parts = []
        for table in case["process"].get("jumps", []):
            if table["side"] in (side, "both"):
                keys = {key: value for key, value in table.items() if key not in ("kind", "side")}
                if table["kind"] in ("lomax", "pareto", "stable", "layered") and "alpha" not in keys:
                    keys["alpha"] = case["alpha"]
                parts.append(_KINDS[table["kind"]](**keys))
        return cls(tuple(parts))

    def tail(self, x):
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            return sum((part.tail(x) for part in self.parts), np.zeros_like(x))

    def quadrature(self, edges):
        """Gauss nodes and weights, a row for each panel between `edges`, split where the tail is not smooth."""
        breaks = np.concatenate([[], *(part.breaks for part in self.parts)])
        edges = np.union1d(edges, breaks[(min(edges) < breaks) & (breaks < max(edges))])
        half = np.diff(edges)[:, None] / 2
        return edges[:-1, None] + half * (1 + _NODES), half * _WEIGHTS

    def moment_below(self, power, size):
        """The integral of x^power over the jumps smaller than `size`."""
        beyond = self.tail(size)
        return self._integral(lambda x: power * x ** (power - 1) * (self.tail(x) - beyond), size, 1 / _SPAN)

    def excess(self, size):
        """The integral of the tail from `size` on."""
        total = 0.0
        for part in self.parts:
            alone = Side((part,))
            if part.mean is None:
                total += alone._integral(alone.tail, size, _SPAN)
            else:
                total += part.mean - alone._integral(alone.tail, size, 1 / _SPAN)
        return total

    def _integral(self, f, start, span):
        """The integral of f from `start` to zero (span < 1) or to infinity (span > 1)."""
        x, weights = self.quadrature(np.geomspace(start, start * span, 800))
        ends = start * np.array([span**0.5, span])
        halfway, last = ends * f(ends)
        rest = last * abs(np.log(span) / 2 / np.log(last / halfway)) if 0 < last < halfway else 0.0
        return float(np.sum(weights * f(x)) + rest)
