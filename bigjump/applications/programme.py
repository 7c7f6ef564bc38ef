"""A programme: any number of treaties, by line and in stages.

As long as a line's stages have no annual terms, what they leave of a claim depends on that claim alone, and they are
folded into the law of its size. The other treaties become the layers of a yearly problem.
"""

import math
from collections import defaultdict
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from bigjump.applications.claims import Claims, Treaty
from bigjump.errors import InputError
from bigjump.levy.measure import Component

_ROUNDING = 1e-12  # sizes, and sums of shares, that agree to this are meant to be equal


class Programme(NamedTuple):
    kept: tuple[Claims, ...]  # each table of claims, after its stages with no annual terms
    is_folded: bool  # whether that is all that the treaties do
    # For each treaty: what the claims put into its layer, or None behind another treaty's annual terms,
    inputs: tuple[tuple[Claims, ...] | None, ...]
    unfolded: tuple[tuple[int, ...], ...]  # and the tables of claims on which it is still to act

    @property
    def retained(self) -> tuple[Component, ...]:
        parts = (claims.paid() for claims in self.kept)
        return tuple(part for part in parts if part.activity > 0)


@lru_cache(maxsize=4096)
def arranged(lines: tuple[Claims, ...], treaties: tuple[Treaty, ...]) -> Programme:
    """Refuses terms that contradict each other. A sweep asks for few distinct programmes."""
    _check_names(lines, treaties)
    kept, inputs, unfolded = [], [list[Claims]() for _ in treaties], [list[int]() for _ in treaties]
    hidden = set[int]()
    for table, claims in enumerate(lines):
        # All tables of a line meet the same treaties, so that all are folded alike.
        line = [each for at, each in enumerate(lines) if _line_of(each, at) == _line_of(claims, table)]
        own = {j: treaty for j, treaty in enumerate(treaties) if any(_acts_on(treaty, each) for each in line)}
        seen, is_folding, is_known = claims, True, True
        for stage in sorted({treaty.stage for treaty in own.values()}):
            together = {j: treaty for j, treaty in own.items() if treaty.stage == stage}
            _check_shares(together, claims)
            for j, treaty in together.items():
                if not is_known:
                    hidden.add(j)
                    continue
                part = seen.in_layer(treaty)
                if part and seen.sizes.activity > 0:
                    inputs[j].append(seen._replace(sizes=part, limit=math.inf, name=_line_of(claims, table)))
            is_folding = is_folding and not any(treaty.has_annual_terms for treaty in together.values())
            if is_folding:
                seen = _folded(seen, list(together.values()))
                continue
            is_known = False
            for j in together:
                unfolded[j].append(table)
        kept.append(seen._replace(name=_line_of(claims, table)))
    known = tuple(None if j in hidden else tuple(parts) for j, parts in enumerate(inputs))
    return Programme(tuple(kept), not any(unfolded), known, tuple(map(tuple, unfolded)))


def _line_of(claims: Claims, table: int) -> str:
    """A table with no name is a line by itself. No name of a user's begins with a space."""
    return claims.name or f" {table}"


def _acts_on(treaty: Treaty, claims: Claims) -> bool:
    return (
        treaty.covers(claims)
        and treaty.retention < claims.limit
        and bool(treaty.share or treaty.reinstatements)
    )


def _bands(treaties: list[Treaty]) -> list[tuple[float, float, list[Treaty]]]:
    """The ranges of a claim's size between the layers' ends, each with the treaties that take from it."""
    ends = sorted({end for treaty in treaties for end in (treaty.retention, treaty.retention + treaty.limit)})
    return [
        (
            bottom,
            top,
            [each for each in treaties if each.retention <= bottom and top <= each.retention + each.limit],
        )
        for bottom, top in pairwise(ends)
    ]


def _folded(claims: Claims, treaties: list[Treaty]) -> Claims:
    """From the top down, so that each band still finds its part of the claim where it was."""
    for bottom, top, taking in reversed(_bands(treaties)):
        share = sum(treaty.share for treaty in taking)
        if claims.sizes.activity > 0:
            claims = claims.without(bottom, top, 1.0 if len(taking) > 1 and share > 1 - _ROUNDING else share)
    return claims


def _check_names(lines: tuple[Claims, ...], treaties: tuple[Treaty, ...]) -> None:
    names = [claims.name for claims in lines if claims.name]
    for place, treaty in enumerate(treaties, 1):
        for name in treaty.lines or ():
            if name not in names:
                known = (
                    f"the lines are {', '.join(dict.fromkeys(names))}" if names else "no claims have a name"
                )
                raise InputError(
                    f'treaty {place} covers the line "{name}", and {known}; give its claims that name'
                )


def _check_shares(treaties: dict[int, Treaty], claims: Claims) -> None:
    for bottom, top, taking in _bands(list(treaties.values())):
        if bottom < claims.limit and bottom < top * (1 - _ROUNDING) and _most_ceded(taking) > 1 + _ROUNDING:
            places = [str(j + 1) for j, treaty in treaties.items() if treaty in taking]
            part = f"above {bottom:g}" if top == math.inf else f"between {bottom:g} and {top:g}"
            raise InputError(
                f"treaties {', '.join(places[:-1])} and {places[-1]} are of one stage, and together cede more than "
                f"all of a claim's part {part}; lower their shares, or give the later one a higher `stage`"
            )


def _most_ceded(treaties: list[Treaty]) -> float:
    """The largest sum of shares that can pay at once. Treaties on one layer take turns if their annual terms do."""
    alike = defaultdict(list)
    for treaty in treaties:
        alike[treaty.retention, treaty.limit, frozenset(treaty.lines or ())].append(treaty)

    def paying(group: list[Treaty], total: float) -> float:
        spans = ((each, each.annual_deductible + each.yearly_cover) for each in group)
        return sum(
            each.share for each, end in spans if each.annual_deductible <= total < end * (1 - _ROUNDING)
        )

    return sum(max(paying(group, each.annual_deductible) for each in group) for group in alike.values())
