"""Looking for the stretches over which the estimate passes the target."""

import math
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from bigjump.solving.curve import Curve, Estimate, Request, Search
from bigjump.solving.start import Start

_FEWEST_VALUES, _MOST_VALUES = 13, 25  # of the first grid, for a curve that may turn
_SPACING = math.log(2) / 2  # of that grid, if those numbers allow
_REACH = math.log(1e12)  # beyond the first grid, as a factor
_MOST_ROUNDS = 12
_FINEST_SHARE = 2.0**-6  # of the grid's spacing, to which a dip or the edge of the allowed values is followed


class Crossing(NamedTuple):
    """The estimate is on one `side` of the target at `low`, and on the other at `high`."""

    low: float
    high: float
    side: int


def scan(curve: Curve, start: Start, limits: tuple[float, float]) -> Search[list[Crossing]]:
    """Try a grid, go on beyond its ends, and look into each dip that may reach the target. Stays within `limits`."""
    first, last = (curve.scale.position(value) for value in (start.low, start.high))
    count = 2 if start.direction else int(np.clip((last - first) / _SPACING, _FEWEST_VALUES, _MOST_VALUES))
    spacing = (last - first) / (count - 1)
    reach = (
        max(curve.scale.position(limits[0]), first - _REACH),
        min(curve.scale.position(limits[1]), last + _REACH),
    )
    grid = np.linspace(first, last, count).tolist()
    yield Request(
        [value for position in grid for value in _within(curve, position, spacing / 5, reach)], rough=True
    )

    steps = {-1: spacing, 1: spacing}
    for _ in range(_MOST_ROUNDS):
        if not curve.ascending() or (start.direction and crossings(curve)):
            break
        values = [] if start.direction else list(_into_dips(curve, spacing * _FINEST_SHARE))
        for end in (end for end in steps if _is_promising(curve, end, start.direction)):
            if start.direction and end > 0 and limits[1] == math.inf and (yield from _never(curve)):
                continue
            values += _beyond(curve, end, steps[end], reach, spacing * _FINEST_SHARE)
            steps[end] *= 2
        if not values:
            break
        yield Request(values, rough=True)
    if not (start.direction and crossings(curve)):
        closer = (_within(curve, curve.position(each), spacing / 20, reach) for each in near_misses(curve))
        yield Request([value for values in closer for value in values], rough=False)
    return crossings(curve)


def crossings(curve: Curve) -> list[Crossing]:
    sided = [(each.value, side) for each in curve.ascending() if (side := curve.side(each, strict=True))]
    return [Crossing(low, high, side) for (low, side), (high, other) in pairwise(sided) if side != other]


def near_misses(curve: Curve) -> list[Estimate]:
    """For each stretch that cannot be told from the target and is in no crossing, its likeliest cell to pass it.

    A stretch of rough cells is settled once a precise one beside it could be told.
    """
    runs = [
        (side, list(run)) for side, run in groupby(curve.ascending(), lambda e: curve.side(e, strict=True))
    ]
    padded: list[tuple[int, list[Estimate]]] = [(0, []), *runs, (0, [])]
    found = []
    for (before, below), (side, run), (after, above) in zip(padded, runs, padded[2:], strict=False):
        settled = all(each.rough for each in run) and not all(each.rough for each in below[-1:] + above[:1])
        if not side and before * after >= 0 and not settled:
            beside = before or after
            found += [min(run, key=lambda each: beside * each.mean)] if beside else [run[0], run[-1]]
    return found


def _within(curve: Curve, position: float, leeway: float, reach: tuple[float, float]) -> list[float]:
    """A position at or beyond an end of the reach gives that end, or else a value just inside it."""
    if reach[0] + leeway < position < reach[1] - leeway:
        return curve.choose(position, leeway)
    end, inwards = (reach[0], 1) if position - reach[0] < reach[1] - position else (reach[1], -1)
    return curve.choose(end, 1e-12) or curve.choose(end + inwards * leeway / 2, leeway / 2)


def _is_promising(curve: Curve, end: int, direction: int) -> bool:
    """Whether the target may be met beyond the lowest value so far (`end` = -1) or beyond the highest (1)."""
    outermost, *inner = curve.ascending()[::-end]
    if outermost.mean <= 0 and not curve.side(outermost):
        return False  # too few replicates to tell anything from the target
    if direction:
        sides = {curve.side(each, strict=True) for each in curve.ascending()}
        return end * direction not in sides
    if not inner or _is_nearer(curve, outermost, inner[0]):
        return True
    return not crossings(curve) and not _is_nearer(curve, inner[0], outermost)  # flat, as near 0 or 1


def _is_nearer(curve: Curve, one: Estimate, other: Estimate) -> bool:
    """Whether `one` is nearer to the target than `other` beyond doubt, from the same side."""
    return curve.target <= one.upper < other.lower or other.upper < one.lower <= curve.target


def _never(curve: Curve) -> Search[bool]:
    """Whether even an infinite value, such as a horizon, leaves a monotone estimate on the same side of the target."""
    if math.inf not in {*curve.estimates, *curve.refused} and len(curve.estimates) > 3:
        yield Request([math.inf], rough=False)
    limit, side = curve.estimates.get(math.inf), curve.side(curve.ascending()[0])
    return limit is not None and curve.side(limit, strict=True) in (0, side)


def _beyond(curve: Curve, end: int, step: float, reach: tuple[float, float], finest: float) -> list[float]:
    """A step outwards, or halfway to the nearest value out there that was refused."""
    outermost, *inner = curve.ascending()[::-end]
    position = curve.position(outermost)
    if refused := [x for x in curve.refused if end * (x - outermost.value) > 0 and x < math.inf]:
        edge = min(refused, key=lambda value: abs(value - outermost.value))
        return (
            curve.between(outermost.value, edge)
            if abs(curve.scale.position(edge) - position) > finest
            else []
        )
    if end * (position - reach[end > 0]) > -finest:
        return []
    if inner and _is_nearer(curve, outermost, inner[0]) and inner[0].mean > 0:
        slope = (curve.excess(outermost) - curve.excess(inner[0])) / (position - curve.position(inner[0]))
        step = min(
            step, max(2 * abs(curve.excess(outermost) / slope), step / 4)
        )  # twice as far as the line says
    return _within(curve, position + end * step, step / 5, reach)


def _into_dips(curve: Curve, finest: float) -> Iterator[float]:
    """Values beside each cell that is nearer to the target than its neighbours, if the dip may be deep enough."""
    cells = curve.ascending()
    for before, cell, after in zip(cells, cells[1:], cells[2:], strict=False):
        excesses = [curve.excess(each) for each in (before, cell, after)]
        if min(excesses) * max(excesses) <= 0 or abs(excesses[1]) > min(map(abs, excesses)):
            continue
        is_dip = _is_nearer(curve, cell, before) or _is_nearer(curve, cell, after)
        if is_dip and 2 * abs(excesses[1]) < max(map(abs, excesses)):
            for neighbour in (before, after):
                if abs(curve.position(neighbour) - curve.position(cell)) > finest:
                    yield from curve.between(cell.value, neighbour.value)
