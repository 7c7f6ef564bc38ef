"""A jump measure given as data: its tail at a list of sizes."""

import math
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from bigjump.arrays import Floats
from bigjump.levy.base import Number
from bigjump.levy.kinds.columns import Listed, Rates, Sizes

MOST_SIZES = 100_000


class Tabulated(Listed):
    """`tails[i]` is the rate of jumps of `sizes[i]` or more. A size given twice is an atom.

    Between two sizes, log tail is linear in log size; with `middles`, the tails at the geometric means of
    neighbouring sizes, it is a parabola. The powers of the first and last intervals continue beyond the table:
    equal first tails mean no smaller jumps, and a last tail of 0 means no larger ones.
    """

    kind: Literal["tabulated"] = "tabulated"
    sizes: Sizes
    tails: Rates
    middles: Rates = ()
    measured_error: Annotated[Number, Field(ge=0)] | None = None  # a record, which changes no jump

    @model_validator(mode="after")
    def _is_a_levy_measure(self) -> Self:
        self._check_shape()
        self._check_order()
        if self.small_index >= 2:
            raise ValueError(
                f"the first two tails grow like x^-{self.small_index:g} towards 0, which is no Lévy measure; the "
                "power must be below 2. For no jumps below the table, start it with two equal tails"
            )
        if self.tail_index <= 1:
            raise ValueError(
                f"the last two tails fall like x^-{self.tail_index:g}, so the jumps have an infinite mean; the "
                "power must be above 1. For no jumps beyond the table, end it with a tail of 0"
            )
        return self

    def _check_shape(self) -> None:
        count = len(self.sizes)
        if not 2 <= count <= MOST_SIZES:
            raise ValueError(f"sizes has {count:,} values; give between 2 and {MOST_SIZES:,}")
        if len(self.tails) != count:
            raise ValueError(
                f"tails has {len(self.tails):,} values; give one for each of the {count:,} sizes"
            )
        if len(self.middles) not in (0, count - 1):
            raise ValueError(f"middles has {len(self.middles):,} values; give {count - 1:,}, or leave it out")

    def _check_order(self) -> None:
        sizes, tails, middles = np.array(self.sizes), np.array(self.tails), np.array(self.middles)
        faults = {
            "sizes must not fall": np.diff(sizes) < 0,
            "a tail is the rate of all larger jumps, and must not rise": np.diff(tails) > 0,
            "only the last tail may be 0": tails[:-1] == 0,
        }
        if self.middles:
            faults["each of middles must lie between its two tails"] = (middles > tails[:-1]) | (
                middles < tails[1:]
            )
        for rule, broken in faults.items():
            if broken.any():
                place = int(broken.argmax())
                raise ValueError(f"{rule}; correct the table at entry {place + 1}, size {sizes[place]:g}")

    @property
    def activity(self) -> float:
        return math.inf if self.small_index else self.tails[0]

    @property
    def small_index(self) -> float:
        return self._power(0, 1) if self.tails[1] and self.sizes[0] < self.sizes[1] else 0.0

    @property
    def tail_index(self) -> float:
        if self.tails[-1] == 0:
            return math.inf
        return self._power(-2, -1) if self.sizes[-2] < self.sizes[-1] else 0.0

    def _power(self, i: int, j: int) -> float:
        """Rounded, so that the last digits of the tails do not turn an index of 1 into 0.99999999."""
        return round(math.log(self.tails[i] / self.tails[j]) / math.log(self.sizes[j] / self.sizes[i]), 9)

    def tail(self, x: Floats) -> Floats:
        curve, first, last = _curve(self), self.sizes[0], self.sizes[-1]
        which = np.clip(np.searchsorted(curve.high, x), 0, len(curve.high) - 1)
        inside = Intervals(*(column[which] for column in curve)).tail(np.clip(x, first, last))
        below = self.tails[0] * np.minimum(x / first, 1.0) ** -self.small_index
        above = self.tails[-1] * np.maximum(x / last, 1.0) ** -self.tail_index
        return np.select([x <= first, x > last], [below, above], inside)

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        curve = _curve(self)
        found = (
            (curve.low == curve.high) & (curve.start > curve.stop) & (low <= curve.low) & (curve.low < high)
        )
        return curve.low[found], (curve.start - curve.stop)[found]

    def breaks(self) -> Floats:
        curve = _curve(self)
        return np.r_[curve.low[0], curve.high[curve.low < curve.high]]


class Intervals(NamedTuple):
    """Stretches (low, high] over which a tail falls from `start` through `middle` to `stop`."""

    low: Floats
    high: Floats
    start: Floats
    middle: Floats
    stop: Floats

    def tail(self, x: Floats) -> Floats:
        """No logarithm reaches 0, so a stretch that ends there is a straight line."""
        with np.errstate(all="ignore"):
            way = np.log1p((x - self.low) / self.low) / np.log1p((self.high - self.low) / self.low)
            drop = np.log(self.start / self.stop)
            # A stronger bend would make the parabola rise somewhere.
            bend = np.clip(4 * np.log(self.start / self.middle) - 2 * drop, -drop, drop)
            curved = self.start * np.exp(-way * (drop + bend * (1 - way)))
            straight = self.start * (self.high - x) / (self.high - self.low)
        return np.where(x < self.high, np.where(self.stop > 0, curved, straight), self.stop)


@lru_cache(maxsize=256)
def _curve(table: Tabulated) -> Intervals:
    sizes, tails = np.array(table.sizes), np.array(table.tails)
    middles = np.array(table.middles) if table.middles else np.sqrt(tails[:-1]) * np.sqrt(tails[1:])
    return Intervals(sizes[:-1], sizes[1:], tails[:-1], middles, tails[1:])
