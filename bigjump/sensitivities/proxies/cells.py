"""A line's jumps on a lattice, in such a way that its law moves smoothly with their sizes."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.levy.measure import Measure
from bigjump.sensitivities.proxies.motions import Line

CELLS = 2048  # in the lattice's span, which holds the largest jump that is told apart
PLACES = np.arange(-CELLS - 2, CELLS + 3)

_EDGES = np.r_[np.geomspace(0.5, 100, 900), np.arange(101, CELLS + 1)]  # of a measure's pieces, in cells
_MOST_BREAKS = 1000
_FADING = 0.6  # of the span: from there on, ever more of the jumps count as far ones
_NEIGHBOURS = range(-1, 3)  # among which a size is shared, from the place below it


class Jumps(NamedTuple):
    """In units of a cell. The slope and the variance also stand for the jumps below half a cell."""

    rates: Floats  # at each of `PLACES`
    slope: float
    variance: float
    capped: float  # the rate of jumps that rule a path out
    far_rises: float
    far_drops: float
    far_sum: float  # the mean of the far rises in a unit of time, as far as they lie within the span


@lru_cache(maxsize=512)
def in_cells(line: Line, cell: float) -> Jumps:
    least_rise, least_drop = min(_EDGES[0] * cell, line.cap), _EDGES[0] * cell
    rises, far_rises, far_sum = _shared_out(line.up, line.cap, cell)
    drops, far_drops, _ = _shared_out(line.down, math.inf, cell)
    slope = line.drift.between_jumps(line.up, line.down, least_rise, least_drop)
    variance = line.sigma**2 + line.up.moment(2, 0.0, least_rise) + line.down.moment(2, 0.0, least_drop)
    capped = line.up.mass(line.cap)
    return Jumps(rises + drops[::-1], slope / cell, variance / cell**2, capped, far_rises, far_drops, far_sum)


@lru_cache(maxsize=512)
def _shared_out(side: Measure, cap: float, cell: float) -> tuple[Floats, float, float]:
    """The rates at each of `PLACES`; that of the far jumps; and their mean, if none counts for more than the span.

    Lagrange's weights share each size among four places, and keep its first three moments. Rounding it to one place
    would make a figure move in steps.
    """
    rates, low, high = np.zeros(len(PLACES)), _EDGES[0] * cell, min(CELLS * cell, cap)
    if not side or high <= low:
        return rates, 0.0, 0.0
    sizes, masses = pieces(side, np.clip(_EDGES * cell, low, high))
    sizes /= cell
    way = np.clip((sizes / CELLS - _FADING) / (1 - _FADING), 0.0, 1.0)
    far = masses * way**4 * (35 - 84 * way + 70 * way**2 - 20 * way**3)  # which starts and ends smoothly
    below = np.floor(sizes)
    for own in _NEIGHBOURS:
        shares = math.prod((sizes - below - other) / (own - other) for other in _NEIGHBOURS if other != own)
        rates += np.bincount(below.astype(int) + own - PLACES[0], (masses - far) * shares, len(rates))
    beyond = side.mass(high, cap)
    return rates, float(far.sum()) + beyond, float(far @ sizes) + CELLS * beyond


def pieces(side: Measure, edges: Floats) -> tuple[Floats, Floats]:
    """The sizes and the rates of the atoms, and of the rest between some edges and the measure's own breaks."""
    low, high, breaks = edges[0], edges[-1], side.breaks()
    edges = np.union1d(edges, np.clip(breaks, low, high) if len(breaks) < _MOST_BREAKS else [])
    atoms, atoms_rates = side.atoms(low, high)
    of_atoms = np.bincount(np.searchsorted(edges, atoms, "right") - 1, atoms_rates, len(edges) - 1)
    rest = np.maximum(side.masses(edges) - of_atoms, 0.0)
    return np.r_[(edges[:-1] + edges[1:]) / 2, atoms], np.r_[rest, atoms_rates]
