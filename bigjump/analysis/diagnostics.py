"""Whether a cell's interval should be believed, in plain words."""

from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bigjump.analysis.statistics import Mask, effective_size, finalise, interval
from bigjump.levy.base import Floats
from bigjump.storage.format.cells import CellState
from bigjump.storage.format.moments import Rows

LEAST_EFFECTIVE = 30
_FALSE_ALARMS = 1e-3  # the chance that a healthy store shows any disagreement
_LARGEST_SHARE, _LARGEST_VARIANCE_SHARE = 0.1, 0.5


def enough(effective: Floats) -> Mask:
    """Whether an effective sample size will do. Equal hits give a whole number, but for rounding."""
    return effective >= LEAST_EFFECTIVE - 1e-6


def doubts(moments: Any, entry: CellState, std_error: float) -> Iterator[str]:
    """Reasons not to believe one cell's interval, from its own samples and what its sampler says."""
    if entry.facts.get("caution") and moments["count"] < (entry.facts.get("caution_until") or np.inf):
        yield entry.facts["caution"]
    if not moments["count"]:
        yield "no samples yet"
    elif not moments["nonzero"]:
        yield "no hits, so there is " + (
            "only an upper bound" if entry.exact_bound else "no estimate and no bound"
        )
    elif not moments["mean"] > 0:
        yield "the mean is not positive: far too few replicates"
    elif not moments["m2"] > 0:
        yield "all samples are equal, so their error cannot be estimated"
    else:
        yield from _thin(moments, entry.exact_bound)
        if entry.facts.get("bias", 0.0) * moments["mean"] > std_error / 2:
            yield "the truncation's estimated bias is over half the standard error, and the interval leaves it out"


def remarks(entry: CellState) -> Iterator[str]:
    """What a reader should know although the interval stands."""
    if entry.facts.get("cutoff"):
        yield f"truncated: the smallest jumps are approximated, with an estimated bias of {_share(entry.facts['bias'])}"
    if entry.stopped == "ceiling":
        yield f"hit its ceiling of replicates before reaching precision {entry.precision:g}"
    if not entry.stopped:
        yield "unfinished: run again to go on"


def _share(value: float) -> str:
    return f"{100 * value:.1g}%" if value < 0.1 else f"{value:.0%}"


def _thin(moments: Any, binary: bool) -> Iterator[str]:
    scale = moments["scale"]
    exact = "; the interval is exact, but the standard error is rough" if binary else ""
    if moments["nonzero"] < LEAST_EFFECTIVE:
        yield f"fewer than {LEAST_EFFECTIVE} samples are not zero{exact}"
    elif not enough(effective_size(moments)):
        yield f"the effective sample size is below {LEAST_EFFECTIVE}: a few samples carry the estimate"
    elif moments["largest"] / scale > _LARGEST_SHARE * moments["absolute"]:
        yield f"one sample is over {_LARGEST_SHARE:.0%} of the estimate"
    elif ((moments["largest"] - moments["mean"]) / scale) ** 2 > _LARGEST_VARIANCE_SHARE * moments["m2"]:
        yield "one sample is most of the variance, so the standard error is rough"


def agreement(
    moments: Rows, binary: Mask, bias: Floats, identity: NDArray[Any], labels: list[str]
) -> tuple[Floats, Mapping[tuple[int, ...], list[str]]]:
    """Compare the algorithms (the last axis) on each problem.

    Returns each cell's largest distance from another in standard errors, and the cells that are too far apart to
    be chance, with the labels that they disagree with. Labels with one identity share their samples, and are not
    compared.
    """
    found = finalise(moments)
    mean, error = found["mean"], found["std_error"]
    sound = enough(found["effective_size"]) & (error > 0)
    comparisons = max(mean.size * (len(labels) - 1) // 2, 1)
    confidence = 1 - _FALSE_ALARMS / comparisons
    lower, upper = interval(moments, binary, confidence)
    # A run that happens to miss its large samples has a low mean and a low error together.
    skew = 1 + special.ndtri(confidence) / np.sqrt(np.maximum(found["effective_size"], 1.0))
    below = np.where(binary | sound, mean - lower, np.nan)
    above = np.where(binary, upper - mean, np.where(sound, (upper - mean) * skew, np.nan))

    distance, apart = np.full(mean.shape, np.nan), dict[tuple[int, ...], list[str]]()
    for high, low in permutations(range(len(labels)), 2):
        distinct = identity[..., high] != identity[..., low]
        gap = mean[..., high] - mean[..., low]
        apart_in_errors = np.abs(gap) / np.hypot(error[..., high], error[..., low])
        both = distinct & sound[..., high] & sound[..., low]
        distance[..., high] = np.fmax(distance[..., high], np.where(both, apart_in_errors, np.nan))
        allowed = (
            np.hypot(below[..., high], above[..., low]) + (bias[..., high] + bias[..., low]) * mean[..., high]
        )
        for place in np.argwhere(distinct & (gap > allowed)).tolist():
            apart.setdefault((*place, high), []).append(labels[low])
            apart.setdefault((*place, low), []).append(labels[high])
    return distance, apart
