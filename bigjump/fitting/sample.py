"""The claims as they are fitted: at one year's prices, in order of size, and marked where a limit cut them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats


@dataclass(frozen=True)
class Sample:
    """The loss behind a `censored` claim is its amount or more. `limits` are those that apply today."""

    amounts: Floats  # ascending
    censored: NDArray[np.bool_]
    limits: Floats

    @classmethod
    def of(cls, amounts: Floats, limits: Floats | float = math.inf, prices: Floats | float = 1.0) -> "Sample":
        """`prices` are the factors that bring each claim to today's.

        A claim reaches its limit at the prices of its own day. Limits that differ are then indexed with their
        claims. One common limit has not moved with prices, and stays as it is.
        """
        limits = np.broadcast_to(limits, amounts.shape)
        indexed = np.minimum(amounts, limits) * prices
        today = limits if (limits == limits[:1]).all() else limits * prices
        order = np.argsort(indexed)
        return cls(indexed[order], (amounts >= limits)[order], today[order])

    def __len__(self) -> int:
        return len(self.amounts)

    @cached_property
    def exact(self) -> Floats:
        """The amounts that no limit cut."""
        return self.amounts[~self.censored]

    @property
    def paid(self) -> Floats:
        return np.minimum(self.amounts, self.limits)

    def above(self, threshold: float) -> "Sample":
        first = np.searchsorted(self.amounts, threshold, "right")
        return Sample(self.amounts[first:], self.censored[first:], self.limits[first:])
