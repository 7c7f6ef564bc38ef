"""The laws that weighted paths estimate: means and quantiles, their errors, and when a mean is not to be trusted."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bigjump.analysis import weighted
from bigjump.analysis.diagnostics import LEAST_EFFECTIVE
from bigjump.analysis.path_tails import tail_indices, unseen_overshoot
from bigjump.applications.wording import Wording
from bigjump.arrays import Floats
from bigjump.estimators.guided import MARKS
from bigjump.spec import Cell
from bigjump.spec.faults import listed
from bigjump.tasks import Facts

QUANTITIES = MARKS
JUMP_MARKS = ("largest_jump", "second_jump", "largest_jump_back")
_NOTICEABLE = 1e-4  # a relative bias below this is far below the error of any number of paths
_LOPSIDED = 0.25  # of a variance: if one path holds more, the paths have not reached the end of the tail
_PROBABILITIES = (0.05, 0.5, 0.95)


def summed_size(summed: float, wording: Wording) -> float:
    """The fact `summed` in the user's units, for a jump in either direction."""
    return math.expm1(min(summed, 700.0)) if wording.scale.logarithmic else summed


def about_summed(size: float) -> str:
    return f"jumps up to {size:.2g} are too many to draw singly, so their sizes are only roughly those of the path"


def about_capped(wording: Wording) -> str:
    return (
        f"the claims have no mean and are capped at {wording.capped_at:.3g}, which cuts large deficits short"
    )


def laws_of(columns: dict[str, Floats], cell: Cell, facts: Facts) -> tuple[dict[str, Any], list[str]]:
    """The variables of a Dataset, from each path's weight and quantities; and what a reader must know of them."""
    size = weighted.effective_size(columns["weight"])
    means = np.full((len(QUANTITIES), 2), np.nan)
    quantiles = np.full((len(QUANTITIES), len(_PROBABILITIES), 2), np.nan)
    lopsided = np.zeros(len(QUANTITIES), bool)
    for at, name in enumerate(QUANTITIES):
        known = ~np.isnan(columns[name]) & (columns["weight"] > 0)
        if known.any():
            values, weights = columns[name][known].astype(float), columns["weight"][known]
            means[at] = weighted.mean(values, weights)
            lopsided[at] = weighted.largest_share_of_variance(values, weights) > _LOPSIDED
            quantiles[at] = [weighted.quantile_with_error(values, weights, p) for p in _PROBABILITIES]
    tails = tail_indices(cell)
    index = np.array([tails.get(name, math.inf) for name in QUANTITIES])
    means[index <= 2, 1], lopsided[index <= 2] = np.nan, False
    means[index <= 1, 0] = np.copysign(np.inf, means[index <= 1, 0])
    if len(columns["weight"]) == 1:
        means[:, 1] = quantiles[..., 1] = np.nan

    flags = list(_approximations(columns, facts, cell.wording))
    if size < LEAST_EFFECTIVE:
        flags.append(f"the effective number of paths is below {LEAST_EFFECTIVE}, so the errors are rough")
    elif lopsided.any():
        names = listed(np.array(QUANTITIES)[lopsided].tolist())
        flags.append(
            f"one path holds much of the variance of {names}, so such a mean may be far off; use the quantiles"
        )
    deficit_error = means[QUANTITIES.index("overshoot"), 1]
    if unseen_overshoot(columns, cell, facts) > deficit_error / 2:
        flags.append(
            "jumps larger than any of these paths' may add much to the means of overshoot, final and largest_jump; "
            "use the quantiles"
        )
    if (index <= 2).any():
        flags.append("a mean with no error is that of a law with infinite variance; use the quantiles")
    if 0 < np.isnan(columns["overshoot"]).mean() < 1:
        flags.append("the overshoot's law is that of the paths that reach the level")
    laws = {
        "quantity": list(QUANTITIES),
        "probability": list(_PROBABILITIES),
        "effective_size": size,
        "mean": ("quantity", means[:, 0]),
        "std_error": ("quantity", means[:, 1]),
        "quantiles": (("quantity", "probability"), quantiles[..., 0]),
        "quantiles_std_error": (("quantity", "probability"), quantiles[..., 1]),
    }
    return laws, flags


def _approximations(columns: dict[str, Floats], facts: Facts, wording: Wording) -> Iterator[str]:
    if facts.caution:
        yield facts.caution
    if facts.bias > _NOTICEABLE and facts.cutoff:
        yield f"the paths are approximated, which may change their laws by {100 * facts.bias:.2g}%"
    elif facts.bias > _NOTICEABLE:
        yield f"the infinite horizon is cut short, which may leave out the latest {100 * facts.bias:.2g}% of the paths"
    if facts.finest and (columns["overshoot"] == 0).any():
        yield f"an overshoot below about {facts.finest:.1g} may be given as 0"
    summed, jumps = summed_size(facts.summed, wording), np.abs([columns[name] for name in JUMP_MARKS])
    if np.average(((jumps > 0) & (jumps < summed)).any(axis=0), weights=columns["weight"]) > _NOTICEABLE:
        yield about_summed(summed)
    if wording.about_marks:
        yield wording.about_marks
    if wording.capped_at < math.inf:
        yield about_capped(wording)
    unfinished = np.average(np.isinf(columns["time"]), weights=columns["weight"])
    if unfinished:
        yield (
            f"{100 * unfinished:.2g}% of the paths sink too far to be followed back to the level, and their time, "
            "overshoot and largest jumps are given as infinite"
        )
