"""The search at one point of the other axes, and what it found, in words."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from bigjump.solving.curve import Curve, Estimate, Search
from bigjump.solving.narrow import Root, narrow
from bigjump.solving.scan import near_misses, scan
from bigjump.solving.start import Start


class Solution(NamedTuple):
    value: float
    lower: float
    upper: float
    trusted: bool
    flags: list[str]


class Answer(NamedTuple):
    """`solutions` are ascending. If there are none, `outcome` has NaN and the reason."""

    solutions: list[Solution]
    outcome: Solution | None
    beyond: (
        float  # for a monotone curve with no solution, the end of the domain towards which it lies; else NaN
    )
    cells: int
    nearest: float  # the first solution, or else the value that came nearest to one; NaN if all were refused


class Words(NamedTuple):
    key: str
    quantity: str


def answer(
    curve: Curve, start: Start, limits: tuple[float, float], precision: float, words: Words
) -> Search[Answer]:
    crossings = yield from scan(curve, start, limits)
    misses, roots = near_misses(curve), []
    for crossing in crossings:
        roots.append((yield from narrow(curve, crossing, precision)))
    if not roots:
        nearest = _nearest(curve).value if curve.estimates else math.nan
        return Answer([], _none(curve, words), _beyond(curve, start, limits), len(curve.estimates), nearest)
    remarks = [] if start.direction else list(_about_the_scan(curve, roots, misses, words))
    if len(roots) > 1:
        remarks.insert(
            0, f"there is more than one solution: the {words.quantity} is not monotone in {words.key}"
        )
    return Answer(
        [_solution(curve, root, remarks, words) for root in roots],
        None,
        math.nan,
        len(curve.estimates),
        roots[0].value,
    )


def _solution(curve: Curve, root: Root, remarks: list[str], words: Words) -> Solution:
    first, last = root.cells[0], root.cells[-1]
    flags = list(_doubts(root.cells))
    if root.jumps:
        flags.append(
            f"the {words.quantity} jumps past the target here, from {first.mean:.3g} to {last.mean:.3g}; the value "
            "is on the side where it is below"
        )
    flags += [flag for cell in root.cells if cell.trusted and not cell.rough for flag in _remarks(cell)]
    trusted = all(cell.trusted for cell in root.cells)
    return Solution(root.value, first.value, last.value, trusted, list(dict.fromkeys([*remarks, *flags])))


def _doubts(cells: list[Estimate]) -> Iterator[str]:
    for cell in cells:
        if not cell.trusted:
            yield f"it rests on a cell that is not trusted: {cell.flags[0]}"


def _remarks(cell: Estimate) -> list[str]:
    return [flag for flag in cell.flags if not flag.startswith("exact")]


def _about_the_scan(curve: Curve, roots: list[Root], misses: list[Estimate], words: Words) -> Iterator[str]:
    """What may hide a further solution."""
    for cell in misses:
        yield (
            f"there may be another solution near {words.key} = {cell.value:.6g}, where the {words.quantity} cannot "
            "be told from the target"
        )
    used = {cell.value for root in roots for cell in root.cells}
    if doubtful := [cell.value for cell in curve.ascending() if not cell.trusted and cell.value not in used]:
        yield (
            "the search for further solutions passed over untrusted cells, with "
            f"{words.key} from {doubtful[0]:.6g} to {doubtful[-1]:.6g} ({len(doubtful)} in all)"
        )


def _nearest(curve: Curve) -> Estimate:
    return min(curve.estimates.values(), key=lambda cell: abs(curve.excess(cell)))


def _none(curve: Curve, words: Words) -> Solution:
    cells = [curve.estimates[value] for value in sorted(curve.estimates)]
    if not cells:
        reason = (
            f"no solution: each {words.key} that was tried is refused: {next(iter(curve.refused.values()))}"
        )
        return Solution(math.nan, math.nan, math.nan, False, [reason])
    nearest = _nearest(curve)
    span = f"{words.key} from {cells[0].value:.6g} to {cells[-1].value:.6g}"
    sides, misses = {curve.side(cell) for cell in cells} - {0}, near_misses(curve)
    if decided := len(sides) == 1 and not misses:
        reason = (
            f"no solution: the {words.quantity} is {'above' if 1 in sides else 'below'} the target for "
            f"{span}; it comes nearest at {nearest.value:.6g}, with {nearest.mean:.4g}"
        )
    else:
        unsure = (misses or [nearest])[0]
        reason = (
            f"no solution was found for {span}, but at {unsure.value:.6g} the {words.quantity} cannot be told from "
            "the target; lower `precision`, or raise `replicates`"
        )
    flags = [reason, *_doubts(cells), *(_remarks(nearest) if nearest.trusted else ())]
    trusted = decided and all(cell.trusted for cell in cells)
    return Solution(math.nan, math.nan, math.nan, trusted, list(dict.fromkeys(flags)))


def _beyond(curve: Curve, start: Start, limits: tuple[float, float]) -> float:
    sides = {curve.side(cell) for cell in curve.estimates.values()} - {0}
    if not start.direction or len(sides) != 1:
        return math.nan
    end = limits[sides.pop() != start.direction]
    return end if end in (curve.scale.low, curve.scale.high) else math.nan
