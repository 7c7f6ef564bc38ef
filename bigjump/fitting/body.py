"""The claims up to the threshold, or a table's events, as a list of sizes that is short enough to keep in a spec."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats

MOST_SIZES = 5000  # kept as they are: about 100 kB of spec
MOST_EVENTS = 50_000  # of an event loss table, which has no fitted tail: about 2 MB
_SIZES_PER_GROUP = 5  # so 5,000 sizes allow 1,000 groups of equal count, and as many again of equal width


@dataclass(frozen=True)
class Compression:
    """How far the grouped claims are from the real ones. Their number and their mean are the same."""

    sizes: int
    largest_shift: float  # of any claim, in money
    distribution_error: float  # a bound on the difference of the distribution functions
    second_moment_error: float  # the share that is lost, and so of the variance of a year's total


@dataclass(frozen=True)
class Body:
    sizes: Floats
    counts: NDArray[Any]  # or rates
    compression: Compression | None


def body_of(claims: Floats, rates: Floats | None = None, most: int = MOST_SIZES) -> Body:
    """`claims` are ascending, and count once each unless they have `rates`.

    Over `most` distinct ones are grouped with their neighbours, each group at its mean.
    """
    weights: NDArray[Any] = np.ones(len(claims), np.intp) if rates is None else rates
    sizes, starts = np.unique(claims, return_index=True)
    if len(sizes) <= most:
        return Body(sizes, np.add.reduceat(weights, starts), None)
    groups, total = most // _SIZES_PER_GROUP, weights.sum()
    by_weight = claims[np.searchsorted(np.cumsum(weights), np.arange(groups) * total / groups, "right")]
    by_width = np.linspace(claims[0], claims[-1], groups, endpoint=False)
    starts = np.unique(np.searchsorted(claims, np.r_[by_weight, by_width]))
    ends = np.r_[starts[1:], len(claims)]
    counts = np.add.reduceat(weights, starts)
    means = np.clip(np.add.reduceat(weights * claims, starts) / counts, claims[starts], claims[ends - 1])
    shifts = claims - np.repeat(means, ends - starts)
    moved = max(
        np.add.reduceat(np.where(side, weights, 0), starts).max() for side in (shifts < 0, shifts > 0)
    )
    lost = float(np.sum(weights * shifts**2) / np.sum(weights * claims**2))
    return Body(
        means, counts, Compression(len(means), float(np.abs(shifts).max()), float(moved / total), lost)
    )
