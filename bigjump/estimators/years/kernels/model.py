"""The tables that the kernels read, and the scratch space that they write.

A line's jumps are *small* below some size, and are then summed by the laws of `guided`. The others are *listed*: each
is drawn singly, from one of the line's narrow classes of sizes. A lattice calls the largest of the listed ones *large*.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.compiling.jit import inline
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.guided.kernels.increments import ROUNDING
from bigjump.estimators.guided.kernels.laws import Laws
from bigjump.estimators.years.kernels.layers import Layers

Ints = NDArray[np.int64]

CROSSING, OVERSHOOT = 0, 1  # the measures

STEPS = 128  # of a lattice. Its last point stands for all larger sums
MOST_LARGE = 128  # jumps in one year of a proposal
SPAN = 16  # points of a lattice whose chances are stored as one
SPANS = STEPS // SPAN + 2  # with one for a sum of 0, and one for the last point
GROUP = 8  # classes whose tilted rates are stored as one

LINE = np.dtype(
    [
        ("contagion", "f8"),
        ("rate", "f8"),  # of its listed jumps
        ("first_class", "i8"),  # a multiple of GROUP
        ("stop_class", "i8"),
        ("has_small", "?"),
    ],
    align=True,
)
CLASS = np.dtype([("line", "i8"), ("rate", "f8"), ("first_piece", "i8"), ("stop_piece", "i8")])


class Calendar(NamedTuple):
    """The level is watched at multiples of `spacing` and at the horizon, or at `dates`, or else all the time."""

    horizon: float
    years: int  # all but the last are of length 1
    spacing: float
    dates: Floats


class YearlyProcess(NamedTuple):
    """With the question that is asked of it."""

    level: float
    income: float
    contagion: float
    measure: int
    calendar: Calendar
    lines: Records
    layers: Layers
    classes: Records
    piece_shares: Floats  # of its class's rate, up to and with each piece
    piece_sizes: Floats


class Tilts(NamedTuple):
    """Each majorant's jumps under each tilt. The first tilt is 0.

    A majorant bounds the move of X in one regime by a constant plus a value for each jump, less the income.
    """

    theta: Floats
    values: Floats  # by majorant and class
    slopes: Floats  # by majorant and line: the value of a small jump, over its size
    grouped: (
        Floats  # by majorant, tilt and group: the line's tilted rate up to and with that group of classes
    )
    law_of: NDArray[np.int32]  # by majorant, tilt and line: the law of the small jumps
    laws: Laws


LATTICE = np.dtype(
    [
        ("majorant", "i8"),
        ("constant", "f8"),  # the majorant's
        ("spacing", "f8"),
        ("least_step", "i8"),  # of a large jump
        ("rate", "f8"),  # of the large jumps, each multiplied by its favour
        ("first_row", "i8"),
        ("last_row", "i8"),  # from this many jumps on, the sum is surely at the last point
        ("favours_size", "?"),  # whether a jump beyond the last point is drawn in proportion to its value
    ],
    align=True,
)
LATTICE_LINE = np.dtype([("first_large", "i8"), ("rate", "f8"), ("favour", "f8")])


class Lattices(NamedTuple):
    """Each rounds up the values of one majorant's large jumps to a number of steps."""

    terms: Records
    lines: Records  # by lattice and line
    steps: NDArray[np.int16]  # by lattice and class; 0 unless it is large
    order: NDArray[np.int32]  # the classes by their steps
    starts: NDArray[np.int32]  # where each number of steps begins in `order`
    sums: Floats  # a lattice's row n has the law of the sum of n large jumps
    exponents: Floats  # by lattice, tilt and line: the cumulant function of the jumps that are not large
    rates: Floats  # and the tilted rate of the listed ones among them


# A range of y = log G, for the shared factor G. On it, the tangent at `touch` covers the log density of y.
BIN = np.dtype([(name, "f8") for name in ("low", "high", "touch", "slope", "mass", "least", "most")])
# A span of one year's time in which the crossing may fall. Jumps are counted up to `last`.
WINDOW = np.dtype([("first", "f8"), ("last", "f8"), ("pays_overshoot", "?")], align=True)
# The proposal for one window, target, regime and bin. `spans` adds up its bound over the lattice.
PROPOSAL = np.dtype([("lattice", "i8"), ("bound", "f8"), ("spans", "f8", SPANS)])


class Routes(NamedTuple):
    """Proposals under which X exceeds each target within each window."""

    targets: Floats
    windows: Records
    bins: Records
    regimes: NDArray[np.int8]  # by regime and layer: 1 if it is used up, 0 if not, and -1 if either
    proposals: Records  # by window, target, regime and bin
    regime_bounds: Floats  # summed over the bins
    bounds: Floats  # and over the regimes
    lattices: Lattices


LINE_STATE = np.dtype(
    [
        ("factor", "f8"),  # its own factor times the shared one
        ("own", "f8"),
        ("large", "i8"),  # a count, for one lattice at a time
        ("listed_rate", "f8"),
        ("stop_class", "i8"),  # of the listed jumps that are not forced
        ("law", "i8"),
        ("small", "f8"),  # the year's sum so far
        *ROUNDING,  # of that sum
        ("drawn_rate", "f8"),  # of the small jumps that this step draws singly
        ("is_whole", "?"),  # whether nothing in this step depends on their times, so one increment does
        ("is_summed", "?"),  # whether this step leaves any to be summed
        ("mean", "f8"),  # of those, in a unit of time
        ("variance", "f8"),
        ("largest", "f8"),
    ],
    align=True,
)
YEAR_STATE = np.dtype(
    [
        ("log_shared", "f8"),
        ("majorant", "i8"),
        ("tilt", "i8"),
        ("until", "f8"),  # the proposal's own law ends here
        ("forced", "i8"),  # how many large jumps are still to come
        ("tallied", "i8"),
        ("stops", "i8"),
        ("now", "f8"),
        ("net", "f8"),  # the move of X, without the income
        ("step", "f8"),  # the length of the last one
        ("crossed_at", "f8"),  # infinite until then
    ]
)
FORCED = np.dtype([("time", "f8"), ("which", "i8")])
# How many listed jumps of one class fell between two stops, before the crossing or after it.
TALLY = np.dtype([("stop", "i8"), ("which", "i8"), ("late", "i8"), ("count", "i8")])


class Scratch(NamedTuple):
    year: Records  # one YEAR_STATE
    lines: Records
    fillings: Records
    forced: Records  # the latest first
    stops: Floats  # the times at which some window ends, and then the year
    small_sums: Floats  # by stop and line
    tally: Records
    places: NDArray[np.int32]  # by stop, class and lateness: one more than the place in `tally`
    trail: Floats  # see trail.py


@inline
def first_above(ascending: Floats, low: int, high: int, value: float) -> int:
    """The first index from `low` whose entry exceeds `value`; `high` if none before it does."""
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] > value:
            high = middle
        else:
            low = middle + 1
    return low
