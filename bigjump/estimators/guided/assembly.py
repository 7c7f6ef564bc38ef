"""From windows and their strata to the arrays that the kernels read."""

from typing import Any

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.common.crossing import Crossing
from bigjump.estimators.common.kernels.payouts import AVOID, IGNORE, record
from bigjump.estimators.common.kernels.schedule import schedule
from bigjump.estimators.common.kernels.tables import Records, choices
from bigjump.estimators.guided.kernels.candidates import MOST_CANDIDATES
from bigjump.estimators.guided.kernels.forced import GROUP, PLAN, SLOT, Strata, fill_groups
from bigjump.estimators.guided.kernels.laws import GUIDES_PER_ROW, LAW, ROW, Laws
from bigjump.estimators.guided.kernels.measures import DOWN, UP, JumpTable
from bigjump.estimators.guided.kernels.model import GuidedModel
from bigjump.estimators.guided.kernels.stretch import FEW_JUMPS
from bigjump.estimators.guided.kernels.tabulation import fill_laws
from bigjump.estimators.guided.kernels.windows import WINDOW
from bigjump.estimators.guided.search import Window

# So many sets of forced jumps share one rest, and more where they must also meet a limit at the end.
_CANDIDATES, _CANDIDATES_WITH_AN_END = MOST_CANDIDATES // 2, MOST_CANDIDATES
_JUMPS_FROM_TILTING = 1e4  # more than a tilt can add while the bound stays above 1e-300
# Under a tilt of z standard deviations, payments have a root mean square of about 1 / sqrt(1 + _LOOSENESS z) of their
# bound. Strata are drawn in proportion to that.
_LOOSENESS = 3.0
_MINOR = 0.01  # strata that are drawn this seldom, in all, do not count towards the payments' range

_PATH, _STICK, _JUMP, _FORCED = 30.0, 80.0, 15.0, 12.0  # work, in draws

LawKey = tuple[float, int, int]  # the tilt and the two stops


def assemble(
    table: JumpTable, crossing: Crossing, certain: float, windows: list[Window], least_drawn: float
) -> GuidedModel:
    rows = _Rows(table)
    for window in windows:
        rows.add(window)
    laws = tabulate_laws(table, rows.longest, least_drawn)
    spans, plans, groups = (
        np.array(rows.windows, WINDOW),
        np.array(rows.plans, PLAN),
        np.array(rows.groups, GROUP),
    )
    strata = Strata(choices([]), plans, groups, np.zeros(groups["pieces"].sum(), SLOT))
    fill_groups(strata, table.pieces)
    dates = schedule(crossing.dates)
    model = GuidedModel(float(crossing.level), dates, certain, spans, strata, laws, 1, np.empty(0, np.int64))
    return allocated(model, plans["log_bound"] + np.log(_tightness(laws, spans, plans)))


def allocated(model: GuidedModel, log_shares: Floats) -> GuidedModel:
    """With its strata drawn in these proportions."""
    plans = model.strata.plans.copy()
    plans["log_chance"] = log_shares - np.logaddexp.reduce(log_shares)
    which = choices([np.exp(plans["log_chance"])])
    return model._replace(strata=model.strata._replace(which=which, plans=plans))


def range_of(model: GuidedModel) -> float:
    """That the weighted payments of single paths keep to."""
    plans = model.strata.plans
    log_ranges = plans["log_bound"] - plans["log_chance"]
    order = np.argsort(-log_ranges)
    major = np.searchsorted(np.cumsum(np.exp(plans["log_chance"][order])), _MINOR)
    return float(np.exp(log_ranges[order[major]]))


class _Rows:
    """The rows of the kernels' tables, as tuples in the order of their fields."""

    def __init__(self, table: JumpTable) -> None:
        self._table, self._slots = table, 0
        self._laws: dict[LawKey, int] = {}
        self.longest: dict[LawKey, float] = {}
        self.windows: list[tuple[Any, ...]] = []
        self.plans: list[tuple[Any, ...]] = []
        self.groups: list[tuple[Any, ...]] = []

    def add(self, window: Window) -> None:
        goal, payout = window.goal, window.payout
        times = window.times  # over which rises are counted, and drops
        names = ("depth", "counts", "stop", "tilt", "forced_constant", "log_bound")
        for depth, counts, stop, places, log_weight, log_bound in zip(
            *(window.strata[name].tolist() for name in names), strict=True
        ):
            tilts, first_group = window.tilts[places].tolist(), len(self.groups)
            for side in (UP, DOWN):
                for c in np.flatnonzero(counts[side]).tolist():
                    last, first = window.bounds[side, c : c + 2].tolist()
                    extra = times[side] if c == depth[side] else 0.0
                    self.groups.append(
                        (side, first, last - first, tilts[side], counts[side][c], extra, self._slots, 0, 0)
                    )
                    self._slots += last - first
            after = self._table.stop[UP] if goal.after else stop[UP]
            keys = (tilts[0], *stop), (tilts[1], *stop), (tilts[1], after, stop[DOWN])
            laws = [self._law(key, times[DOWN]) for key in keys]
            self.plans.append(
                (len(self.windows), first_group, len(self.groups), *laws, log_weight, log_bound, 0.0)
            )
        candidates = _CANDIDATES_WITH_AN_END if payout.needs_end else _CANDIDATES
        self.windows.append(
            (
                goal.before,
                *times,
                payout.needs_end,
                goal.log_factor,
                goal.neutral,
                candidates,
                *record(payout),
            )
        )

    def _law(self, key: LawKey, time: float) -> int:
        self.longest[key] = max(self.longest.get(key, 0.0), time)
        return self._laws.setdefault(key, len(self._laws))


def tabulate_laws(table: JumpTable, longest: dict[LawKey, float], least_drawn: float = 0.0) -> Laws:
    """Each law, for lengths up to its `longest`."""
    laws = np.zeros(len(longest), LAW)
    laws["tilt"], laws["stop"] = [key[0] for key in longest], [key[1:] for key in longest]
    laws["longest"], laws["least_drawn"] = list(longest.values()), least_drawn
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


def _tightness(laws: Laws, spans: Records, plans: Records) -> Floats:
    """For each stratum, the rough root mean square of its payments over their bound."""
    deviation = np.sqrt(laws.laws["variance"] * laws.laws["longest"])
    pairs = np.c_[plans["rising"], plans["falling"]]
    z = np.abs(laws.laws["tilt"][pairs] - spans["neutral"][plans["window"], None]) * deviation[pairs]
    z[plans["rising"] == plans["falling"], 1] = 0.0
    return np.prod(1 + _LOOSENESS * np.minimum(z, 3.0), axis=1) ** -0.5


def cost_of(model: GuidedModel) -> float:
    """Of one path, roughly."""
    plans, pieces = model.strata.plans, model.laws.table.pieces
    windows = model.windows[plans["window"]]
    jumps = model.laws.laws["rate"][plans["rising"]] * windows["stop"]
    parts = np.maximum(jumps / FEW_JUMPS, 1.0)  # into which sticks may have to break the time
    if model.dates.step:
        parts = np.where(
            windows["mode"] == AVOID, np.maximum(parts, windows["stop"] / model.dates.step), parts
        )
    sticks = np.minimum(np.log(parts), 5.0)  # most stretches are settled sooner
    stretch = sticks * _STICK + np.minimum(jumps, FEW_JUMPS) * _JUMP + _STICK * len(model.dates.listed)
    rest = np.where(windows["mode"] == IGNORE, _STICK, stretch)
    drawn = pieces[~pieces["counted"]]
    rest += _JUMP * np.sum(np.minimum(drawn["lumpy_until"], windows["stop"].max()) * drawn["rate"])
    counts = np.cumsum(np.append(0, model.strata.groups["count"]))
    forced = (counts[plans["last_group"]] - counts[plans["first_group"]]) * np.where(
        sticks > 0, windows["candidates"], 1
    )
    return _PATH + float(np.sum(np.exp(plans["log_chance"]) * (rest + _FORCED * forced)))
