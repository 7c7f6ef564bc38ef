"""A crossing's process as the one table from which `guided` plans and draws."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.common.crossing import TIE, Crossing, slope
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.common.pieces import Pieces, between, far_end, join
from bigjump.estimators.guided.kernels.laws import MOST_COUNTED
from bigjump.estimators.guided.kernels.measures import GAUSS_POINTS, GAUSS_WEIGHTS, PIECE, JumpTable
from bigjump.estimators.guided.lumps import find_lumps
from bigjump.levy.measure import Measure

# Pieces are this narrow at least, so that Gauss's rule holds under a tilt of up to about 40 over their size.
_PIECES_PER_OCTAVE = 3
# Tables begin and end at powers of 2 ** _RANGE_STEP, so that the cells of a sweep share them.
_RANGE_STEP = 8
# Towards the end of a measure's support, and towards the cap, pieces halve in width this many times at most.
# A strong tilt puts all the mass there, and so does a cutoff with few of many jumps above it.
_HALVINGS = 30
_BELOW_CAP = np.r_[np.arange(16, 31) / 32, 1 - 0.5 ** np.arange(5, _HALVINGS)]
# In units of the shortest distance that the event asks about. Tilts stay well below 1 over the smallest size, and
# their product with a position keeps five digits.
_SMALLEST, STRONGEST_TILT = 1e-14, 1e11
_LEAST_RATE = 1e-302  # below this, rates lose their digits
_FAR_ATOM = 1e-12  # an atom with less than this share of their rate only ends a table
_FINEST_LATTICE = 1e-7  # as a share of the largest atom; a finer one is as good as none


class _Side(NamedTuple):
    pieces: Records  # and one more record, with the last compensator
    mean: float  # the part of the side's mean that the compensators leave in the drift
    variance: float  # of the jumps below the first piece


def jump_table(crossing: Crossing, resolution: float, decisive: tuple[float, float]) -> JumpTable:
    """The jumps below the cap. Rates are right in relative terms up to each `decisive` size."""
    up, down = (
        _side(measure, _step(math.floor, _SMALLEST * resolution), _step(math.ceil, size))
        for measure, size in zip((crossing.up, crossing.down), decisive, strict=True)
    )
    rises = _capped(crossing.up, up.pieces, crossing.cap)
    pieces = np.concatenate([rises, down.pieces])
    sides = np.split(pieces, [len(rises)])
    for side in sides:
        side["counted"] &= side["counted"].sum() <= MOST_COUNTED
    variance = crossing.sigma**2 + up.variance + down.variance
    atoms = pieces[(pieces["low"] == pieces["high"]) & (pieces["rate"] > 0)]
    span = 0.0 if variance else _span(atoms["high"])

    lattice = _span(atoms["high"][atoms["rate"] > _FAR_ATOM * atoms["rate"].sum()])
    smooth = (pieces["low"] < pieces["high"]) & (pieces["low"] < atoms["high"].max(initial=0.0) / 2)
    # Sums of atoms alone are put back on their lattice, so its own lumps need no care.
    finest = max(_FINEST_LATTICE * resolution, 0.0 if smooth.any() else 4 / 3 * span)
    lumps = find_lumps(sides, variance, lattice, finest, crossing.horizon)
    pieces["lumpy_until"] = lumps.lasting

    first, stop = (0, len(rises)), (len(rises) - 1, len(pieces) - 1)
    drift = slope(crossing.mean, up.mean, down.mean)
    return JumpTable(pieces, first, stop, drift, variance, resolution, span, (lumps.period, lumps.bias))


def _step(rounding: Callable[[float], int], size: float) -> int:
    return _RANGE_STEP * rounding(math.log2(size) / _RANGE_STEP)


@lru_cache(maxsize=64)
def _side(measure: Measure, lowest: int, highest: int) -> _Side:
    if not measure:
        return _Side(np.zeros(1, PIECE), 0.0, 0.0)
    finite = measure.activity < math.inf
    end = far_end(measure, 2.0**highest)
    grid = 2.0 ** (
        np.arange(_PIECES_PER_OCTAVE * lowest, _PIECES_PER_OCTAVE * math.log2(end)) / _PIECES_PER_OCTAVE
    )
    start, beyond = 0.0 if finite else float(grid[0]), measure.mass(end)
    found = _halved(measure, between(measure, start, end, grid, beyond), beyond)
    pieces = _records(found[found.rate > _LEAST_RATE])
    pieces["counted"] &= pieces["high"] < end

    # The last atom stands for all larger jumps, whose mean is larger than its own.
    excess = measure.moment(1, end) - end * beyond if beyond else 0.0
    means = pieces["rate"] * pieces["mean"]
    variance = 0.0 if finite else measure.moment(2, 0.0, start)
    if measure.small_index >= 1:
        pieces["compensator"] = -excess - np.cumsum(means[::-1])[::-1]
        return _Side(pieces, 0.0, variance)
    # Where the jumps have a sum, counting from the smallest keeps the drift between them free of rounding.
    pieces["compensator"] = np.cumsum(np.r_[0.0 if finite else measure.moment(1, 0.0, start), means[:-1]])
    return _Side(pieces, float(pieces["compensator"][-1] + excess), variance)


def _halved(measure: Measure, pieces: Pieces, beyond: float) -> Pieces:
    """With each piece that holds most of the remaining jumps cut finer towards its top."""
    rates = np.where(pieces.low < pieces.high, pieces.rate, 0.0)
    larger = beyond + np.r_[np.cumsum(rates[::-1])[::-1], 0.0][1:]
    steep = (rates > 3 * larger) & (rates > 1e-280)
    finer = [
        _towards_top(measure, low, high)
        for low, high in zip(pieces.low[steep], pieces.high[steep], strict=True)
    ]
    whole = join(pieces[~steep], *finer)
    return whole[np.lexsort((whole.high, whole.low))]


def _towards_top(measure: Measure, low: float, high: float) -> Pieces:
    pieces = between(measure, low, high, high - (high - low) * 0.5 ** np.arange(1, _HALVINGS))
    return pieces[pieces.low < pieces.high]


def _capped(measure: Measure, pieces: Records, cap: float) -> Records:
    """The pieces below the cap. Those of its last octave are cut afresh, and finer, as most forced jumps fall there."""
    if cap > pieces["high"].max():
        return pieces
    start = min(pieces["low"][np.searchsorted(pieces["high"][:-1], cap / 2)], cap / 2)
    kept = int(np.searchsorted(pieces["low"][:-1], start))  # an atom at the start belongs to the new pieces
    top = _records(between(measure, start, cap, cap * _BELOW_CAP))
    top["compensator"] = np.cumsum(np.append(pieces["compensator"][kept], (top["rate"] * top["mean"])[:-1]))
    return np.concatenate([pieces[:kept], top])


def _records(pieces: Pieces) -> Records:
    records = np.zeros(len(pieces.rate) + 1, PIECE)
    for name, column in vars(pieces).items():
        records[name][:-1] = column
    nodes = np.polynomial.polynomial.polyval(GAUSS_POINTS, pieces.size.T)
    missing = pieces.mean - np.sum(nodes * GAUSS_WEIGHTS, axis=1)
    records["nodes"][:-1] = np.where((pieces.low < pieces.high)[:, None], nodes + missing[:, None], nodes)
    records["variance"][:-1] = np.sum(
        (records["nodes"][:-1] - pieces.mean[:, None]) ** 2 * GAUSS_WEIGHTS, axis=1
    )
    records["counted"][:-1] = pieces.low == pieces.high
    records["log_rate"][:-1] = np.log(pieces.rate)
    return records


def _span(sizes: Floats) -> float:
    """The largest number of which all sizes are whole multiples, by Euclid's algorithm; or 0."""
    if not len(sizes):
        return 0.0
    largest, span = sizes.max(), sizes.min()
    while span >= _FINEST_LATTICE * largest:
        left = np.abs(sizes - span * np.round(sizes / span))
        off = left[left > _FINEST_LATTICE * largest / 10]
        if not len(off):
            span = largest / round(largest / span)
            return (
                float(span) if np.abs(sizes - span * np.round(sizes / span)).max() <= TIE * largest else 0.0
            )
        span = off.min()
    return 0.0
