"""The claims up to the threshold, as a list of sizes that is short enough to keep in a spec."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats

MOST_SIZES = 5000  # kept as they are: about 100 kB of spec
_GROUPS = 1000  # of equal count, and as many again of equal width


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
    counts: NDArray[np.intp]
    compression: Compression | None


def body_of(claims: Floats) -> Body:
    """`claims` are ascending. Too many distinct ones are grouped with their neighbours, each group at its mean."""
    sizes, counts = np.unique(claims, return_counts=True)
    if len(sizes) <= MOST_SIZES:
        return Body(sizes, counts, None)
    by_count = claims[np.arange(_GROUPS) * len(claims) // _GROUPS]
    by_width = np.linspace(claims[0], claims[-1], _GROUPS, endpoint=False)
    starts = np.unique(np.searchsorted(claims, np.r_[by_count, by_width]))
    counts = np.diff(np.r_[starts, len(claims)])
    means = np.clip(np.add.reduceat(claims, starts) / counts, claims[starts], claims[starts + counts - 1])
    shifts = claims - np.repeat(means, counts)
    moved = max(np.add.reduceat(side, starts, dtype=np.intp).max() for side in (shifts < 0, shifts > 0))
    lost = float(np.sum(shifts**2) / np.sum(claims**2))
    return Body(
        means, counts, Compression(len(means), float(np.abs(shifts).max()), int(moved) / len(claims), lost)
    )
