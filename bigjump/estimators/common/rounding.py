"""Keeping floating point from deciding an answer, and saying so where that cannot be done.

A path with no Brownian part can land exactly on a limit: eight jumps of 0.1 on a level of 0.8. Rounding would then
decide whether it counts. So each limit is moved by a slight *slack*, to the side that the question means.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bigjump.levy.monitoring import Dates
from bigjump.levy.process import Drift

if TYPE_CHECKING:
    from bigjump.estimators.common.crossing import Crossing

# Numbers that are this close, in relative terms, are meant to be equal: 100 x 0.14 and 14, or eight 0.1s and 0.8.
# It leaves room for a mean that was rounded to 12 digits.
TIE = 1e-11
JUST_ABOVE_ZERO = 1e-150
# The slack is at most these shares of the limit itself and of a typical jump, since the answer changes on those
# scales. It costs the answer as much as moving the limit by that much does.
_OF_LIMIT, _OF_JUMP = 1e-6, 1e-5
_SUM_ROUNDING = 1e-14  # relative to a sum of atoms; the slack stays above this for sums of up to _MOST_ATOMS
_MOST_ATOMS = 1e6
_HARMLESS = 1e-8  # a drift may be taken for 0 if it moves the path by no more than this share of a limit
_DRIFT_ROUNDING = 4e-15  # relative to the terms that a drift is the sum of
_WORRYING = 1e-3  # a possible relative error of the answer that earns a caution
# An answer above 1e-300 falls by a factor of e over no less than these shares of the path's spread, and of the
# distance that the path must go.
_OF_SPREAD, _OF_DISTANCE = 1 / 40, 1 / 1400


def settled(crossing: "Crossing", strict: bool) -> "Crossing":
    """The crossing with its ties settled, and with a caution if rounding may still change the answer.

    If `strict`, a path that lands on a limit has not passed it.
    """
    if crossing.cap < math.inf:
        at_cap = crossing.up.atoms(crossing.cap * (1 - TIE), crossing.cap)[0]
        crossing = replace(crossing, cap=float(min(at_cap, default=crossing.cap)))
    if crossing.straight_between_jumps:
        crossing = _untied(_without_rounding_drift(crossing), strict)
    if strict and not crossing.level:
        crossing = replace(crossing, level=JUST_ABOVE_ZERO)
    return replace(crossing, caution=crossing.caution or _lost_drift(crossing))


def _limits(crossing: "Crossing") -> list[float]:
    ends = (end for payout in crossing.payouts for end in (payout.low, payout.high))
    return [crossing.level, *(end for end in ends if abs(end) < math.inf)]


def _without_rounding_drift(crossing: "Crossing") -> "Crossing":
    """A user who wants no drift gives the jumps' own mean, and rounding leaves a little of the difference."""
    if not crossing.known_drift.truncation:
        return crossing
    drift, means = abs(crossing.drift(0.0)), crossing.up.moment(1, 0.0) + crossing.down.moment(1, 0.0)
    if drift > TIE * means:
        return crossing
    nearest = min((abs(limit) for limit in _limits(crossing) if limit), default=0.0)
    time = crossing.horizon
    if not any(
        payout.needs_end for payout in crossing.payouts
    ):  # once the mean has carried it off, it is settled
        size = max([crossing.level, *(2 * typical for typical in crossing.typical_sizes)])
        pace = min(abs(crossing.mean), abs(crossing.drift(size)))
        time = min(time, size / pace) if pace else time
    if (drift + math.ulp(means)) * time > _HARMLESS * nearest:
        return crossing
    return replace(crossing, known_drift=Drift(0.0, 0.0))


def _untied(crossing: "Crossing", strict: bool) -> "Crossing":
    drift = crossing.drift(0.0)
    travel = drift * crossing.horizon if drift else 0.0  # where a path with no jumps ends
    cautions = []

    def moved(limit: float, passed_upward: bool, travel: float) -> float:
        if abs(limit) == math.inf:
            return limit
        slack, side = _slack(crossing, limit, travel), _landing_side(crossing, passed_upward != strict)
        if not (slack or limit):
            slack = JUST_ABOVE_ZERO
        if slack and _is_tie(crossing, limit - travel, slack):
            cautions.append(_overturned(crossing, slack, side))
        return limit - side * slack

    level = crossing.level
    if crossing.dates:
        level = moved(level, True, drift * _date_nearest(crossing.dates, level / drift) if drift else 0.0)
    elif level > 0 and travel >= 0:  # against a drift, no path comes to rest on the level
        level = moved(level, True, travel)
    elif strict and travel == 0:  # with no capital and no premium, a claim of any size is ruin
        cautions.append(_overturned(crossing, JUST_ABOVE_ZERO, -1))
    payouts = []
    for payout in crossing.payouts:
        low, high = moved(payout.low, True, travel), moved(payout.high, False, travel)
        if (
            payout.when == "uncrossed"
            and payout.low >= crossing.level
            and crossing.watched[1] == crossing.horizon
        ):
            # It is never paid, and must stay so.
            low = max(low, level)
        payouts.append(payout._replace(low=low, high=high))
    return replace(crossing, level=level, payouts=tuple(payouts), caution=max(cautions, default=""))


def _date_nearest(dates: Dates, time: float) -> float:
    return dates.at(max(dates.up_to(max(time, 0.0) * (1 + TIE)), 1.0))


def _landing_side(crossing: "Crossing", above: bool) -> int:
    """1 if a path that lands on a limit is to count as above it, and -1 if as below it.

    Infinitely many tiny jumps in one direction always take it to their own side.
    """
    rises, drops = crossing.up.activity == math.inf, crossing.down.activity == math.inf
    if rises != drops:
        above = rises
    return 1 if above else -1


def _atom_sizes(crossing: "Crossing") -> list[np.ndarray]:
    """Ascending, for each side that has any."""
    found = (side.atoms(JUST_ABOVE_ZERO, math.inf)[0] for side in (crossing.up, crossing.down))
    return [sizes for sizes in found if len(sizes)]


def _slack(crossing: "Crossing", limit: float, travel: float) -> float:
    """How far to move a limit. A tie is a sum of the drift's travel and some atoms, and is as inexact as those."""
    atoms, terms = _atom_sizes(crossing), max(abs(limit), abs(travel))
    if not atoms and not math.isclose(limit, travel, rel_tol=TIE):
        return 0.0
    if atoms and crossing.dates and crossing.drift(0.0):  # they can make up for the drift at any date
        terms = max(terms, abs(crossing.drift(0.0)) * crossing.dates.last)
    if len(atoms) == 2:  # a rise and a drop can cancel, however large they are
        terms = max(terms, *(sizes[0] for sizes in atoms))
    parts = [*crossing.up.parts(), *crossing.down.parts()]
    largest_atom = max((sizes[-1] for sizes in atoms), default=math.inf)
    typical = min([largest_atom, *(part.median for part in parts if part.activity < math.inf)])
    slack = max(min(TIE * terms, _OF_JUMP * typical), _SUM_ROUNDING * min(terms, _MOST_ATOMS * largest_atom))
    return float(min(slack, _OF_LIMIT * abs(limit)) if limit else slack)


def _is_tie(crossing: "Crossing", distance: float, slack: float) -> bool:
    """Whether no jump at all, several of one atom, or two atoms add up to the distance."""
    if abs(distance) == math.inf:
        return False
    sizes = np.concatenate([np.empty(0), *_atom_sizes(crossing)])
    sizes = np.sort(sizes[sizes * _MOST_ATOMS > abs(distance)])
    multiples = sizes * np.round(abs(distance) / sizes)
    others = np.r_[abs(distance) - sizes, abs(distance) + sizes]
    paired = np.searchsorted(sizes, others - slack) < np.searchsorted(sizes, others + slack)
    return bool(abs(distance) <= slack or paired.any() or (np.abs(abs(distance) - multiples) <= slack).any())


def _overturned(crossing: "Crossing", slack: float, side: int) -> str:
    """A caution if jumps within the slack may well take a path that lands on a limit to the other side of it."""
    tiny = (crossing.down if side > 0 else crossing.up).mass(0.0, slack)
    larger = crossing.up.mass(slack) + crossing.down.mass(slack)
    time = min(crossing.horizon, 1 / larger) if larger else crossing.horizon  # until the path moves on
    if not tiny or min(tiny * time, 1.0) * time <= _WORRYING * crossing.horizon:
        return ""
    return (
        f"a path can land exactly on a limit, and jumps below {slack:.1g} then decide on which side it is; floating "
        "point cannot follow those, so move the limit a little"
    )


def _lost_drift(crossing: "Crossing") -> str:
    """A caution if the drift is a sum of terms so large that their rounding could change the answer."""
    if crossing.horizon == math.inf:
        if crossing.mean >= 0:
            return ""
        size = max([crossing.level, *crossing.typical_sizes])
        cost = _drift_error(crossing, size) / (_OF_SPREAD * -crossing.mean)
    else:
        limits = _limits(crossing) if crossing.level else _limits(crossing)[1:]
        scale = max([crossing.sigma * math.sqrt(crossing.horizon), *crossing.typical_sizes])
        if not limits or (scale and _cost_over_horizon(crossing, scale, []) <= _WORRYING):
            return ""  # as nearly always, and without the work of finding the spread
        cost = _cost_over_horizon(crossing, max(scale, spread(crossing)), limits)
    if cost <= _WORRYING:
        return ""
    return (
        "the drift is a small difference of very large numbers, or takes the path very close to a limit, so rounding "
        "may change the answer by more than 0.1%"
    )


def _cost_over_horizon(crossing: "Crossing", spread: float, limits: list[float]) -> float:
    distance = min((abs(limit - crossing.drift(spread) * crossing.horizon) for limit in limits), default=0.0)
    shift = _drift_error(crossing, spread) * crossing.horizon
    return shift / max(_OF_SPREAD * spread, _OF_DISTANCE * distance)


def _drift_error(crossing: "Crossing", size: float) -> float:
    """How wrong the mean of the process without its jumps above `size` may be."""
    slope, truncation, terms = crossing.known_drift
    rises, drops = (side.moment(1, *sorted((size, truncation))) for side in (crossing.up, crossing.down))
    summed = sum(
        side.moment(1, 0.0, size) for side in (crossing.up, crossing.down) if side.activity < math.inf
    )
    return _DRIFT_ROUNDING * (abs(slope) + terms + summed + (0.0 if rises == drops else rises + drops))


def spread(crossing: "Crossing") -> float:
    """Roughly how far the path strays from its drift: the size s at which T (sigma^2 + int min(x, s)^2 nu) is s^2."""
    sizes = (max(map(abs, _limits(crossing))) or 1.0) * 2.0 ** np.arange(-60, 61)
    tails = crossing.up.tail(sizes) + crossing.down.tail(sizes)
    variance = (
        crossing.sigma**2 + crossing.small_variance(sizes[0]) + np.cumsum(2 * math.log(2) * sizes**2 * tails)
    )
    return float(np.max(sizes[crossing.horizon * variance > sizes**2], initial=sizes[0]))
