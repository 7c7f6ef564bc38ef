"""From windows and their strata to the arrays that the kernels read."""

import math
from typing import Any, NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.common.kernels.payouts import IGNORE, record
from bigjump.estimators.common.kernels.tables import Records, choices
from bigjump.estimators.guided.kernels.forced import GROUP, OPTION, PLAN, Strata, fill_groups, score_moments
from bigjump.estimators.guided.kernels.laws import GUIDES_PER_ROW, LAW, ROW, Laws
from bigjump.estimators.guided.kernels.measures import DOWN, UP, JumpTable
from bigjump.estimators.guided.kernels.replicate import WINDOW, Model
from bigjump.estimators.guided.kernels.sticks import FEW_JUMPS
from bigjump.estimators.guided.kernels.tabulation import fill_laws
from bigjump.estimators.guided.search import Window

_MOST_CANDIDATES = 64
_REST_SHARE = 0.6  # roughly, the rest's relative variance over its second moment
_JUMPS_FROM_TILTING = 1e4  # more than a tilt can add while the bound stays above 1e-300
# Under a tilt of z standard deviations, replicates have a root mean square of about 1 / sqrt(1 + _LOOSENESS z) of
# their bound. Drawing in proportion to that, and not to the bound, is Neyman's allocation.
_LOOSENESS = 3.0
_MINOR = 0.01  # strata that are drawn this seldom, in all, do not count towards the replicates' bound

_REPLICATE, _STICK, _JUMP, _FORCED = 30.0, 80.0, 15.0, 8.0  # work, in draws

LawKey = tuple[float, int, int]  # the tilt and the two stops


class Assembled(NamedTuple):
    model: Model
    cost: float  # of a replicate, roughly
    bound: float  # that the replicates keep to


def assemble(table: JumpTable, level: float, certain: float, windows: list[Window]) -> Assembled:
    rows = _Rows(table)
    for window in windows:
        rows.add(window)
    laws = tabulate_laws(table, rows.longest)
    spans, plans = np.array(rows.windows, WINDOW), np.array(rows.plans, PLAN)
    options, groups = np.array(rows.options, OPTION), np.array(rows.groups, GROUP)

    tightness = _tightness(laws, options, np.array(rows.neutral))
    options["constant"] += np.log(tightness)
    tightness = tightness[plans["first_option"]]
    log_sizes = np.concatenate([window.strata["log_bound"] for window in windows]) + np.log(tightness)
    plans["log_weight"] -= log_sizes
    log_total = float(np.logaddexp.reduce(log_sizes))
    chances, total = np.exp(log_sizes - log_total), math.exp(log_total)

    slots = int(groups["pieces"].sum())
    strata = Strata(choices([chances]), plans, options, groups, np.empty(slots), np.empty(slots, np.int64), 1)
    fill_groups(strata, table.pieces)
    # With m candidates whose scores have relative variance v, the work goes as (_REST_SHARE + v / m) (path + m each).
    path, each = _costs(laws, spans, strata, chances)
    score, variance = score_moments(strata, table.pieces)
    candidates = min(max(round(math.sqrt(variance * path / (_REST_SHARE * each))), 1), _MOST_CANDIDATES)

    order = np.argsort(tightness)
    loosest = tightness[order[np.searchsorted(np.cumsum(chances[order]), _MINOR)]]
    bound = total / loosest * (1 + (candidates - 1) * score) / candidates
    model = Model(level, certain, total, spans, strata._replace(candidates=candidates), laws)
    return Assembled(model, path + candidates * each, float(bound))


class _Rows:
    """The rows of the kernels' tables, as tuples in the order of their fields."""

    def __init__(self, table: JumpTable) -> None:
        self._table, self._slots = table, 0
        self._laws: dict[LawKey, int] = {}
        self.longest: dict[LawKey, float] = {}
        self.neutral: list[float] = []  # for each option
        self.windows, self.plans, self.options, self.groups = (list[tuple[Any, ...]]() for _ in range(4))

    def add(self, window: Window) -> None:
        goal, tilts = window.goal, window.tilts.tolist()
        times = goal.before + goal.during, goal.before + goal.during + goal.after  # for rises, and for drops
        names = ("depth", "counts", "stop", "options", "tilt", "constant", "forced_constant")
        for depth, counts, stop, offered, pairs, constants, log_weight in zip(
            *(window.strata[name].tolist() for name in names), strict=True
        ):
            first_group, first_option = len(self.groups), len(self.options)
            for (rising, falling), constant in zip(pairs[:offered], constants, strict=False):
                self._add_option(window, (tilts[rising], tilts[falling]), stop, constant, times[DOWN])
            for side, sign in ((UP, 1), (DOWN, -1)):
                for c in filter(counts[side].__getitem__, range(depth[side] + 1)):
                    last, first = window.bounds[side, c : c + 2].tolist()
                    tilt, extra = sign * tilts[pairs[0][side]], times[side] * (c == depth[side])
                    self.groups.append((side, first, last - first, tilt, counts[side][c], extra, self._slots))
                    self._slots += last - first
            self.plans.append(
                (len(self.windows), first_group, len(self.groups), log_weight, offered, first_option)
            )
        self.windows.append(
            (goal.before, *times, window.payout.needs_end, goal.log_factor, *record(window.payout))
        )

    def _add_option(
        self, window: Window, tilts: tuple[float, float], stop: list[int], constant: float, time: float
    ) -> None:
        after = self._table.stop[UP] if window.goal.after else stop[UP]
        keys = (
            (tilts[0], stop[UP], stop[DOWN]),
            (tilts[1], stop[UP], stop[DOWN]),
            (tilts[1], after, stop[DOWN]),
        )
        for key in keys:
            self.longest[key] = max(self.longest.get(key, 0.0), time)
        self.options.append((*(self._laws.setdefault(key, len(self._laws)) for key in keys), constant, tilts))
        self.neutral.append(window.goal.neutral)


def tabulate_laws(table: JumpTable, longest: dict[LawKey, float]) -> Laws:
    """Each law, for lengths up to its `longest`."""
    laws = np.zeros(len(longest), LAW)
    laws["tilt"], laws["stop"] = [key[0] for key in longest], [key[1:] for key in longest]
    laws["longest"] = list(longest.values())
    # Rows go on until a stick has no jumps to speak of, so that the last one may draw them all.
    most_jumps = 3 * laws["longest"] * table.pieces["rate"].sum() + _JUMPS_FROM_TILTING
    rows = 2 * np.log2(most_jumps).astype(np.int64)
    laws["last_row"] = np.cumsum(rows) - 1
    laws["first_row"] = laws["last_row"] - rows + 1
    ranks = laws["stop"] - table.first + 1
    laws["first_rank"] = np.cumsum(ranks).reshape(-1, 2) - ranks
    guides = np.zeros((GUIDES_PER_ROW * rows.sum(), 2), np.int32)
    found = Laws(table, laws, np.zeros(rows.sum(), ROW), np.zeros(ranks.sum()), guides)
    fill_laws(found)
    return found


def _tightness(laws: Laws, options: Records, neutral: Floats) -> Floats:
    """For each option, the rough root mean square of its replicates over their bound."""
    deviation = np.sqrt(laws.laws["variance"] * laws.laws["longest"])
    pairs = np.array([options["rising"], options["falling"]]).T
    z = np.abs(options["tilt"] - neutral[:, None]) * deviation[pairs]
    z[:, 1] *= options["rising"] != options["falling"]
    return np.prod(1 + _LOOSENESS * np.minimum(z, 3.0), axis=1) ** -0.5


def _costs(laws: Laws, spans: Records, strata: Strata, chances: Floats) -> tuple[float, float]:
    """The work of the rest of a path, and of one candidate."""
    plans = strata.plans
    windows = spans[plans["window"]]
    jumps = laws.laws["rate"][strata.options["rising"][plans["first_option"]]] * windows["stop"]
    sticks = np.minimum(np.log(np.maximum(jumps / FEW_JUMPS, 1.0)), 5.0)  # most stretches are settled sooner
    path = np.where(windows["mode"] != IGNORE, sticks * _STICK + np.minimum(jumps, FEW_JUMPS) * _JUMP, _STICK)
    pieces = laws.table.pieces
    path += _JUMP * np.sum(np.minimum(pieces["lumpy_until"], windows["stop"].max()) * pieces["rate"])
    counts = np.cumsum(np.append(0, strata.groups["count"]))
    forced = counts[plans["last_group"]] - counts[plans["first_group"]]
    return _REPLICATE + float(np.sum(chances * path * (1 + (windows["start"] > 0)))), float(
        np.sum(chances * (1 + forced))
    ) * _FORCED
