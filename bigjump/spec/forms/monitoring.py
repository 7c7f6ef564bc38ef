"""`monitoring`, which [event], [insurer] and [option] share. Whether dates fit a horizon is left to the models."""

import math
from typing import Any

from bigjump.levy.monitoring import MOST_DATES
from bigjump.spec import values
from bigjump.spec.faults import Path, missing, suggestion, wrong
from bigjump.spec.tables import check_keys

COUNT, EVERY = ("monitoring",), ("monitoring", "every")  # within a table, the places that a sweep can fill

_WORDS = ("continuous", "end")
_WAYS = (
    '"continuous", "end", a number of dates such as 52, {every = 0.25}, or a list of times such as [0.5, 1.0]'
)


def with_tidy_monitoring(table: dict[str, Any], path: Path) -> dict[str, Any]:
    if "monitoring" not in table:
        return table
    return table | {"monitoring": _tidy(table["monitoring"], (*path, "monitoring"))}


def _tidy(given: Any, path: Path) -> Any:
    if isinstance(given, dict):
        check_keys(given, path, ["every"])
        if "every" not in given:
            raise missing((*path, "every"), "give the time between two dates, as in {every = 0.25}")
        return {"every": _time(given["every"], (*path, "every"))}
    if isinstance(given, list) and given:
        return [_time(time, (*path, str(place))) for place, time in enumerate(given, 1)]
    if isinstance(given, float) and 0 < given < math.inf:
        count = f"{given:.0f}" if given.is_integer() else "a whole number"
        fix = f"write {count} for so many dates, {{every = {given}}} for the time between them, or [{given}] for one"
        raise wrong(path, given, f"could be a number of dates or a time; {fix}")
    if isinstance(given, int) and not isinstance(given, bool):
        return _count(given, path)
    word = values.folded(given)
    if isinstance(word, str) and word.isdecimal():
        raise wrong(path, given, "is text; write a number of dates without quotes")
    if word not in _WORDS:
        advice = suggestion(word, _WORDS) if isinstance(word, str) else ""
        raise wrong(path, given, f"is not known; {advice}{'Use' if advice else 'use'} {_WAYS}")
    return word


def _time(given: Any, path: Path) -> float:
    time = values.number(given, path)
    if time <= 0:
        raise wrong(path, given, "must be greater than 0, as time 0 is never a date")
    return time


def _count(given: float, path: Path) -> int:
    if not 1 <= given <= MOST_DATES:
        fix = 'to watch all the time, write "continuous"'
        raise wrong(path, given, f"is no number of dates from 1 to {MOST_DATES:,}; {fix}")
    return int(given)


def is_continuous(path: Path, item: Any) -> bool:
    """Whether an item under [sweep] asks for continuous monitoring, which its axis shows as infinitely many dates."""
    return path[-1:] == COUNT and values.folded(item) in ("continuous", "inf", math.inf)


def swept(place: Path, value: float, origin: Path) -> Any:
    """The `monitoring` that a value under [sweep] stands for."""
    if place == EVERY:
        return {"every": _time(value, origin)}
    if value == math.inf:
        return "continuous"
    if not float(value).is_integer():
        fix = "under [sweep] each value is one, so sweep `every` instead, or move a list of times out of [sweep]"
        raise wrong(origin, value, f"is no number of dates; {fix}")
    return _count(int(value), origin)
