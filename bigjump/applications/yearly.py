"""A book as the lines and layers of a process that starts afresh each year."""

import math
from collections import defaultdict
from collections.abc import Collection

from bigjump.applications.claims import Treaty
from bigjump.applications.programme import Programme
from bigjump.applications.wording import reproducible
from bigjump.levy.years import JumpLine, Layer


def lines_and_layers(
    programme: Programme, treaties: tuple[Treaty, ...], premiums: list[float], apart: Collection[str]
) -> tuple[tuple[JumpLine, ...], dict[int, Layer]]:
    """The layers are in order of their stages, by the places of their treaties.

    Tables of claims that nothing tells apart become one line, so that their names change no sample. The lines that
    are named in `apart` stay so.
    """
    groups = defaultdict(list)
    for table, claims in enumerate(programme.kept):
        part = claims.paid()
        if part.activity > 0:
            layers = tuple(j for j, tables in enumerate(programme.unfolded) if table in tables)
            name = claims.name if claims.name and claims.name in apart else ""
            groups[claims.name if claims.contagion else None, claims.contagion, name, layers].append(part)
    found = [
        (JumpLine(jumps=tuple(parts), contagion=contagion, name=name), layers)
        for (_, contagion, name, layers), parts in groups.items()
    ]
    found.sort(key=lambda each: each[0].canonical())
    by_treaty = {}
    for j in sorted(range(len(treaties)), key=lambda j: treaties[j].stage):
        covered = tuple(k for k, (_, own) in enumerate(found) if j in own)
        if covered:
            by_treaty[j] = _layer(treaties[j], premiums[j], covered)
    return tuple(line for line, _ in found), by_treaty


def _layer(treaty: Treaty, premium: float, lines: tuple[int, ...]) -> Layer:
    return Layer(
        lines=lines,
        stage=treaty.stage,
        retention=treaty.retention,
        width=treaty.limit if treaty.limit < math.inf else None,
        share=treaty.share,
        deductible=treaty.annual_deductible,
        capacity=treaty.yearly_cover if treaty.yearly_cover < math.inf else None,
        charges=tuple(reproducible(price * premium) for price in treaty.reinstatements or ()),
    )
