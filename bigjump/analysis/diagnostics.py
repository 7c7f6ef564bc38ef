"""Whether a cell's interval should be believed, in plain words."""

from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bigjump.analysis.statistics import Mask, effective_size, finalise, interval
from bigjump.arrays import Floats
from bigjump.storage.format.cells import CellState
from bigjump.storage.format.moments import Rows
from bigjump.tasks.method import missable

LEAST_EFFECTIVE = 30
_FALSE_ALARMS = 1e-3  # the chance that a healthy store shows any disagreement
_LARGEST_SHARE, _LARGEST_VARIANCE_SHARE = 0.1, 0.5
_SLIGHT = 0.01  # a part this small that may have been missed only widens the error bar
_ERRORS_FROM_LIMIT = 3.0


def enough(effective: Floats) -> Mask:
    """Whether an effective sample size will do. Equal hits give a whole number, but for rounding."""
    return effective >= LEAST_EFFECTIVE - 1e-6


def unseen(count: float, state: CellState) -> float:
    """The part of the answer that `count` bounded replicates can have missed; 0 where they have no bound.

    A kind of path that they have not drawn has a chance under 3 / count, at 95%, and pays no more than the bound.
    """
    return 0.0 if state.earlier_facts or not count else missable(count, state.facts)


def doubts(
    moments: Any, state: CellState, std_error: float, most: float = np.inf, signed: bool = False
) -> Iterator[str]:
    """Reasons not to believe one cell's interval. The answer cannot exceed `most`, nor be negative unless `signed`."""
    count, mean, missed = moments["count"], moments["mean"], unseen(moments["count"], state)
    for facts in state.facts_by_version.values():
        if facts.get("caution") and count < (facts.get("caution_until") or np.inf):
            yield facts["caution"]
    if not count:
        yield "no samples yet"
    elif not moments["nonzero"]:
        yield "no hits, so there is " + ("only an upper bound" if state.exact_bound else "no estimate")
    elif not (signed or mean > 0):
        yield "the mean is not positive: far too few replicates"
    elif missed >= std_error and missed > _SLIGHT * mean:
        share = f"as much as {_share(missed / mean)} of" if missed < 10 * mean else "many times"
        yield f"too few replicates: they can have missed {share} the estimate"
    elif not (moments["m2"] > 0 or missed):
        yield "all samples are equal, so their error cannot be estimated"
    else:
        yield from _thin(moments, state.exact_bound) if not missed >= std_error else ()
        if _bias(state) * abs(mean) > std_error / 2:
            yield "the approximation's estimated bias is over half the standard error, and the interval leaves it out"
    yield from _contradictions(mean, std_error, state.facts, most)


def _contradictions(mean: float, std_error: float, facts: Mapping[str, Any], most: float) -> Iterator[str]:
    error = np.nan_to_num(std_error) + 1e-12 * abs(mean)
    if mean - error > most:
        yield f"the estimate is above {most:g}, which cannot be right"
    elif facts.get("upper") and mean - _ERRORS_FROM_LIMIT * error > facts["upper"]:
        yield f"the estimate is too high: the answer is known to be at most {facts['upper']:.3g}"
    elif std_error > 0 and mean + _ERRORS_FROM_LIMIT * error < (facts.get("lower") or -np.inf):
        yield f"the estimate is too low: the answer is known to be at least {facts['lower']:.3g}; use guided"


def _bias(state: CellState) -> float:
    return max((facts.get("bias", 0.0) for facts in state.facts_by_version.values()), default=0.0)


def remarks(state: CellState) -> Iterator[str]:
    """What a reader should know although the interval stands."""
    if any(facts.get("cutoff") for facts in state.facts_by_version.values()):
        yield f"truncated: the smallest jumps are approximated, with an estimated bias of {_share(_bias(state))}"
    elif _bias(state):
        yield f"the infinite horizon is cut short, which may leave out {_share(_bias(state))} of the estimate"
    if state.facts.get("exact") and not state.facts.get("lower"):
        yield "impossible: no path of this process can do it"
    if state.stopped == "ceiling":
        yield f"hit its ceiling of replicates before reaching precision {state.precision:g}"
    if not state.stopped:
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
    elif ((moments["largest"] - abs(moments["mean"])) / scale) ** 2 > _LARGEST_VARIANCE_SHARE * moments["m2"]:
        yield "one sample is most of the variance, so the standard error is rough"


def agreement(
    moments: Rows, binary: Mask, bias: Floats, identity: NDArray[Any], labels: list[str], signed: bool = False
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
    lower, upper = interval(moments, binary, confidence, signed=signed)
    # A run that happens to miss its large samples has a low mean and a low error together.
    skew = 1 + special.ndtri(confidence) / np.sqrt(np.maximum(found["effective_size"], 1.0))
    below = np.where(binary | sound, (mean - lower) * np.where(signed & ~binary, skew, 1.0), np.nan)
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
