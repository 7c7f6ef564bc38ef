"""What a spec asks, in lines of text, however many points it sweeps."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from bigjump.applications.wording import Wording, figure

Point = dict[str, Any]

_NAMED_POINTS = 3  # a remark that applies to more gets their count instead


def describe(points: list[tuple[Point, Wording]]) -> list[str]:
    """Each line once, with the range of any number that the sweep changes; and then the remarks."""
    numbers: dict[tuple[int, str], list[tuple[float, ...]]] = defaultdict(list)
    fitted = [(point, wording) for point, wording in points if not point.get("draw")]
    for _, wording in fitted:
        for place, line in enumerate(wording.lines()):
            numbers[place, line.words].append(line.numbers)
    lines = (
        words.format(*map(_range, zip(*numbers[place, words], strict=True)))
        for place, words in sorted(numbers, key=lambda key: key[0])
    )
    said = {remark for _, wording in fitted for remark in wording.remarks}
    drawn = (remark for point, wording in points if point.get("draw") for remark in wording.remarks)
    further = (f"Note: in some draws, {remark}" for remark in dict.fromkeys(drawn) if remark not in said)
    return [*dict.fromkeys(lines), *_remarks(fitted), *further]


def _range(values: tuple[float, ...]) -> str:
    low, high = figure(min(values)), figure(max(values))
    return low if low == high else f"[{low} to {high}]"


def _remarks(points: list[tuple[Point, Wording]]) -> Iterator[str]:
    places = defaultdict(list)
    for point, wording in points:
        for remark in wording.remarks:
            places[remark].append(point)
    for remark, found in places.items():
        if len(found) == len(points):
            where = ""
        elif len(found) > _NAMED_POINTS:
            where = f" (at {len(found):,} of {len(points):,} points)"
        else:
            varying = [key for key, value in found[0].items() if any(own[key] != value for own, _ in points)]
            named = (", ".join(f"{key} = {point[key]:g}" for key in varying) for point in found)
            where = f" (at {'; '.join(named)})"
        yield f"Note: {remark}{where}"
