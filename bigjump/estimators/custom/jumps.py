"""The jumps in one direction, as a user's estimator sees them: their tail, moments and a sampler of sizes."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.estimators.common.pieces import Pieces, between
from bigjump.levy.measure import Component, Measure

# A table spans these sizes, or less of them where the tail underflows, or no longer differs from the whole rate.
_OCTAVES = 2.0 ** np.arange(-330, 661)
_LEAST_RATE, _MOST_RATE = 1e-280, 1e280
_NEGLIGIBLE = 1e-12
# On a piece, the tail is a polynomial of degree 7 to the table's accuracy, and these integrate that exactly.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True)
class JumpsView:
    """A measure on sizes above 0. It is false if there are no jumps."""

    _measure: Measure

    def __bool__(self) -> bool:
        return bool(self._measure)

    @property
    def rate(self) -> float:
        """Of all jumps, for each unit of time. It may be infinite."""
        return float(self._measure.activity)

    @property
    def tail_index(self) -> float:
        """The alpha of a tail that decays like x^-alpha; infinite for lighter tails."""
        return self._measure.tail_index

    def tail(self, x: ArrayLike) -> Any:
        """The rate of jumps of size `x` or more."""
        return self._measure.tail(x)[()]

    def moment(self, power: int, low: float = 0.0, high: float = math.inf) -> float:
        """The integral of x^power over the sizes in [low, high), for a power of 1 or more."""
        if not (power >= 1 and low >= 0):
            raise InputError(
                f"a moment needs power >= 1 and low >= 0, not {power} and {low}; rates come from tail"
            )
        return self._measure.moment(power, low, high)

    def sample(
        self, rng: np.random.Generator, count: Any, low: ArrayLike = 0.0, high: ArrayLike = math.inf
    ) -> Floats:
        """`count` independent sizes, given that they lie in [low, high). The limits may be arrays of that length."""
        shares, low = 1 - rng.random(count), np.maximum(low, 0.0)
        if not shares.size:
            return shares
        most, least = self.tail(low), self.tail(high)
        if not np.all(most > least):
            raise InputError("there are no jumps to sample between low and high")
        if np.any(most == math.inf):
            raise InputError(
                "there are infinitely many small jumps; sample those above some size, given as low"
            )
        table = self._table
        if np.max(low) > table.end or np.min(low) < table.start:
            raise InputError(
                f"sizes can be sampled only from a low between {table.start:.3g} and {table.end:.3g}"
            )
        return np.clip(table.size_at(least + shares * (most - least)), low, np.nextafter(high, 0.0))

    def integrated(self) -> "JumpsView":
        """The measure whose density is this one's tail. For claims, it gives the law of the ladder heights."""
        if not 0 < self.rate < math.inf:
            raise InputError("the integrated tail needs jumps that come at a finite rate")
        return JumpsView(Measure((_Integrated(of=self._measure),)))

    @cached_property
    def _table(self) -> "_Table":
        return _table_of(self._measure)


class _Table(NamedTuple):
    start: float
    end: float
    pieces: Pieces  # the largest first, so that rates add up from the far end and keep their digits there
    tails: Floats  # the rate of each piece and of all larger ones
    coefficients: Floats  # those of `pieces.size`, with a row for each power, the highest first

    def size_at(self, tail: Floats) -> Floats:
        """The inverse of the tail."""
        piece = np.minimum(np.searchsorted(self.tails, tail), len(self.tails) - 1)
        share = np.clip((self.tails[piece] - tail) / self.pieces.rate[piece], 0.0, 1.0) - 0.5
        size = self.coefficients[0][piece]
        for row in self.coefficients[1:]:
            size *= share
            size += row[piece]
        return size


@lru_cache(maxsize=16)
def _table_of(measure: Measure) -> _Table:
    with np.errstate(all="ignore"):
        tails = measure.tail(_OCTAVES)
    finite = measure.activity < math.inf
    most = measure.activity * (1 - _NEGLIGIBLE) if finite else _MOST_RATE
    first = max(np.count_nonzero(tails > most) - 1, 0)
    edges = _OCTAVES[first : np.count_nonzero(tails > _LEAST_RATE) + 2]
    start, end = 0.0 if finite else float(edges[0]), float(edges[-1])
    pieces = between(measure, start, end, edges, measure.mass(end))
    pieces = pieces[np.arange(len(pieces.rate))[::-1]]
    return _Table(start, end, pieces, np.cumsum(pieces.rate), pieces.size.T[::-1].copy())


class _Integrated(Component):
    kind: Literal["integrated"] = "integrated"
    side: Literal["up"] = "up"
    of: Any  # a `Measure` of finite rate

    def tail(self, x: Floats) -> Floats:
        edges, integrals = _integrals(self.of)
        following = np.minimum(np.searchsorted(edges, x, "right"), len(edges) - 1)
        found = integrals[following] + _integral(self.of, np.minimum(x, edges[-1]), edges[following])
        far = x > edges[-1]
        if far.any():
            found[far] = integrals[-1] * (edges[-1] / x[far]) ** self.tail_index
        return found

    @property
    def activity(self) -> float:
        return float(_integrals(self.of)[1][0])

    @property
    def tail_index(self) -> float:
        return self.of.tail_index - 1

    def breaks(self) -> Floats:
        return _integrals(self.of)[0][1:]


@lru_cache(maxsize=16)
def _integrals(measure: Measure) -> tuple[Floats, Floats]:
    """Sizes from 0 up, between which the tail is smooth, and its integral from each to infinity."""
    pieces = _table_of(measure).pieces
    edges = np.unique(np.r_[0.0, pieces.low, pieces.high])
    edges = edges[: np.count_nonzero(measure.tail(edges) > _LEAST_RATE) + 1]
    # Further out, a power tail's integral follows from Karamata's theorem, and a light one's is nothing.
    beyond = edges[-1] * measure.tail(np.nextafter(edges[-1], math.inf)) / (measure.tail_index - 1)
    parts = np.r_[_integral(measure, edges[:-1], edges[1:]), beyond]
    return edges, np.cumsum(parts[::-1])[::-1]


def _integral(measure: Measure, low: Floats, high: Floats) -> Floats:
    half = (high - low) / 2
    tails = measure.tail(low + np.multiply.outer(_NODES + 1, half))
    return half * sum(weight * row for weight, row in zip(_WEIGHTS, tails, strict=True))
