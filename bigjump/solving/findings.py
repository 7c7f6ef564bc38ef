"""The search at one point of the other axes, and what it found, in words."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from bigjump.solving.narrow import Narrowed, narrow
from bigjump.solving.profile import Profile, Steps, Trial
from bigjump.solving.scan import near_misses, scan
from bigjump.solving.start import Start


class Solution(NamedTuple):
    value: float
    lower: float
    upper: float
    trusted: bool
    flags: list[str]
    jumps: bool = False  # the answer does, past the target


class Findings(NamedTuple):
    """`solutions` are ascending. If there are none, `outcome` has NaN and the reason."""

    solutions: list[Solution]
    outcome: Solution | None
    # For a monotone curve with no solution, the end of the domain towards which it lies; else NaN.
    beyond: float
    cells: int
    nearest: float  # the first solution, or else the value that came nearest to one; NaN if all were refused
    further: dict[str, float] | None = None  # figures that go with the first solution, by name


class Words(NamedTuple):
    key: str
    quantity: str


def search(
    profile: Profile, start: Start, limits: tuple[float, float], precision: float, words: Words
) -> Steps[Findings]:
    brackets = yield from scan(profile, start, limits)
    misses, roots = near_misses(profile), []
    for bracket in brackets:
        roots.append((yield from narrow(profile, bracket, precision)))
    cells = len(profile.trials) + profile.left_out
    if not roots:
        nearest = _nearest(profile).value if profile.trials else math.nan
        return Findings([], _none(profile, words), _beyond(profile, start, limits), cells, nearest)
    remarks = [] if start.direction else list(_about_the_scan(profile, roots, misses, words))
    if len(roots) > 1:
        remarks.insert(
            0, f"there is more than one solution: the {words.quantity} is not monotone in {words.key}"
        )
    solutions = [_solution(profile, root, remarks, words) for root in roots]
    return Findings(solutions, None, math.nan, cells, roots[0].value)


def _solution(profile: Profile, root: Narrowed, remarks: list[str], words: Words) -> Solution:
    first, last = root.cells[0], root.cells[-1]
    flags = list(_doubts(root.cells))
    if root.jumps:
        flags.append(
            f"the {words.quantity} jumps past the target here, from {first.mean:.3g} to {last.mean:.3g}; the value "
            "is on the side where it is below"
        )
    flags += [flag for cell in root.cells if cell.trusted and not cell.rough for flag in cell.flags]
    trusted = all(cell.trusted for cell in root.cells)
    flags = list(dict.fromkeys([*remarks, *flags]))
    return Solution(root.value, first.value, last.value, trusted, flags, root.jumps)


def _doubts(cells: list[Trial]) -> Iterator[str]:
    for cell in cells:
        if not cell.trusted:
            yield f"it rests on a cell that is not trusted: {cell.flags[0]}"


def _about_the_scan(
    profile: Profile, roots: list[Narrowed], misses: list[Trial], words: Words
) -> Iterator[str]:
    """What may hide a further solution."""
    for cell in misses:
        yield (
            f"there may be another solution near {words.key} = {cell.value:.6g}, where the {words.quantity} cannot "
            "be told from the target"
        )
    for end in sorted(profile.cut_short):
        side, last = "above" if end > 0 else "below", profile.inwards_from(end)[0].value
        yield f"there may be another solution {side} {words.key} = {last:.6g}, where the search had to stop"
    used = {cell.value for root in roots for cell in root.cells}
    untrusted = [cell.value for cell in profile.ascending() if not cell.trusted and cell.value not in used]
    if untrusted:
        yield (
            "the search for further solutions passed over untrusted cells, with "
            f"{words.key} from {untrusted[0]:.6g} to {untrusted[-1]:.6g} ({len(untrusted)} in all)"
        )


def _nearest(profile: Profile) -> Trial:
    return min(profile.trials.values(), key=lambda cell: abs(profile.excess(cell)))


def _none(profile: Profile, words: Words) -> Solution:
    cells = [profile.trials[value] for value in sorted(profile.trials)]
    if not cells:
        reason = (
            f"no solution: each {words.key} that was tried is refused: {next(iter(profile.refused.values()))}"
        )
        return Solution(math.nan, math.nan, math.nan, False, [reason])
    nearest = _nearest(profile)
    span = f"{words.key} from {cells[0].value:.6g} to {cells[-1].value:.6g}"
    sides, misses = {profile.side(cell) for cell in cells} - {0}, near_misses(profile)
    decided = len(sides) == 1 and not misses
    if decided:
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
    flags = [reason, *_doubts(cells), *(nearest.flags if nearest.trusted else ())]
    trusted = decided and all(cell.trusted for cell in cells)
    return Solution(math.nan, math.nan, math.nan, trusted, list(dict.fromkeys(flags)))


def _beyond(profile: Profile, start: Start, limits: tuple[float, float]) -> float:
    sides = {profile.side(cell) for cell in profile.trials.values()} - {0}
    if not start.direction or len(sides) != 1:
        return math.nan
    low, high = limits
    end = low if sides.pop() == start.direction else high
    return end if end in (profile.ruler.low, profile.ruler.high) else math.nan
