"""The chances that stand for a problem's answer, by name, so that those of two problems can be compared."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from bigjump.levy.events import Payment, Problem
from bigjump.levy.limits import dates_of, ends_of, horizon_of, level_of, payments_of
from bigjump.levy.monitoring import Dates
from bigjump.levy.years import YearlyProblem
from bigjump.sensitivities.proxies.motions import Motion, layer_sum, motion_of, with_layers

_FEW_DATES = 16
_SAME = 1e-13  # limits that differ by less than this share do so by rounding


class Looks(NamedTuple):
    """When a limit is watched. Many times are taken for equally spaced, and a step of 0 stands for all times."""

    first: float
    last: float
    step: float = 0.0
    number: float = math.inf
    few: tuple[float, ...] = ()

    @classmethod
    def at(cls, *times: float) -> "Looks":
        return cls(times[0], times[-1], (times[-1] - times[0]) / max(len(times) - 1, 1), len(times), times)


class Course(NamedTuple):
    motion: Motion
    limit: float
    looks: Looks

    def mirrored(self) -> "Course":
        return Course(self.motion.mirrored(), -self.limit, self.looks)

    def is_same(self, other: "Course") -> bool:
        is_close = math.isclose(self.limit, other.limit, rel_tol=_SAME)
        return is_close and self.looks == other.looks and self.motion == other.motion


class Chance(NamedTuple):
    """That of exceeding the limit on any of these courses."""

    courses: list[Course]
    floor: float = 0.0  # 1 if the answer does not vanish with it, so that only changes on that scale count
    is_excess: bool = False  # then it stands for the expected excess over the limit


Named = Iterator[tuple[str, Chance]]


def chances(problem: Problem) -> dict[str, Chance]:
    return dict(_of_years(problem) if isinstance(problem, YearlyProblem) else _of_process(problem))


def _of_process(problem: Problem) -> Named:
    motion, dates = motion_of(problem), dates_of(problem)
    level, horizon = level_of(problem), horizon_of(problem)
    payments, looks = payments_of(problem), _looks(dates, horizon)
    kinds = {payment.when for payment in payments}
    if kinds != {"always"}:
        yield "level", Chance([Course(motion, level, looks)], 1.0 if kinds == {"uncrossed"} else 0.0)
        yield from _between_dates(motion, dates)
    if "uncrossed" in kinds:
        yield "short of the level", Chance([Course(motion, level, Looks.at(looks.last)).mirrored()])
    for k, payment in enumerate(payments):
        for name, end in (("low", payment.low), ("high", payment.high)):
            if end is None:
                continue
            ending = Course(motion, end, Looks.at(horizon))
            yield f"{name} {k}", Chance([ending if name == "low" else ending.mirrored()])
            if payment.when != "always" and looks.first < horizon:
                way = Course(motion, end - level, _looks_back(dates, horizon))
                yield f"from the level to {name} {k}", _from_the_level(way, payment, name == "high")


def _from_the_level(way: Course, payment: Payment, is_high: bool) -> Chance:
    """To an end of a payment's range. The payment needs that way if its whole range lies beyond it."""
    if payment.when == "uncrossed" and not is_high and way.limit > 0:  # a rise after the last date
        return Chance([way])
    return Chance([way.mirrored()], 0.0 if payment.when == "crossed" and is_high else 1.0)


def _between_dates(motion: Motion, dates: Dates | None) -> Named:
    """A date adds to the chance of a crossing in proportion to the path's expected rise since the one before."""
    if not dates or dates.total < 2:
        return
    for name, number in {"second": 2, "last": dates.total}.items():
        if number < math.inf:
            looks = Looks.at(dates.at(number) - dates.at(number - 1))
            spread = motion.bulk(dates.at(number))[1]
            yield f"rise by the {name} date", Chance([Course(motion, 0.0, looks)], spread, is_excess=True)


def _of_years(problem: YearlyProblem) -> Named:
    """A year is like a Lévy process while all its layers are open, and again once they are used up."""
    layers, level, horizon = problem.years.layers, level_of(problem), horizon_of(problem)
    dates = Dates.of("end", horizon) if ends_of(problem) else dates_of(problem)
    looks = _looks(dates, horizon)
    all_open = with_layers(problem, layers)
    courses = [Course(all_open, level, looks)]
    for layer in layers:
        if layer.capacity:
            others = [other for other in layers if other is not layer]
            recovered = layer.share * layer.capacity - sum(layer.charges)
            courses.append(Course(with_layers(problem, others), level + recovered, looks))
    yield "level", Chance(courses)
    yield from _between_dates(all_open, dates)
    deducted = sum(layer.share * layer.deductible for layer in layers)
    if deducted:
        plain = with_layers(problem, [layer for layer in layers if not layer.deductible])
        yield "within the deductibles", Chance([Course(plain, level, looks)])
        yield "beyond them", Chance([Course(all_open, level - deducted, looks)])
    for k, layer in enumerate(layers):
        terms = {"deductible": layer.deductible, "limit": layer.deductible + (layer.capacity or 0.0)}
        for name, term in terms.items():
            course = Course(layer_sum(problem, layer), term, Looks.at(problem.period))
            if term:
                yield f"{name} {k}", Chance([course], 1.0)


def _looks(dates: Dates | None, horizon: float) -> Looks:
    if not dates:
        return Looks(0.0, horizon)
    if dates.total <= _FEW_DATES:
        return Looks.at(*(dates.at(number + 1) for number in range(int(dates.total))))
    step = dates.step or (dates.last - dates.first) / (dates.total - 1)
    return Looks(dates.first, dates.last, step, dates.regular or dates.total)


def _looks_back(dates: Dates | None, horizon: float) -> Looks:
    """The times from each date before the horizon up to it."""
    looks = _looks(dates, horizon)
    if not dates:
        return looks
    if looks.few:
        return Looks.at(*(horizon - time for time in reversed(looks.few) if time < horizon))
    before = dates.last if dates.last < horizon else dates.at(dates.total - 1)
    return Looks(horizon - before, horizon - dates.first, looks.step, dates.total - 1)
