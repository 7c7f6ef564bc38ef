"""The grid of tilts, and each line's jumps under them."""

import math

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.guided.assembly import tabulate_laws
from bigjump.estimators.guided.kernels.laws import LAW, ROW, Laws
from bigjump.estimators.guided.kernels.measures import GAUSS_WEIGHTS, UP, JumpTable
from bigjump.estimators.years.kernels.model import GROUP, Ints, Tilts
from bigjump.estimators.years.sizes import ListedJumps

_STRONGEST = 40.0  # times the largest small jump: Gauss's rule holds on their pieces up to here
_LONGEST = 64.0  # years on a line's own clock. Longer steps stay exact, and only draw more jumps singly
_PER_OCTAVE, _NEAR_POLE = 4, 8  # tilts. A line's own factor gives the cumulant a pole, which needs more
_MOST = 600
_HUGE = 16.0 ** np.arange(1, 11)  # times the strongest useful tilt, for a majorant that no jump raises
_OVERFLOW = 690.0


def tilt_grid(least: float, most: float, has_pole: bool, further: Floats) -> Floats:
    octaves = max(math.log2(most / least), 1.0)
    count = min(math.ceil(octaves * (_NEAR_POLE if has_pole else _PER_OCTAVE)), _MOST)
    grid = least * 2.0 ** np.linspace(0.0, octaves, count + 1)
    return np.union1d(np.r_[0.0, grid, grid[-1] * _HUGE], further[further > least])


def small_exponents(table: JumpTable | None, tilts: Floats) -> Floats:
    """The cumulant function of a line's small jumps; infinite where their tables would not hold."""
    if table is None:
        return np.zeros(len(tilts))
    pieces = table.pieces[: table.stop[UP]]
    valid = tilts * pieces["high"].max() <= _STRONGEST
    exponents = np.full(len(tilts), math.inf)
    grown = np.expm1(tilts[valid, None] * pieces["nodes"].ravel())
    exponents[valid] = np.sum(grown * np.outer(pieces["rate"], GAUSS_WEIGHTS).ravel(), axis=1)
    return exponents


def small_mean(table: JumpTable | None) -> float:
    return 0.0 if table is None else float(np.sum(table.pieces["rate"] * table.pieces["mean"]))


def added_rates(listed: ListedJumps, theta: Floats, values: Floats) -> Floats:
    """By tilt and class, what the tilt adds to the rate."""
    exponent, rates = np.outer(theta, values), listed.classes["rate"]
    with np.errstate(over="ignore"):
        added = rates * np.expm1(np.minimum(exponent, _OVERFLOW))
    return np.where((exponent > _OVERFLOW) & (rates > 0), math.inf, added)


def tabulate_tilts(
    listed: ListedJumps,
    small: list[JumpTable | None],
    empty: JumpTable,
    theta: Floats,
    values: Floats,
    slopes: Floats,
    highest: Ints,
    period: float,
) -> Tilts:
    """For each majorant, the tilts up to its `highest`. `empty` is a table with no jumps."""
    count = int(highest.max()) + 1
    grouped = np.zeros((len(values), count, len(listed.classes) // GROUP))
    for majorant, stop in enumerate(highest + 1):
        rates = listed.classes["rate"] + added_rates(listed, theta[:stop], values[majorant])
        with np.errstate(over="ignore"):
            groups = rates.reshape(stop, len(listed.classes) // GROUP, GROUP).sum(axis=2)
            for line in listed.lines:
                own = slice(line["first_class"] // GROUP, math.ceil(line["stop_class"] / GROUP))
                grouped[majorant, :stop, own] = np.cumsum(groups[:, own], axis=1)

    law_of, parts = np.zeros((len(values), count, len(small)), np.int32), list[Laws]()
    for k, table in enumerate(small):
        if table is not None:
            wanted = np.outer(slopes[:, k], theta[:count])
            wanted[
                (np.arange(count) > highest[:, None]) | (wanted * table.pieces["high"].max() > _STRONGEST)
            ] = 0.0
            distinct, which = np.unique(wanted, return_inverse=True)
            law_of[:, :, k] = which.reshape(wanted.shape) + sum(len(part.laws) for part in parts)
            parts.append(
                tabulate_laws(table, {(tilt, *table.stop): _LONGEST * period for tilt in distinct.tolist()})
            )
    return Tilts(theta, values, slopes, grouped, law_of, _joined(parts, empty))


def _joined(parts: list[Laws], empty: JumpTable) -> Laws:
    """The laws of several tables, as those of one."""
    parts = [Laws(empty, np.zeros(0, LAW), np.zeros(0, ROW), np.zeros(0), np.zeros((0, 2), np.int32)), *parts]
    pieces = rows = ranks = 0
    for part in parts:
        part.laws["stop"] += pieces
        part.laws["first_row"] += rows
        part.laws["last_row"] += rows
        part.laws["first_rank"] += ranks
        pieces, rows, ranks = pieces + len(part.table.pieces), rows + len(part.rows), ranks + len(part.ranks)
    tables, *columns = zip(*parts, strict=True)
    table = empty._replace(pieces=np.concatenate([table.pieces for table in tables]))
    return Laws(table, *map(np.concatenate, columns))
