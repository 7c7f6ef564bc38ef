"""The laws that weighted paths estimate: means and quantiles, their errors, and when a mean is not to be trusted."""

import math
from typing import Any

import numpy as np

from bigjump.analysis import weighted
from bigjump.analysis.diagnostics import LEAST_EFFECTIVE
from bigjump.arrays import Floats
from bigjump.levy.events import Barrier, Problem, Ruin
from bigjump.spec import Cell

QUANTITIES = ("time", "overshoot", "final", "largest_jump", "second_jump", "largest_jump_back", "big_jumps")
_PROBABILITIES = (0.05, 0.5, 0.95)


def cap(problem: Problem) -> float:
    """The size that the event allows no upward jump to reach."""
    event = problem.event
    return problem.n * event.b if isinstance(event, Ruin) and event.b else math.inf


def laws_of(columns: dict[str, Floats], cell: Cell) -> tuple[dict[str, Any], list[str]]:
    """The variables of a Dataset, from each path's weight and quantities; and what a reader must know of them."""
    size = weighted.effective_size(columns["weight"])
    means = np.full((len(QUANTITIES), 2), np.nan)
    quantiles = np.full((len(QUANTITIES), len(_PROBABILITIES), 2), np.nan)
    for at, name in enumerate(QUANTITIES):
        known = np.isfinite(columns[name]) & (columns["weight"] > 0)
        if known.any():
            values, weights = columns[name][known].astype(float), columns["weight"][known]
            means[at] = weighted.mean(values, weights)
            quantiles[at] = [weighted.quantile_with_error(values, weights, p) for p in _PROBABILITIES]
    tails = _tail_indices(cell)
    index = np.array([tails.get(name, math.inf) for name in QUANTITIES])
    means[index <= 2, 1] = np.nan
    means[index <= 1, 0] = np.copysign(np.inf, means[index <= 1, 0])
    if len(columns["weight"]) == 1:
        means[:, 1] = quantiles[..., 1] = np.nan

    flags = []
    if size < LEAST_EFFECTIVE:
        flags.append(f"the effective number of paths is below {LEAST_EFFECTIVE}, so the errors are rough")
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


def _tail_indices(cell: Cell) -> dict[str, float]:
    """For each quantity whose law given the event has a power tail, the order from which its moments are infinite.

    The jump that crosses has the tail of the measure. With no horizon the path may sink for any time before that
    jump comes, which integrates the tail once and gives the time the same tail. With no drift either, the time to
    cross has no mean, and so long a wait brings large jumps of its own. A power tail of a log price is a fall,
    which the price itself bounds.
    """
    problem, process = cell.levy_problem, cell.levy_problem.process
    up, down, forever = process.up.tail_index, process.down.tail_index, problem.event.horizon == math.inf
    if cell.wording.scale.logarithmic or cap(problem) < math.inf:
        return {}
    if isinstance(problem.event, Barrier):  # whose jump up must be undone by a jump down
        return {"final": down}
    tails = dict.fromkeys(("overshoot", "final", "largest_jump"), up - (forever and process.mean <= 0))
    if forever and process.mean < 0:
        return tails | {"time": up - 1, "second_jump": up * (up - 1)}
    if forever and process.mean == 0:
        earlier = min(up - 1, up / 2)
        return tails | {
            "time": 0.5,
            "largest_jump": earlier,
            "second_jump": earlier,
            "largest_jump_back": down / 2,
        }
    return tails
