"""Keeping floating point from deciding an answer, and saying so where that cannot be done.

A path with no Brownian part can land exactly on a limit: eight jumps of 0.1 on a level of 0.8. Rounding would then
decide whether it counts. So each limit is moved by a slight *slack*, to the side that the question means.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bigjump.estimators.common.lost_drift import WORRYING, lost_drift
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
_OF_LIMIT, OF_JUMP = 1e-6, 1e-5
SUM_ROUNDING = 1e-14  # relative to a sum of atoms; the slack stays above this for sums of up to _MOST_ATOMS
_MOST_ATOMS = 1e6
_HARMLESS = 1e-8  # a drift may be taken for 0 if it moves the path by no more than this share of a limit
# A path may still be near the level after so many times what the mean needs to carry it off.
_LINGERING = 30.0
_UNFELT = 1e-13  # of a limit: a Brownian part that moves the path by less is lost in its rounding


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
    return replace(
        crossing, caution=crossing.caution or _unfelt_brownian_part(crossing) or lost_drift(crossing)
    )


def _without_rounding_drift(crossing: "Crossing") -> "Crossing":
    """A user who wants no drift gives the jumps' own mean, and rounding leaves a little of the difference."""
    if not crossing.known_drift.truncation:
        return crossing
    drift, means = abs(crossing.drift(0.0)), crossing.up.moment(1, 0.0) + crossing.down.moment(1, 0.0)
    if drift > TIE * means:
        return crossing
    scales = [abs(limit) for limit in crossing.limits if limit] or crossing.typical_sizes
    needs_end = any(payout.needs_end for payout in crossing.payouts)
    time = crossing.horizon if needs_end else min(crossing.horizon, _carrying_time(crossing))
    if (drift + math.ulp(means)) * time > _HARMLESS * min(scales, default=math.inf):
        return crossing
    return replace(crossing, known_drift=Drift(0.0, 0.0))


def _carrying_time(crossing: "Crossing") -> float:
    """In which the mean carries the path off, past the level or away from it. Rare, far jumps do not hurry that."""
    size = max(abs(crossing.level), 2 * min(crossing.typical_sizes, default=0.0))
    pace = min(abs(crossing.mean), abs(crossing.drift(size)))
    return max(size / pace, crossing.watched[0]) if pace else math.inf


def lingering_time(crossing: "Crossing") -> float:
    """For which the path may be near the level."""
    return min(crossing.horizon, _LINGERING * _carrying_time(crossing))


def _untied(crossing: "Crossing", strict: bool) -> "Crossing":
    drift = crossing.drift(0.0)
    travel = drift * crossing.horizon if drift else 0.0  # where a path with no jumps ends
    cautions = []

    def moved(limit: float, passed_upward: bool, travel: float, farthest: float) -> float:
        if abs(limit) == math.inf:
            return limit
        slack, side = _slack(crossing, 0.0, travel, farthest), 1 if limit < 0 else -1
        if 0 < abs(limit) < slack:  # a sum that should be 0 could fall on either side of it
            limit = 0.0
        else:
            slack = _slack(crossing, limit, travel, farthest)
            side = _landing_side(crossing, passed_upward != strict)
        if not (slack or limit):
            slack = JUST_ABOVE_ZERO
        if slack and _is_tie(crossing, limit - travel, slack):
            cautions.append(_overturned(crossing, slack, side))
        return limit - side * slack

    level = crossing.level
    # Against a drift, a path comes to rest on the level only at a date.
    if crossing.dates or (level > 0 and travel >= 0):
        nearest, farthest = travel, 0.0
        if drift:
            farthest = abs(drift) * lingering_time(crossing)
            if crossing.dates:
                nearest = drift * _date_nearest(crossing.dates, level / drift)
        level = moved(level, True, nearest, farthest)
    elif strict and travel == 0:  # with no capital and no premium, a claim of any size is ruin
        cautions.append(_overturned(crossing, JUST_ABOVE_ZERO, -1))
    payouts = []
    for payout in crossing.payouts:
        low, high = (
            moved(payout.low, True, travel, abs(travel)),
            moved(payout.high, False, travel, abs(travel)),
        )
        watched_at_end = crossing.watched[1] == crossing.horizon
        if payout.when == "uncrossed" and payout.low >= crossing.level and watched_at_end:
            low = max(low, level)  # it is never paid, and must stay so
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


def atom_sizes(crossing: "Crossing") -> list[np.ndarray]:
    """Ascending, for each side that has any."""
    found = (side.atoms(JUST_ABOVE_ZERO, math.inf)[0] for side in (crossing.up, crossing.down))
    return [sizes for sizes in found if len(sizes)]


def _slack(crossing: "Crossing", limit: float, travel: float, farthest: float) -> float:
    """How far to move a limit. A tie is a sum of the drift's travel and some atoms, and is as inexact as those.

    With no jump, the path comes nearest to the limit at `travel`. Atoms can make up for a travel of up to `farthest`.
    """
    atoms, terms = atom_sizes(crossing), max(abs(limit), farthest)
    if not atoms and not math.isclose(limit, travel, rel_tol=TIE):
        return 0.0
    largest_atom = max((sizes[-1] for sizes in atoms), default=math.inf)
    least = SUM_ROUNDING * min(terms, _MOST_ATOMS * largest_atom)
    if len(atoms) == 2:  # rises and drops can cancel
        terms = max(terms, min(sizes[0] for sizes in atoms))
    parts = [*crossing.up.parts(), *crossing.down.parts()]
    typical = min([largest_atom, *(part.median for part in parts if part.activity < math.inf)])
    slack = max(min(TIE * terms, OF_JUMP * typical), least)
    distance = abs(limit) or abs(travel)
    if not distance and not crossing.finitely_active:
        distance = crossing.spread(crossing.watched[0] or crossing.horizon).near
    return float(min(slack, _OF_LIMIT * distance) if distance else slack)


def _is_tie(crossing: "Crossing", distance: float, slack: float) -> bool:
    """Whether no jump at all, several of one atom, or two atoms add up to the distance."""
    if abs(distance) == math.inf:
        return False
    sizes = np.concatenate([np.empty(0), *atom_sizes(crossing)])
    sizes = np.sort(sizes[sizes * _MOST_ATOMS > abs(distance)])
    multiples = sizes * np.round(abs(distance) / sizes)
    others = np.r_[abs(distance) - sizes, abs(distance) + sizes]
    paired = np.searchsorted(sizes, others - slack) < np.searchsorted(sizes, others + slack)
    return bool(abs(distance) <= slack or paired.any() or (np.abs(abs(distance) - multiples) <= slack).any())


def _overturned(crossing: "Crossing", slack: float, side: int) -> str:
    """A caution if jumps within the slack may well take a path that lands on a limit to the other side of it."""
    tiny = (crossing.down if side > 0 else crossing.up).mass(0.0, slack)
    larger = crossing.up.mass(slack) + crossing.down.mass(slack)
    first_seen = crossing.watched[0] or crossing.horizon
    time = min(first_seen, 1 / larger) if larger else first_seen  # until the path moves on
    if not tiny or min(tiny * time, 1.0) * time <= WORRYING * first_seen:
        return ""
    return (
        f"a path can land exactly on a limit, and jumps below {slack:.1g} then decide on which side it is; floating "
        "point cannot follow those, so move the limit a little"
    )


def _unfelt_brownian_part(crossing: "Crossing") -> str:
    """A caution if the path can land on a limit, and only a Brownian part below rounding moves it off."""
    deviation = crossing.sigma * math.sqrt(crossing.watched[0] or crossing.horizon)
    if not crossing.sigma or crossing.small_index >= 1:
        return ""
    for limit in crossing.limits:
        unfelt = deviation < _UNFELT * abs(limit)
        if unfelt and _is_tie(crossing, limit - crossing.drift(0.0) * crossing.horizon, TIE * abs(limit)):
            return "a path can land exactly on a limit, and sigma is too small to be told from rounding; set it to 0"
    return ""
