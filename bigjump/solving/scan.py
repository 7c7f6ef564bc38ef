"""Looking for the stretches over which the estimate passes the target."""

import math
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from bigjump.solving.profile import Batch, Profile, Steps, Trial
from bigjump.solving.start import Start

_FEWEST_VALUES, _MOST_VALUES = 13, 25  # of the first grid, for a curve that may turn
_SPACING = math.log(2) / 2  # of that grid, if those numbers allow
_REACH = math.log(1e12)  # beyond the first grid, as a factor
# A curve that leaves the target may come back to it, so it is scouted this far beyond the first grid in any case,
# by steps that grow to this factor.
_SCOUTED, _LONGEST_STRIDE = math.log(1e6), math.log(10)
_MOST_ROUNDS = 12
_FINEST_SHARE = 2.0**-6  # of the grid's spacing, to which a dip or the edge of the allowed values is followed


class Bracket(NamedTuple):
    """The estimate is on one `side` of the target at `low`, and on the other at `high`."""

    low: float
    high: float
    side: int


def scan(profile: Profile, start: Start, limits: tuple[float, float]) -> Steps[list[Bracket]]:
    """Try a grid, go on beyond its ends, and look into each dip that may reach the target. Stays within `limits`."""
    first, last = (profile.ruler.position(value) for value in (start.low, start.high))
    count = 2 if start.direction else int(np.clip((last - first) / _SPACING, _FEWEST_VALUES, _MOST_VALUES))
    spacing = (last - first) / (count - 1)
    reach = (
        max(profile.ruler.position(limits[0]), first - _REACH),
        min(profile.ruler.position(limits[1]), last + _REACH),
    )
    grid = np.linspace(first, last, count).tolist()
    yield Batch(
        [value for position in grid for value in _within(profile, position, spacing / 5, reach)], rough=True
    )
    if not start.direction:
        yield from _scout(profile, start, spacing, reach)

    steps = {-1: spacing, 1: spacing}
    for _ in range(_MOST_ROUNDS):
        if not profile.ascending() or (start.direction and brackets(profile)):
            break
        values = [] if start.direction else list(_into_dips(profile, spacing * _FINEST_SHARE))
        for end in (end for end in steps if _is_promising(profile, end, start.direction)):
            if start.direction and end > 0 and limits[1] == math.inf and (yield from _never(profile)):
                continue
            values += _beyond(profile, end, steps[end], reach, spacing * _FINEST_SHARE)
            steps[end] *= 2
        if not values:
            break
        yield Batch(values, rough=True)
    if not (start.direction and brackets(profile)):
        closer = (
            _within(profile, profile.position(each), spacing / 20, reach) for each in near_misses(profile)
        )
        yield Batch([value for values in closer for value in values], rough=False)
    return brackets(profile)


def _scout(profile: Profile, start: Start, spacing: float, reach: tuple[float, float]) -> Steps[None]:
    """Try values far beyond both ends of the first grid, whichever way the curve is heading there."""
    edges = {-1: start.low, 1: start.high}
    ladders = {end: _ladder(profile, edge, end * spacing, reach) for end, edge in edges.items()}
    if start.may_scout:
        yield Batch([*ladders[-1], *ladders[1]], rough=True, scouting=True)
    for end, ladder in ladders.items():
        for place, value in enumerate(ladder):
            if value in profile.refused:
                break  # the spec allows no more
            if value not in profile.trials or not profile.trials[value].trusted:
                profile.cut_short.add(end)
                _leave_out(profile, ladder[place:])
                break


def _ladder(profile: Profile, edge: float, stride: float, reach: tuple[float, float]) -> list[float]:
    """Values outwards from an edge of the first grid. The first `stride` is negative for the low edge."""
    origin = profile.ruler.position(edge)
    farthest = min(_SCOUTED, reach[1] - origin if stride > 0 else origin - reach[0])
    values, distance, length = [], 0.0, abs(stride)
    while distance < farthest:
        distance += length
        values += _within(profile, origin + math.copysign(distance, stride), length / 5, reach)
        length = min(2 * length, _LONGEST_STRIDE)
    return values


def _leave_out(profile: Profile, values: list[float]) -> None:
    """An untrusted cell far out must neither pass for a solution nor cast doubt on the others."""
    for value in values:
        profile.refused.pop(value, None)
        if profile.trials.pop(value, None):
            profile.left_out += 1


def brackets(profile: Profile) -> list[Bracket]:
    sides = {trial.value: profile.side(trial, strict=True) for trial in profile.ascending()}
    decided = [value for value, side in sides.items() if side]
    return [Bracket(low, high, sides[low]) for low, high in pairwise(decided) if sides[low] != sides[high]]


def near_misses(profile: Profile) -> list[Trial]:
    """For each stretch that cannot be told from the target and is in no bracket, its likeliest cell to pass it.

    A stretch of rough cells is settled once a precise one beside it could be told.
    """
    runs = [
        (side, list(run))
        for side, run in groupby(profile.ascending(), lambda e: profile.side(e, strict=True))
    ]
    padded: list[tuple[int, list[Trial]]] = [(0, []), *runs, (0, [])]
    found = []
    for (before, below), (side, run), (after, above) in zip(padded, runs, padded[2:], strict=False):
        settled = all(each.rough for each in run) and not all(each.rough for each in below[-1:] + above[:1])
        if not side and before * after >= 0 and not settled:
            beside = before or after
            found += [min(run, key=lambda each: beside * each.mean)] if beside else [run[0], run[-1]]
    return found


def _within(profile: Profile, position: float, leeway: float, reach: tuple[float, float]) -> list[float]:
    """A position at or beyond an end of the reach gives that end, or else a value just inside it."""
    if reach[0] + leeway < position < reach[1] - leeway:
        return profile.choose(position, leeway)
    end, inwards = (reach[0], 1) if position - reach[0] < reach[1] - position else (reach[1], -1)
    return profile.choose(end, 1e-12) or profile.choose(end + inwards * leeway / 2, leeway / 2)


def _is_promising(profile: Profile, end: int, direction: int) -> bool:
    """Whether the target may be met beyond the lowest value so far (`end` = -1) or beyond the highest (1)."""
    outermost, *inner = profile.inwards_from(end)
    if outermost.mean <= 0 and not profile.side(outermost):
        return False  # too few replicates to tell anything from the target
    if direction:
        sides = {profile.side(each, strict=True) for each in profile.ascending()}
        return end * direction not in sides
    if not inner or _is_nearer(profile, outermost, inner[0]):
        return True
    return not brackets(profile) and not _is_nearer(profile, inner[0], outermost)  # flat, as near 0 or 1


def _is_nearer(profile: Profile, one: Trial, other: Trial) -> bool:
    """Whether `one` is nearer to the target than `other` beyond doubt, from the same side."""
    return profile.target <= one.upper < other.lower or other.upper < one.lower <= profile.target


def _never(profile: Profile) -> Steps[bool]:
    """Whether even an infinite value, such as a horizon, leaves a monotone estimate on the same side of the target."""
    if math.inf not in {*profile.trials, *profile.refused} and len(profile.trials) > 3:
        yield Batch([math.inf], rough=False)
    limit, side = profile.trials.get(math.inf), profile.side(profile.ascending()[0])
    return limit is not None and profile.side(limit, strict=True) in (0, side)


def _beyond(
    profile: Profile, end: int, step: float, reach: tuple[float, float], finest: float
) -> list[float]:
    """A step outwards, or halfway to the nearest value out there that was refused."""
    outermost, *inner = profile.inwards_from(end)
    position = profile.position(outermost)
    refused = [x for x in profile.refused if end * (x - outermost.value) > 0 and x < math.inf]
    if refused:
        edge = min(refused, key=lambda value: abs(value - outermost.value))
        if abs(profile.ruler.position(edge) - position) <= finest:
            return []
        return profile.between(outermost.value, edge)
    room = reach[1] - position if end > 0 else position - reach[0]
    if room < finest:
        return []
    if inner and _is_nearer(profile, outermost, inner[0]) and inner[0].mean > 0:
        slope = (profile.excess(outermost) - profile.excess(inner[0])) / (
            position - profile.position(inner[0])
        )
        to_target = abs(profile.excess(outermost) / slope)  # along the line through the last two cells
        step = min(step, max(2 * to_target, step / 4))
    return _within(profile, position + end * step, step / 5, reach)


def _into_dips(profile: Profile, finest: float) -> Iterator[float]:
    """Values beside each cell that is nearer to the target than its neighbours, if the dip may be deep enough."""
    cells = profile.ascending()
    for before, cell, after in zip(cells, cells[1:], cells[2:], strict=False):
        excesses = [profile.excess(each) for each in (before, cell, after)]
        if min(excesses) * max(excesses) <= 0 or abs(excesses[1]) > min(map(abs, excesses)):
            continue
        is_dip = _is_nearer(profile, cell, before) or _is_nearer(profile, cell, after)
        if is_dip and 2 * abs(excesses[1]) < max(map(abs, excesses)):
            for neighbour in (before, after):
                if abs(profile.position(neighbour) - profile.position(cell)) > finest:
                    yield from profile.between(cell.value, neighbour.value)
