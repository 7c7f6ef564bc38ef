"""From windows and their strata to the arrays that the kernels read."""

import math

import numpy as np

from bigjump.tasks.guided.search import Window
from bigjump.tasks.kernels.forced import GROUP, OPTION, PLAN, Strata, fill_groups
from bigjump.tasks.kernels.guided import WINDOW, Model
from bigjump.tasks.kernels.laws import LAW, ROW, Laws, fill_laws
from bigjump.tasks.kernels.measures import DOWN, UP, JumpTable
from bigjump.tasks.kernels.payouts import IGNORE, record
from bigjump.tasks.kernels.sticks import FEW_JUMPS
from bigjump.tasks.kernels.tables import Records, choices

_CANDIDATES = 4  # sets of forced jumps for each path: together they cost about a third of one
_JUMPS_FROM_TILTING = 1e4  # more than a tilt can add while the bound stays above 1e-300

# Work, in draws.
_STICK, _JUMP, _CANDIDATE = 90.0, 12.0, 20.0

_LawKey = tuple[float, int, int]  # the tilt and the two stops


def assemble(table: JumpTable, level: float, certain: float, windows: list[Window]) -> tuple[Model, float]:
    """The model, and the rough work of a replicate."""
    log_bounds = np.concatenate([window.strata["log_bound"] for window in windows])
    total = float(np.logaddexp.reduce(log_bounds))
    chances = np.exp(log_bounds - total)

    longest: dict[_LawKey, float] = {}
    places: dict[_LawKey, int] = {}
    plans, options, groups = list[tuple](), list[tuple](), list[tuple]()
    for number, window in enumerate(windows):
        goal, tilts, bounds = window.goal, window.tilts.tolist(), window.bounds.tolist()
        times = goal.before + goal.during, goal.before + goal.during + goal.after
        columns = ("depth", "counts", "stop", "options", "tilt", "constant", "log_bound")
        for depth, counts, stop, offered, pairs, constants, log_bound in window.strata[
            list(columns)
        ].tolist():
            first_option, first_group, log_weight = len(options), len(groups), -log_bound
            for (rising, falling), constant in zip(
                pairs[:offered].tolist(), constants.tolist(), strict=False
            ):
                keys = [(tilts[rising], *stop), (tilts[falling], *stop)]
                keys.append((tilts[falling], table.stop[UP], stop[DOWN]) if goal.after else keys[1])
                for key in keys:
                    longest[key] = max(longest.get(key, 0.0), times[DOWN])
                used = [places.setdefault(key, len(places)) for key in keys]
                options.append((*used, constant, (tilts[rising], tilts[falling])))
            for side, c in zip(*np.nonzero(counts), strict=True):
                first, count, tilt = (
                    bounds[side][c + 1],
                    counts[side, c],
                    (1 - 2 * side) * tilts[pairs[0, side]],
                )
                extra = times[side] if c == depth[side] else 0.0  # times the tilted rate, once that is known
                groups.append((side, first, bounds[side][c] - first, tilt, count, extra, 0, 0.0))
                log_weight += count * math.log(times[side]) - math.lgamma(count + 1)
            for side in (UP, DOWN):
                log_weight -= times[side] * table.pieces["rate"][stop[side] : table.stop[side]].sum()
            plans.append((number, first_group, len(groups), log_weight, offered, first_option))

    laws = _laws(table, longest)
    strata = _strata(
        table, chances, np.array(plans, PLAN), np.array(options, OPTION), np.array(groups, GROUP)
    )
    model = Model(
        level,
        certain,
        math.exp(total),
        np.array([_record(window) for window in windows], WINDOW),
        strata,
        laws,
    )
    return model, _cost(model, chances)


def _record(window: Window) -> tuple[float, ...]:
    goal, payout = window.goal, window.payout
    stop = goal.before + goal.during
    return *record(payout), goal.before, stop, stop + goal.after, payout.needs_end, window.log_factor


def _laws(table: JumpTable, longest: dict[_LawKey, float]) -> Laws:
    laws = np.zeros(len(longest), LAW)
    laws["tilt"], laws["stop"] = [key[0] for key in longest], [key[1:] for key in longest]
    laws["longest"] = list(longest.values())
    # Rows go on until a stick has no jumps to speak of, so that the last one may draw them all.
    rows = 2 * np.log2(laws["longest"] * 3 * table.pieces["rate"].sum() + _JUMPS_FROM_TILTING).astype(
        np.int64
    )
    laws["last_row"] = np.cumsum(rows) - 1
    laws["first_row"] = laws["last_row"] - rows + 1
    ranks = laws["stop"] - table.first + 1
    laws["first_rank"] = np.cumsum(ranks).reshape(-1, 2) - ranks
    found = Laws(table, laws, np.zeros(rows.sum(), ROW), np.zeros(ranks.sum()))
    fill_laws(found)
    return found


def _strata(
    table: JumpTable, chances: np.ndarray, plans: Records, options: Records, groups: Records
) -> Strata:
    """Completes the groups, and the plans' weights: see `add_forced` in kernels/chernoff.py."""
    groups["first_share"] = np.cumsum(groups["pieces"] + 1) - groups["pieces"] - 1
    shares = np.zeros(np.sum(groups["pieces"] + 1))
    fill_groups(table, groups, shares)
    is_open = groups["extra"] > 0
    groups["extra"][is_open] *= np.exp(groups["log_rate"][is_open])
    sizes = plans["last_group"] - plans["first_group"]
    owners = np.repeat(np.arange(len(plans)), sizes)
    plans["log_weight"] += np.bincount(
        owners, groups["count"] * groups["log_rate"] + groups["extra"], len(plans)
    )
    candidates = _CANDIDATES if np.sum(chances[sizes > 0]) > 0.2 else 1
    return Strata(choices([chances]), plans, options, groups, shares, candidates)


def _cost(model: Model, chances: np.ndarray) -> float:
    plans = model.strata.plans
    windows = model.windows[plans["window"]]
    jumps = model.laws.laws["rate"][model.strata.options["rising"][plans["first_option"]]] * windows["stop"]
    sticks = np.minimum(np.log(np.maximum(jumps / FEW_JUMPS, 1.0)), 6.0)  # most stretches are settled sooner
    path = np.where(windows["mode"] != IGNORE, sticks * _STICK + np.minimum(jumps, FEW_JUMPS) * _JUMP, _STICK)
    return float(np.sum(chances * path * (1 + (windows["start"] > 0))) + model.strata.candidates * _CANDIDATE)
