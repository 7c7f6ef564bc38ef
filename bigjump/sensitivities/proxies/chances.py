"""The chances that stand for a problem's answer, by name, so that those of two problems can be compared."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bigjump.levy.events import Payment, Problem
from bigjump.levy.limits import dates_of, ends_of, horizon_of, level_of, payments_of
from bigjump.levy.monitoring import Dates
from bigjump.levy.years import Layer, YearlyProblem
from bigjump.sensitivities.proxies.motions import Motion, layer_sum, motion_of, phases, with_shares

_FEW_DATES = 16
_TURNS = (1 / 64, 1 / 4, 1 / 2, 63 / 64)  # shares of the looks
_FEW_YEARS = 4  # in which the layers are in one state; of more, the bends are taken for smoothed away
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
        step = (times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else times[0]
        return cls(times[0], times[-1], step, len(times), times)


class Course(NamedTuple):
    motion: Motion
    limit: float
    looks: Looks
    then_below: tuple[float, float] | None = (
        None  # a further limit, which the path must be under at a later time
    )

    def mirrored(self) -> "Course":
        return Course(self.motion.mirrored(), -self.limit, self.looks)

    def is_same(self, other: "Course") -> bool:
        is_close = math.isclose(self.limit, other.limit, rel_tol=_SAME)
        return (
            is_close
            and self.looks == other.looks
            and (self.motion, self.then_below) == (other.motion, other.then_below)
        )


class Chance(NamedTuple):
    """That of exceeding the limit on a course."""

    course: Course
    floor: float = 0.0  # 1 if the answer does not vanish with it, so that only changes on that scale count
    is_excess: bool = False  # then it stands for the expected excess over the limit
    beside: tuple["Chance", ...] = ()  # others that tell the size of the answer, and add to the floor


Named = Iterator[tuple[str, Chance]]


def chances(problem: Problem) -> dict[str, Chance]:
    return dict(_of_years(problem) if isinstance(problem, YearlyProblem) else _of_process(problem))


def _of_process(problem: Problem) -> Named:
    motion, dates = motion_of(problem), dates_of(problem)
    level, horizon = level_of(problem), horizon_of(problem)
    payments, looks = payments_of(problem), _looks(dates, horizon)
    kinds = {payment.when for payment in payments}
    if kinds != {"always"}:
        reaching = Chance(Course(motion, level, looks))
        if kinds == {"uncrossed"}:  # then it only counts beside the chance to end in the payment's range
            ranges = tuple(_ending(motion, horizon, *end) for end in _ends(payments[0]).items())
            reaching = reaching._replace(beside=ranges, floor=0.0 if ranges else 1.0)
        yield "level", reaching
        yield from _between_dates(motion, dates)
    if "uncrossed" in kinds:
        yield "short of the level", Chance(Course(motion, level, Looks.at(looks.last)).mirrored())
    for k, payment in enumerate(payments):
        for name, end in _ends(payment).items():
            yield f"{name} {k}", _ending(motion, horizon, name, end)
            if payment.when != "always" and looks.first < horizon:
                way = Course(motion, end - level, _looks_back(dates, horizon))
                yield f"from the level to {name} {k}", _from_the_level(way, payment, name == "high")
                if payment.when == "crossed" and name == "high" and problem.process.up:
                    there = Course(motion, level, _turning_times(dates, horizon), (end, horizon))
                    yield f"there and back {k}", Chance(there)


def _turning_times(dates: Dates | None, horizon: float) -> Looks:
    """Some looks before the horizon. With a drift, a jump may be over the level only early, or only late."""
    if not dates:
        return Looks.at(*(horizon * share for share in _TURNS))
    last = dates.total if dates.last < horizon else dates.total - 1
    return Looks.at(*(dates.at(math.ceil(last * share)) for share in _TURNS))


def _ending(motion: Motion, horizon: float, name: str, end: float) -> Chance:
    """That of ending on the paid side of one end of a payment's range."""
    course = Course(motion, end, Looks.at(horizon))
    return Chance(course if name == "low" else course.mirrored())


def _ends(payment: Payment) -> dict[str, float]:
    return {name: end for name, end in {"low": payment.low, "high": payment.high}.items() if end is not None}


def _from_the_level(way: Course, payment: Payment, is_high: bool) -> Chance:
    """To an end of a payment's range. The payment needs that way if its whole range lies beyond it."""
    if payment.when == "uncrossed" and not is_high and way.limit > 0:  # a rise after the last date
        return Chance(way)
    return Chance(way.mirrored(), 0.0 if payment.when == "crossed" and is_high else 1.0)


def _between_dates(motion: Motion, dates: Dates | None) -> Named:
    """A date adds to the chance of a crossing in proportion to the path's expected rise since the one before."""
    if not dates or dates.total < 2:
        return
    for name, number in {"second": 2, "last": dates.total}.items():
        if number < math.inf:
            looks = Looks.at(dates.at(number) - dates.at(number - 1))
            spread = motion.bulk(dates.at(number))[1]
            yield f"rise by the {name} date", Chance(Course(motion, 0.0, looks), spread, is_excess=True)


def _of_years(problem: YearlyProblem) -> Named:
    """While its layers keep to their phases, a year is a Lévy process. Each such year adds their constants."""
    layers, level, horizon = problem.years.layers, level_of(problem), horizon_of(problem)
    dates = Dates.of("end", horizon) if ends_of(problem) else dates_of(problem)
    looks, by_layer = _looks(dates, horizon), [phases(layer) for layer in layers]
    opening = tuple(int(layer.deductible > 0) for layer in layers)
    all_open = with_shares(problem, [own[k].share for own, k in zip(by_layer, opening, strict=True)])
    # A layer with no deductible leaves no more than the true one, and nor does one that is used up from the start.
    courses, least = {}, [Course(all_open, level, looks)]
    for state in _states(layers, opening, [len(own) for own in by_layer]):
        own = [each[k] for each, k in zip(by_layer, state, strict=True)]
        motion, constant = (
            with_shares(problem, [each.share for each in own]),
            sum(each.constant for each in own),
        )
        for years in range(1, min(math.ceil(looks.last), _FEW_YEARS) + 1 if constant else 2):
            courses[f"in state {state} for {years}"] = Course(motion, level + years * constant, looks)
        if all(each.constant >= 0 and k >= first for each, k, first in zip(own, state, opening, strict=True)):
            least.append(Course(motion, level + math.ceil(looks.last) * constant, looks))
    for name, course in courses.items():
        yield f"level {name}", Chance(course, beside=tuple(map(Chance, least)))
        if not problem.is_probability:
            yield f"overshoot {name}", _overshoot(course)._replace(beside=tuple(map(_overshoot, least)))
    yield from _between_dates(all_open, dates)
    for k, layer in enumerate(layers):
        terms = {"deductible": layer.deductible, "limit": layer.deductible + (layer.capacity or 0.0)}
        for name, term in terms.items():
            course = Course(layer_sum(problem, layer), term, Looks.at(problem.period))
            if term:
                yield f"{name} {k}", Chance(course, 1.0)


def _overshoot(course: Course) -> Chance:
    return Chance(course._replace(looks=Looks.at(course.looks.last)), is_excess=True)


def _states(layers: Sequence[Layer], opening: tuple[int, ...], counts: list[int]) -> list[tuple[int, ...]]:
    """A phase for each layer: any for one of them, with the others open, or with those below it at their last."""
    states = []
    for j, layer in enumerate(layers):
        is_below = [(other.stage, other.retention) < (layer.stage, layer.retention) for other in layers]
        lower_at_last = [
            count - 1 if below else k for k, count, below in zip(opening, counts, is_below, strict=True)
        ]
        for others in (opening, lower_at_last):
            states += [(*others[:j], k, *others[j + 1 :]) for k in range(counts[j])]
    at_the_ends = [(0,) * len(layers), tuple(count - 1 for count in counts)]
    return list(dict.fromkeys([*states, *at_the_ends]))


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
