"""A crossing's process as the one table from which `guided` plans and draws."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.common.crossing import Crossing
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.common.pieces import ACCURACY, Pieces, between, far_end, join
from bigjump.estimators.guided.kernels.measures import DOWN, GAUSS_POINTS, GAUSS_WEIGHTS, PIECE, UP, JumpTable
from bigjump.estimators.guided.lattice import count_atoms
from bigjump.estimators.guided.lumps import SHARP, concentration, find_lumps, recurrences
from bigjump.levy.measure import Measure
from bigjump.levy.quadrature import integral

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
SMALLEST, STRONGEST_TILT = 1e-14, 1e11
_LEAST_RATE = 1e-302  # below this, rates lose their digits
_FAR_LARGER = 1e3
_NEARLY_AN_ATOM = 100.0  # a piece's concentration
# Under the share measure, jumps whose rate underflows can still carry a price. One atom stands for all from this size.
LARGEST_GROWTH = 600.0


class _Side(NamedTuple):
    pieces: Records  # and one more record, with the last compensator
    truncation: float  # the size at which the compensator is 0
    variance: float  # of the jumps below the first piece
    end: float  # the size of the atom that stands for all larger jumps
    recurrences: Floats
    has_atoms: bool  # or nearly so


def jump_table(
    crossing: Crossing,
    resolution: float,
    decisive_size: float,
    spike_distance: float = 0.0,
    growing: Sequence[bool] = (False, False),
) -> JumpTable:
    """The jumps below the cap. Rates are right in relative terms up to `decisive_size`.

    `spike_distance` is how far the limits are known to keep from where a path with hardly any jumps ends. On a
    `growing` side, a payout grows as the exponential of a jump.
    """
    lowest, highest = _step(math.floor, SMALLEST * resolution), _step(math.ceil, decisive_size)
    worthless = [_rounded_down(size) for size in crossing.worthless_sizes()]
    up = _side(crossing.up, lowest, highest, worthless[UP], growing[UP])
    down = _side(crossing.down, lowest, highest, worthless[DOWN], growing[DOWN])
    rises = _capped(crossing.up, up.pieces, crossing.cap)
    pieces = np.concatenate([rises, down.pieces])
    sides = np.split(pieces, [len(rises)])
    variance = crossing.sigma**2 + up.variance + down.variance

    span = count_atoms(sides, (up.end, down.end), on_lattice=not variance)
    lumps = find_lumps(sides, np.r_[up.recurrences, down.recurrences], variance, span, crossing.horizon)
    pieces["lumpy_until"] = lumps.lasting

    first, stop = (0, len(rises)), (len(rises) - 1, len(pieces) - 1)
    drift = crossing.drift(up.truncation, down.truncation)
    # Atoms repeat the spike elsewhere, so with them any limit may be next to one.
    clearance = 0.0 if up.has_atoms or down.has_atoms else min(resolution, spike_distance)
    smoothed = lumps.period, lumps.bias
    return JumpTable(pieces, first, stop, drift, variance, resolution, clearance, span, smoothed)


def _step(rounding: Callable[[float], int], size: float) -> int:
    return _RANGE_STEP * rounding(math.log2(size) / _RANGE_STEP)


def _rounded_down(size: float) -> float:
    return 2.0 ** _step(math.floor, size) if size < math.inf else size


@lru_cache(maxsize=64)
def _side(measure: Measure, lowest: int, highest: int, worthless: float, growing: bool) -> _Side:
    if not measure:
        return _Side(np.zeros(1, PIECE), 0.0, 0.0, math.inf, np.empty(0), False)
    finite = measure.activity < math.inf
    end = LARGEST_GROWTH if growing else far_end(measure, 2.0**highest)
    grid = 2.0 ** (
        np.arange(_PIECES_PER_OCTAVE * lowest, _PIECES_PER_OCTAVE * math.log2(end)) / _PIECES_PER_OCTAVE
    )
    start, beyond = 0.0 if finite else float(grid[0]), measure.mass(end)
    if growing and beyond:
        beyond = _growing_rate(measure, end)
    found = _halved(measure, between(measure, start, end, grid, beyond, worthless), beyond, worthless)
    pieces = _records(found[found.rate > _LEAST_RATE])
    sharpness = concentration(pieces[:-1])
    sharpness[pieces["low"][:-1] == end] = 0.0
    pieces["sharp"][:-1] = sharpness > SHARP

    variance = 0.0 if finite else measure.moment(2, 0.0, start)
    # A mean may be huge for its tiniest jumps, or for its largest. So the compensators count from a size that has
    # neither on the way to the sizes that matter, and leave out what lies beyond the table.
    truncation = _valley(pieces[:-1], variance, end) if measure.small_index >= 1 else start
    means, zero = (pieces["rate"] * pieces["mean"])[:-1], np.searchsorted(pieces["low"][:-1], truncation)
    pieces["compensator"] = np.r_[-np.cumsum(means[:zero][::-1])[::-1], 0.0, np.cumsum(means[zero:])]
    has_atoms = bool(np.any(sharpness > _NEARLY_AN_ATOM))
    return _Side(pieces, truncation, variance, end, recurrences(pieces), has_atoms)


def _valley(pieces: Records, variance: float, end: float) -> float:
    """For jumps whose mean grows towards 0: the table's end, or a size below any far jumps with a far larger mean."""
    squares = variance + np.cumsum(pieces["rate"] * pieces["mean"] * pieces["mean"])
    # About the mean of the jumps near each size, without the gaps between them.
    scale = squares / pieces["high"]
    rising = np.flatnonzero(scale > _FAR_LARGER * np.minimum.accumulate(scale))
    return float(pieces["high"][np.argmin(scale[: rising[0]])]) if len(rising) else end


def _growing_rate(measure: Measure, end: float) -> float:
    """The rate of an atom at `end` that adds as much to E exp X as all the jumps from there on do."""
    total = 0.0
    for part in measure.components:
        beyond = float(part.tail(np.array([end]))[0])
        if beyond * math.exp(end) < ACCURACY:
            total += beyond
            continue
        edges = np.r_[part.breaks(), np.arange(8.0, end, 8.0)]
        by_parts = integral(lambda x: x * np.expm1(x), part.tail, SMALLEST, end, edges)
        tiny = (part.moment(2, 0.0, SMALLEST) + SMALLEST**2 * part.tail(np.array([SMALLEST]))[0]) / 2
        total += beyond + max(part.convexity(1) - by_parts - tiny, 0.0) * math.exp(-end)
    return total


def _halved(measure: Measure, pieces: Pieces, beyond: float, worthless: float) -> Pieces:
    """With each piece that holds most of the remaining jumps cut finer towards its top."""
    rates = np.where(pieces.low < pieces.high, pieces.rate, 0.0)
    larger = beyond + np.r_[np.cumsum(rates[::-1])[::-1], 0.0][1:]
    steep = (rates > 3 * larger) & (rates > 1e-280)
    finer = [
        _towards_top(measure, low, high, worthless)
        for low, high in zip(pieces.low[steep], pieces.high[steep], strict=True)
    ]
    whole = join(pieces[~steep], *finer)
    return whole[np.lexsort((whole.high, whole.low))]


def _towards_top(measure: Measure, low: float, high: float, worthless: float) -> Pieces:
    edges = high - (high - low) * 0.5 ** np.arange(1, _HALVINGS)
    pieces = between(measure, low, high, edges, worthless=worthless)
    return pieces[pieces.low < pieces.high]


def _capped(measure: Measure, pieces: Records, cap: float) -> Records:
    """The pieces below the cap. Those of its last octave are cut afresh, and finer, as most forced jumps fall there."""
    if cap > pieces["high"].max():
        return pieces
    start = min(pieces["low"][np.searchsorted(pieces["high"][:-1], cap / 2)], cap / 2)
    kept = int(np.searchsorted(pieces["low"][:-1], start))  # an atom at the start belongs to the new pieces
    found = between(measure, start, cap, cap * _BELOW_CAP, worthless=cap)
    top = _records(found[found.rate > _LEAST_RATE])
    top["sharp"][:-1] = pieces["sharp"][np.searchsorted(pieces["high"][:-1], top["mean"][:-1])]
    top["compensator"] = np.cumsum(np.append(pieces["compensator"][kept], (top["rate"] * top["mean"])[:-1]))
    return np.concatenate([pieces[:kept], top])


def _records(pieces: Pieces) -> Records:
    records = np.zeros(len(pieces.rate) + 1, PIECE)
    for name, column in vars(pieces).items():
        records[name][:-1] = column
    nodes = np.polynomial.polynomial.polyval(GAUSS_POINTS, pieces.size.T)
    missing = pieces.mean - np.sum(nodes * GAUSS_WEIGHTS, axis=1)
    # At huge sizes, rounding could take a node out of its piece by enough for a tilt to overflow.
    records["nodes"][:-1] = np.clip(nodes + missing[:, None], pieces.low[:, None], pieces.high[:, None])
    records["variance"][:-1] = np.sum(
        (records["nodes"][:-1] - pieces.mean[:, None]) ** 2 * GAUSS_WEIGHTS, axis=1
    )
    records["log_rate"][:-1] = np.log(pieces.rate)
    return records
