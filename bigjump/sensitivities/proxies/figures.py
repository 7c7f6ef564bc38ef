"""Computing the chances for some problems that differ in one number."""

import math
import operator
from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.levy.events import Problem
from bigjump.sensitivities.proxies.cells import CELLS, pieces
from bigjump.sensitivities.proxies.chances import Chance, Course, Looks, chances
from bigjump.sensitivities.proxies.lattice import Figure, Lattice
from bigjump.sensitivities.proxies.motions import Motion

_LEADING = 3  # problems, which set the lattices
_SPREADS = 8.0  # that a lattice spans, beside twice the way to the limit
_FAR_SIZES = np.geomspace(1 / 16, 1e15, 4000)  # in spans
_SOFT = 1 / 32  # of a level: the deviation with which it is blurred, where its own kinks are not wanted
_TINY, _LONG = 1e-100, 1e30  # a length and a time


class Proxy(NamedTuple):
    """One chance for each of some problems."""

    values: Floats
    errors: Floats
    blurs: Floats  # see `Figure`
    unclear: Floats  # the part of those that may hide more than a kink
    floor: float = 0.0  # a part of the chance that hardly changes, and is not in the values

    @classmethod
    def exact(cls, values: Floats, floor: float = 0.0) -> "Proxy":
        return cls(values, 0 * values, 0 * values, 0 * values, floor)

    def plus(self, other: "Proxy") -> "Proxy":
        return Proxy._make(map(operator.add, self, other))


def proxies(problems: Sequence[Problem]) -> list[Proxy]:
    """Those that differ among some problems. The first is the central problem, and the next two are the outermost.

    Each proxy has the same lattices for all, so that it moves smoothly.
    """
    by_problem, found = [chances(problem) for problem in problems], []
    for name, chance in by_problem[0].items():
        courses = [own.get(name, chance).course for own in by_problem]
        if not all(course.is_same(chance.course) for course in courses):
            proxy, beside = _computed(chance, courses), max(map(_size, chance.beside), default=0.0)
            found.append(proxy._replace(floor=proxy.floor + chance.floor + beside))
    return found


@lru_cache(maxsize=64)
def _size(chance: Chance) -> float:
    proxy = _computed(chance, [chance.course])
    return abs(float(proxy.values[0])) + proxy.floor


def _computed(chance: Chance, courses: Sequence[Course]) -> Proxy:
    if chance.course.then_below:
        turns = zip(
            *([own._replace(looks=Looks.at(time)) for time in own.looks.few] for own in courses), strict=True
        )
        return reduce(Proxy.plus, map(_rebounds, turns))
    return _excesses(courses) if chance.is_excess else _reaching(courses)


def _reaching(courses: Sequence[Course]) -> Proxy:
    """A sum of terms that is roughly the chance to exceed the limit at some look."""
    looks = courses[0].looks
    if looks.few and all(own.looks.number == looks.number for own in courses):
        first = _tails(courses, [own.looks.few[:1] for own in courses])
        if looks.number == 1:
            return first
        return first.plus(_tails(courses, [own.looks.few[1:] for own in courses]))
    span = 4 * max(abs(own.limit) for own in courses)
    if looks.step:
        centre, width = courses[0].motion.bulk(looks.step)
        span += _SPREADS * (abs(centre) + width)
    total = _visits(courses, span)
    if looks.step:
        total = total.plus(_tails(courses, [(own.looks.first,) for own in courses]))
    # The visits hold all of the horizon only if their lattice does.
    if looks.last < math.inf and 2 * abs(courses[0].limit - courses[0].motion.bulk(looks.last)[0]) >= span:
        total = total.plus(_tails(courses, [(own.looks.last,) for own in courses]))
    return total


def _tails(courses: Sequence[Course], times: Sequence[tuple[float, ...]]) -> Proxy:
    leading = zip(courses[:_LEADING], times, strict=False)
    cell = _cell(max(_span(course, time) for course, own in leading for time in {own[0], own[-1]}))
    figures = [Lattice(own.motion, cell).tail(own.limit, at) for own, at in zip(courses, times, strict=True)]
    return _gathered(figures, Lattice(courses[0].motion, cell))


def _excesses(courses: Sequence[Course]) -> Proxy:
    cell = _cell(max(_span(own, own.looks.first) for own in courses[:_LEADING]))
    figures = [Lattice(own.motion, cell).excess(own.limit, own.looks.first) for own in courses]
    return _gathered(figures, Lattice(courses[0].motion, cell))


def _rebounds(courses: Sequence[Course]) -> Proxy:
    """The way back from where a jump lands has lumps that the law at the horizon hides under likelier paths."""
    legs = []
    for motion, level, looks, then_below in courses:
        assert then_below
        end, horizon = then_below
        back = Course(motion.mirrored(), level - end, Looks.at(horizon - looks.first))
        legs.append((Course(motion, level, looks), back))
    # A rise that is to be undone may be as large as the drop.
    cell = _cell(2 * max(_span(leg, leg.looks.first) for own in legs[:_LEADING] for leg in own))
    softness = abs(courses[0].limit) * _SOFT + 2 * cell
    figures = [
        Lattice(there.motion, cell).rebound(
            there.limit, there.looks.first, back.limit, back.looks.first, softness
        )
        for there, back in legs
    ]
    return _gathered(figures, Lattice(courses[0].motion, cell))


def _span(course: Course, time: float) -> float:
    """The size from which a jump all but decides on which side of the limit the path is."""
    centre, width = course.motion.bulk(time)
    around_the_bulk = 2 * abs(course.limit - centre) + _SPREADS * width
    return min(around_the_bulk, 2 * abs(course.limit - course.motion.end_of_range(time)))


def _visits(courses: Sequence[Course], span: float) -> Proxy:
    """Their density, times the path's pace. It has the kinks and the boundary layers of the chance to cross."""
    if span < _TINY:
        return Proxy.exact(np.zeros(len(courses)))
    cell, (motion, _, looks, _) = _cell(span), courses[0]
    damping = max(Lattice(own.motion, cell).least_damping() for own in courses[:_LEADING])
    if damping == math.inf and any(own.motion != own.motion.without_clocks() for own in courses):
        # The clocks move the path on a larger scale than this one.
        near = _visits([own._replace(motion=own.motion.without_clocks()) for own in courses], span)
        year_ends = [(min(own.looks.last, max(own.looks.first, 1.0)),) for own in courses]
        return near.plus(_tails(courses, year_ends))
    time = min(looks.last, 1 / damping if 0 < damping < math.inf else _LONG)
    centre, width = motion.bulk(time)
    pace = max(abs(centre) + width, cell) / time
    figures, central = [], Lattice(motion, cell)
    for own in courses:
        first, last, step, number, _ = own.looks
        duration = step * number if step else last
        figures.append(
            Lattice(own.motion, cell).visits(own.limit, first, step, duration, damping).times(pace)
        )
    return _gathered(figures, central).plus(_by_far_rises(courses, central, pace))


def _by_far_rises(courses: Sequence[Course], lattice: Lattice, pace: float) -> Proxy:
    """The part that the lattice lacks. A far rise counts for as long as the path takes to fall as far."""
    span, (_, limit, looks, _) = CELLS * lattice.cell, courses[0]
    longest = min(looks.last, _LONG)
    sums = {motion: _far_time(motion, span, pace, longest) for motion in {own.motion for own in courses}}
    chances = np.array([sums[own.motion] for own in courses])
    chances /= max(chances[0], 1.0)
    slope = min(lattice.far_rises * min(span / pace, longest), chances[0]) / span
    limits = np.array([own.limit for own in courses])
    return Proxy.exact(chances - chances[0] + slope * (limit - limits), float(chances[0]))


def _far_time(motion: Motion, span: float, pace: float, longest: float) -> float:
    """The rate of each size of rise, times that time. The weights have no kink, which would pass for a bend."""
    total = 0.0
    for line in motion.lines:
        if line.up and line.cap > span * _FAR_SIZES[0]:
            sizes, rates = pieces(line.up, np.minimum(span * _FAR_SIZES, line.cap))
            total += float(rates @ (1 / (pace / sizes + 1 / longest) / (1 + (span / sizes) ** 3)))
    return total


def _cell(span: float) -> float:
    """One of few sizes, so that the courses share their tables."""
    return 2.0 ** (math.ceil(2 * math.log2(max(span, _TINY) / CELLS)) / 2)


def _gathered(figures: list[Figure], central: Lattice) -> Proxy:
    values, errors, blurs = np.array(figures).T
    return Proxy(values, errors, blurs, blurs if central.hides_detail() else 0 * blurs)
