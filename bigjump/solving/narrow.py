"""Closing in on the solution within one bracket.

The interval runs from the last cell that is significantly on one side of the target to the first that is on the other.
So it assumes no shape for the curve between them, and holds at a kink or a jump too. Only the value within it comes
from a fitted line.
"""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from bigjump.solving.profile import Batch, Profile, Steps, Trial
from bigjump.solving.scan import Bracket

# In standard errors from the target: where a cell is aimed, so that it is significant six times in seven, and how
# near it must be to end the search on its side.
_AIM, _NEAR_ENOUGH = 3.0, 5.0
_LEAST_GAP = 1.5  # in those units, from an end to the next cell inside it: one between them would gain little
# In log trials: rough cells are drawn until one is this near to the target, and are aimed this far from it.
_ROUGH_UNTIL, _ROUGH_AIM = 0.35, 0.2
_STRAIGHT_WITHIN = 1.5  # in log trials: a line from ends that are further off is helped by bisection
_CLEAR_SLOPE = 3.5  # standard errors
_LEAST_ERROR = 1e-9  # stands for that of an exact cell, as a weight
_RESOLUTION = 1e-3  # times the precision: an interval narrower than this on the ruler holds a jump
_MOST_ROUNDS = 60


class Narrowed(NamedTuple):
    value: float
    cells: list[Trial]  # that it rests on, ascending; the first and the last are the ends of its interval
    jumps: bool


class _Line(NamedTuple):
    root: float  # the position at which it meets the target
    run: float  # the distance over which the log estimate changes by 1


def narrow(profile: Profile, bracket: Bracket, precision: float) -> Steps[Narrowed]:
    """`precision` is the relative error that the spec's budget is expected to give."""
    widths = [math.inf, math.inf]
    for _ in range(_MOST_ROUNDS):
        cells = _interval(profile, bracket)
        width = profile.position(cells[-1]) - profile.position(cells[0])
        if width < _RESOLUTION * precision:
            break
        batch = _next(profile, cells, _line(profile, bracket, cells), _error(profile, bracket, precision))
        slow = width > widths[-2] / 2 and all(cell.rough for cell in cells[1:-1])
        if batch.values and slow:  # the line is no guide, so bisect as well
            batch.values.extend(profile.between(cells[0].value, cells[-1].value))
        if not batch.values:
            break
        widths.append(width)
        yield batch
    cells = _interval(profile, bracket)
    apart = abs(profile.excess(cells[0]) - profile.excess(cells[-1])) > 2 * _NEAR_ENOUGH * precision
    if len(cells) == 2 and apart and (profile.ruler.whole or width < _RESOLUTION * precision):
        return Narrowed(min(cells, key=lambda cell: cell.mean).value, cells, jumps=True)
    value = min(
        max(profile.ruler.value(_line(profile, bracket, cells).root), cells[0].value), cells[-1].value
    )
    return Narrowed(round(value) if profile.ruler.whole else value, cells, jumps=False)


def _interval(profile: Profile, bracket: Bracket) -> list[Trial]:
    """Where chance puts two cells in the wrong order, both lie inside."""
    cells = profile.ascending(bracket.low, bracket.high)
    before = [place for place, cell in enumerate(cells) if profile.side(cell) == bracket.side]
    after = [place for place, cell in enumerate(cells) if profile.side(cell) == -bracket.side]
    first = max(place for place in before if place < after[0])
    last = min(place for place in after if place > before[-1])
    return cells[first : last + 1]


def _error(profile: Profile, bracket: Bracket, precision: float) -> float:
    """The relative error of a cell with the full budget. An exact cell must not make the search endless."""
    cells = profile.ascending(bracket.low, bracket.high)
    errors = [cell.relative_error for cell in cells if not cell.rough and math.isfinite(cell.relative_error)]
    return max(median(errors), precision / 10) if errors else precision


def _next(profile: Profile, cells: list[Trial], line: _Line, error: float) -> Batch:
    """A value inside each end that is not yet near enough to the target."""
    low, high = profile.position(cells[0]), profile.position(cells[-1])
    undecided = [profile.position(cell) for cell in cells[1:-1] if not cell.rough]
    rough = not undecided and min(abs(profile.excess(cell)) for cell in cells) > _ROUGH_UNTIL
    if rough and line.run * _STRAIGHT_WITHIN < min(line.root - low, high - line.root):
        return Batch(
            profile.choose(line.root, line.run * _ROUGH_AIM)
            + profile.between(cells[0].value, cells[-1].value),
            rough,
        )
    aim, near = (_ROUGH_AIM, _ROUGH_UNTIL) if rough else (_AIM * error, _NEAR_ENOUGH * error)
    drop, values = abs(profile.excess(cells[0]) - profile.excess(cells[-1])), []
    for end, outer, outwards in ((cells[0], low, -1), (cells[-1], high, 1)):
        inner = max(undecided, key=lambda position: outwards * position, default=line.root)
        room = abs(outer - inner)
        if abs(profile.excess(end)) <= near:
            continue
        if undecided and room < max(_LEAST_GAP * (high - low) / drop, _RESOLUTION) * error:
            continue
        step = outwards * (line.root - inner) + aim * line.run
        if undecided:  # and further the longer they stretch, as where the curve is flatter than the line
            step = max(step, error * line.run, (undecided[-1] - undecided[0]) / 2)
        step = min(step, room * (0.5 if undecided else 0.8))
        values += profile.choose(inner + outwards * step, step / 6)
    return Batch(values, rough)


def _line(profile: Profile, bracket: Bracket, cells: list[Trial]) -> _Line:
    """Through the cells nearest to the target, as many as give a clear slope; or else through the interval's ends.

    `cells` are those of the interval. If an end is 0, the line only halves the interval.
    """
    low, high = profile.position(cells[0]), profile.position(cells[-1])
    positive = [cell for cell in profile.ascending(bracket.low, bracket.high) if cell.mean > 0]
    nearest = sorted(positive, key=lambda cell: abs(profile.excess(cell)))
    positions = np.array([profile.position(cell) for cell in nearest])
    excesses = np.array([profile.excess(cell) for cell in nearest])
    weights = np.fmax([cell.relative_error for cell in nearest], _LEAST_ERROR) ** -2.0
    precise = [cell for cell in cells if cell.mean > 0 and not cell.rough]
    for count in range(max(len(precise), 2), len(nearest) + 1):
        x, y, w = positions[:count], excesses[:count], weights[:count]
        centre, level = np.average(x, weights=w), np.average(y, weights=w)
        spread, moment = np.sum(w * (x - centre) ** 2), np.sum(w * (x - centre) * (y - level))
        if -bracket.side * moment > _CLEAR_SLOPE * math.sqrt(spread):
            root = float(centre - level * spread / moment)
            if low < root < high:
                return _Line(root, float(spread / abs(moment)))
            break
    above, below = abs(profile.excess(cells[0])), abs(profile.excess(cells[-1]))
    if above + below == math.inf:
        return _Line((low + high) / 2, high - low)
    return _Line(low + (high - low) * above / (above + below), (high - low) / (above + below))
