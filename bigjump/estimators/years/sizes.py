"""Each line's jumps as tables: the small ones for summing, and the listed ones in narrow classes."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.common.crossing import Crossing
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.common.pieces import TERMS, Pieces, between, far_end
from bigjump.estimators.guided.kernels.measures import JumpTable
from bigjump.estimators.guided.table import jump_table
from bigjump.estimators.years.kernels.model import CLASS, GROUP, LINE
from bigjump.estimators.years.thresholds import Thresholds
from bigjump.levy.events import Problem, Ruin
from bigjump.levy.kinds.retained import Retained
from bigjump.levy.measure import Measure
from bigjump.levy.process import Process
from bigjump.levy.years import JumpLine, Years

# Within a class, no majorant's value varies by more than this in its logarithm. A tilt treats a class as one size.
_NARROW = 0.06
_FINEST = 2.0**-8  # of the median jump: smaller values need not be told apart
_ROUNDING = 1e-13  # of a size: a value is a difference, and tells nothing below this
_SPLIT, _MOST_SPLITS, _MOST_EDGES = 8, 16, 20_000
# Times a size that decides the event alone. Larger jumps are cut down, so that a layer which absorbs them leaves more
# than rounding.
_LARGEST = 1e6
_LEAST_RATE = 1e-300

Values = Callable[[int, Floats], Floats]  # of a line's jumps of these sizes, with a row for each majorant


class ListedJumps(NamedTuple):
    """The classes of all lines, end to end. Classes of no rate fill up each line's last group."""

    lines: Records
    classes: Records
    piece_shares: Floats
    piece_sizes: Floats
    low: Floats  # by class
    mean: Floats
    high: Floats


def listed_jumps(
    years: Years,
    thresholds: list[Thresholds],
    decisive: float,
    pays_amount: bool,
    values: Values | None = None,
) -> ListedJumps:
    """A jump of size `decisive` settles the event by itself. Without `values`, classes are an octave wide."""
    lines = np.zeros(len(years.lines), LINE)
    classes, shares, sizes, ranges = (
        [np.empty(0, CLASS)],
        [np.empty(0)],
        [np.empty((0, TERMS))],
        [np.empty((3, 0))],
    )
    for k, (line, limits) in enumerate(zip(years.lines, thresholds, strict=True)):
        end = min(far_end(line.measure, max(decisive, limits.small)), _LARGEST * max(decisive, limits.small))
        edges = _edges(k, limits, end, decisive, values)
        pieces = _pieces(line, limits.small, end, edges, pays_amount and _passes_tail(years, k))
        own, share, found = _classes(pieces, edges)
        first_class, first_piece = sum(map(len, classes)), sum(map(len, shares))
        lines[k] = line.contagion, own["rate"].sum(), first_class, first_class + len(own), limits.small > 0
        padding = -len(own) % GROUP
        own = np.concatenate([own, np.zeros(padding, CLASS)])
        own["line"] = k
        own["first_piece"] += first_piece
        own["stop_piece"] += first_piece
        classes.append(own)
        shares.append(share)
        sizes.append(pieces.size)
        ranges.append(np.pad(found, ((0, 0), (0, padding))))
    return ListedJumps(
        lines, np.concatenate(classes), np.concatenate(shares), np.concatenate(sizes), *np.hstack(ranges)
    )


def _edges(line: int, limits: Thresholds, end: float, decisive: float, values: Values | None) -> Floats:
    """Octaves, split until every majorant's value is nearly constant on each part that can matter."""
    start = limits.small or min(limits.median, end) * _FINEST
    edges = np.union1d(np.geomspace(start, end, 2 + int(math.log2(end / start))), [min(limits.rare, end)])
    edges = edges[edges >= start]
    if values is None:
        return edges

    def variation(edges: Floats) -> Floats:
        logs = np.log(
            np.minimum(values(line, edges), 4 * decisive) + _FINEST * limits.median + _ROUNDING * edges
        )
        return np.abs(np.diff(logs, axis=1)).max(axis=0)

    for _ in range(_MOST_SPLITS):
        wide = (variation(edges) > _NARROW) & (np.diff(edges) > 1e-9 * edges[1:])
        if not wide.any() or len(edges) > _MOST_EDGES:
            break
        edges = np.union1d(edges, np.linspace(edges[:-1][wide], edges[1:][wide], _SPLIT, endpoint=False))
    # Splitting in eight overshoots, so neighbours are joined again.
    parts = np.floor(np.r_[0.0, np.cumsum(variation(edges))] / _NARROW) + np.floor(np.log2(edges / start))
    return edges[(np.diff(parts, prepend=-1) > 0) | (edges == limits.rare)]


def _passes_tail(years: Years, line: int) -> bool:
    """Whether the layers leave some share of a jump, however large it is."""
    endless = [each for each in years.layers if line in each.lines and not (each.width or each.capacity)]
    return all(sum(each.share for each in endless if each.stage == own.stage) < 1 - 1e-12 for own in endless)


def _pieces(line: JumpLine, low: float, end: float, edges: Floats, keeps_mean: bool) -> Pieces:
    """Jumps beyond `end` become one size. With `keeps_mean` it is their mean, as what they pay is linear in them."""
    measure = line.measure
    beyond = measure.mass(end)
    pieces = between(measure, low, end, edges, beyond)
    if keeps_mean and beyond > _LEAST_RATE:
        mean = max(measure.moment(1, end) / beyond, end)
        pieces.low[-1] = pieces.high[-1] = pieces.mean[-1] = pieces.size[-1, 0] = mean
    return pieces[pieces.rate > _LEAST_RATE]


def _classes(pieces: Pieces, edges: Floats) -> tuple[Records, Floats, Floats]:
    """One line's classes, each piece's running share of its class, and the classes' least, mean and largest sizes."""
    if not len(pieces.rate):
        return np.zeros(0, CLASS), np.empty(0), np.empty((3, 0))
    part = np.searchsorted(edges, pieces.low, side="right")
    # An atom that holds much of its part, such as one at a limit, stays apart and keeps its exact size.
    is_apart = (pieces.low == pieces.high) & (pieces.rate > np.bincount(part, pieces.rate)[part] / 4)
    firsts = np.flatnonzero((np.diff(part, prepend=-1) > 0) | is_apart | np.r_[False, is_apart[:-1]])
    classes = np.zeros(len(firsts), CLASS)
    classes["first_piece"], classes["stop_piece"] = firsts, np.r_[firsts[1:], len(part)]
    classes["rate"] = np.add.reduceat(pieces.rate, firsts)
    shares = pieces.rate / np.repeat(classes["rate"], classes["stop_piece"] - firsts)
    mean = np.add.reduceat(shares * pieces.mean, firsts)
    running = np.cumsum(shares)
    running -= np.repeat((running - shares)[firsts], classes["stop_piece"] - firsts)
    return classes, running, np.array([pieces.low[firsts], mean, np.maximum.reduceat(pieces.high, firsts)])


@lru_cache(maxsize=64)
def small_jumps(measure: Measure, below: float, resolution: float, period: float) -> JumpTable:
    """The jumps below a size, with no drift. A `measure` with no jumps gives a table with none."""
    capped = tuple(Retained(side="up", gross=part, cap=2 * below) for part in measure.components)
    process = Process(mean=Measure(capped).moment(1, 0.0)).with_jumps(capped)
    crossing = replace(
        Crossing.of(Problem(process=process, event=Ruin(a=resolution, horizon=period), n=1)), cap=below
    )
    return jump_table(crossing, resolution, below)._replace(drift=0.0)
