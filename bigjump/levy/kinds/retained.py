"""What is left of finitely many jumps once each is capped, and a share of a layer is taken out of it."""

import math
from functools import lru_cache
from typing import Literal

import numpy as np
from pydantic import SerializeAsAny

from bigjump.arrays import Floats
from bigjump.levy.base import NonNegative, Positive
from bigjump.levy.kinds.empirical import Empirical
from bigjump.levy.measure import Component

_LEAST_SIZE = 1e-300  # `atoms` wants a lower end above 0


class Retained(Component):
    """A jump x of `gross` becomes y - share (min(y, top) - bottom)^+, where y = min(x, cap).

    None stands for no cap, or no top. Jumps that become 0 drop out. Specs do not name this kind.
    """

    kind: Literal["retained"] = "retained"
    gross: SerializeAsAny[Component]
    cap: Positive | None = None
    bottom: NonNegative = 0.0
    top: Positive | None = None
    share: NonNegative = 0.0

    def canonical(self) -> str:
        return f"{self.gross.canonical()} retained {[self.cap, self.bottom, self.top, self.share]}"

    def kept(self, x: Floats) -> Floats:
        """What finite gross sizes become. A sum of terms that do not fall, so that rounding keeps their order."""
        y, top = np.minimum(x, self.cap or math.inf), self.top or math.inf
        layer = np.clip(y, self.bottom, top) - self.bottom
        return np.minimum(y, self.bottom) + (1 - self.share) * layer + np.maximum(y - top, 0.0)

    def least_gross(self, z: Floats) -> Floats:
        """The least gross size that keeps z or more, were there no cap; infinite if none does."""
        excess, width = np.maximum(z - self.bottom, 0.0), (self.top or math.inf) - self.bottom
        ceded = np.minimum(excess / (1 - self.share), width) * self.share if self.share < 1 else width
        return np.where(excess > 0, z + ceded, z)

    @property
    def activity(self) -> float:
        if self.bottom or self.share < 1:
            return self.gross.activity
        return float(self.tail(np.array([_LEAST_SIZE]))[0])

    @property
    def tail_index(self) -> float:
        return self.gross.tail_index if self._last_slope() else math.inf

    @property
    def exponential_rate(self) -> float:
        return self.gross.exponential_rate / self._last_slope() if self._last_slope() else math.inf

    def _last_slope(self) -> float:
        if self.cap:
            return 0.0
        return 1.0 if self.top else 1 - self.share

    def tail(self, x: Floats) -> Floats:
        gross = self._gross_reaching(x)
        reached = (gross <= (self.cap or math.inf)) & (gross < math.inf)
        rates = np.zeros_like(gross)
        rates[reached] = self.gross.tail(gross[reached])
        return rates

    def below(self, x: Floats) -> Floats | None:
        if self.activity < self.gross.activity:
            return None
        gross = self._gross_reaching(x)
        reached = (gross <= (self.cap or math.inf)) & (gross < math.inf)
        smaller = self.gross.below(np.where(reached, gross, x))
        return None if smaller is None else np.where(reached, smaller, self.activity)

    def _gross_reaching(self, x: Floats) -> Floats:
        """`least_gross`, held between the knots on either side so that rounding cannot carry it across an atom."""
        knots, kept = _knots(self)
        above = np.searchsorted(kept, x)
        return np.clip(self.least_gross(x), np.nextafter(knots[above], math.inf), knots[above + 1])

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        sizes, masses = _atoms(self)
        found = (low <= sizes) & (sizes < high)
        return sizes[found], masses[found]

    def breaks(self) -> Floats:
        return _breaks(self)

    def moment(self, power: int, low: float, high: float) -> float:
        if not isinstance(self.gross, Empirical):
            return super().moment(power, low, high)
        # There are only atoms, and quadrature would be slow over so many.
        sizes, masses = self.atoms(low, high)
        return float(np.sum(masses * sizes**power))


@lru_cache(maxsize=256)
def _knots(part: Retained) -> tuple[Floats, Floats]:
    """The gross sizes at which the law has an atom or the map a kink, between 0 and inf; and what they become."""
    kinks = [size for size in (part.bottom, part.top, part.cap) if size]
    knots = np.union1d(part.gross.atoms(_LEAST_SIZE, math.inf)[0], kinks)
    knots = knots[knots <= (part.cap or math.inf)]
    return np.r_[0.0, knots, math.inf], part.kept(knots)


@lru_cache(maxsize=256)
def _atoms(part: Retained) -> tuple[Floats, Floats]:
    """The gross atoms, and one for each stretch of gross sizes that all become the same."""
    cap = part.cap or math.inf
    flat = [(cap, math.inf)] if part.cap else []
    if part.share == 1 and 0 < part.bottom < cap:
        flat.append((part.bottom, min(part.top or math.inf, cap)))
    sizes, masses = part.gross.atoms(_LEAST_SIZE, math.inf)
    for low, high in flat:
        mass = part.gross.tail(np.array([low]))[0] - (
            part.gross.tail(np.array([high]))[0] if high < math.inf else 0
        )
        outside = (sizes < low) | (sizes >= high)
        sizes, masses = np.r_[sizes[outside], low], np.r_[masses[outside], mass]
    distinct, which = np.unique(part.kept(sizes), return_inverse=True)
    masses = np.bincount(which, masses, len(distinct)).astype(np.float64)
    real = (distinct > 0) & (masses > 0)
    return distinct[real], masses[real]


@lru_cache(maxsize=256)
def _breaks(part: Retained) -> Floats:
    """Where a share near 1 squeezes the layer, each factor of 2 of gross size needs a break of its own."""
    sizes = np.r_[part.gross.breaks(), _knots(part)[0][1:-1]]
    if part.bottom and 0 < part.share < 1:
        sizes = np.r_[sizes, part.bottom * 2.0 ** np.arange(1, -math.log2(1 - part.share))]
    kept = np.unique(part.kept(sizes))
    return kept[kept > 0]
