"""A jump measure as a table: short pieces, each with a polynomial quantile function.

Every kind reaches the kernels in this one form. Pieces are split until the table's tail matches the measure's
to `ACCURACY`, relative to the jumps that matter at least as much. Atoms are pieces of no width.

Usually a larger jump does all that a smaller one does, so those are the jumps from the piece upward. But a cap or a
knock-out rules the large ones out. Then `worthless` gives a size from which jumps may count for nothing, and
only those below it, or in the piece itself, set the scale.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.levy.measure import Measure

ACCURACY = 1e-9
TERMS = 8
_MOST_PIECES = 200_000
_MANY_ATOMS = 100
_UNDERFLOW = 1e-300
# A difference of two rates that is under _ROUNDING of them is nothing. A kind's formula may be _NOISE times as inexact.
_ROUNDING, _NOISE = 1e-15, 300.0
# Chebyshev points on [-1/2, 1/2]: the even ones are interpolated, and the odd ones check the result.
_POINTS = -np.cos(np.linspace(0, np.pi, 2 * TERMS - 1)) / 2
# Clenshaw and Curtis's weights for those points: the ones that integrate each Chebyshev polynomial exactly.
_WEIGHTS = np.linalg.solve(
    np.polynomial.chebyshev.chebvander(2 * _POINTS, len(_POINTS) - 1).T,
    [0.0 if k % 2 else 1 / (1 - k * k) for k in range(len(_POINTS))],
)


@dataclass(frozen=True)
class Pieces:
    """Pieces in order of absolute size."""

    low: Floats
    high: Floats
    rate: Floats
    mean: Floats  # the mean absolute size, to rounding
    size: Floats  # coefficients of the jump, given the share of the piece's rate that lies below it, less 1/2

    def __getitem__(self, which: NDArray[np.bool_] | NDArray[np.intp]) -> "Pieces":
        return Pieces(*(column[which] for column in vars(self).values()))

    def within(self, low: float, high: float = math.inf) -> NDArray[np.bool_]:
        """Which pieces make up [low, high). Both ends must have been among the table's edges."""
        return (low <= self.low) & (self.low < high)

    def downward(self) -> "Pieces":
        return Pieces(self.low, self.high, self.rate, self.mean, -self.size)


def join(*parts: Pieces) -> Pieces:
    return Pieces(
        *(np.concatenate(column) for column in zip(*(vars(p).values() for p in parts), strict=True))
    )


def cut(
    measure: Measure,
    low: float,
    high: float,
    decisive_size: float,
    worthless: float = math.inf,
    edges: ArrayLike = (),
) -> Pieces:
    """Tabulate `measure` on [low, high), with a piece boundary at each of `edges`.

    An unbounded table ends, in an atom, where the tail is 1e-20 of that at `decisive_size`: the largest size
    whose chance must be right in relative terms.
    """
    if measure.mass(low, high) == 0:
        return _atoms(np.empty(0), np.empty(0))
    end = high if high < math.inf else far_end(measure, max(decisive_size, low))
    start = low or min(end, 1.0) / 16
    grid = np.geomspace(start, end, 2 + int(math.log2(end / start)))
    return between(measure, low, end, np.r_[grid, np.ravel(edges)], measure.mass(end, high), worthless)


def between(
    measure: Measure,
    low: float,
    end: float,
    edges: ArrayLike,
    beyond: float = 0.0,
    worthless: float = math.inf,
) -> Pieces:
    """The pieces of [low, end), starting from those between `edges`, and an atom of rate `beyond` at the end."""
    sizes, masses = measure.atoms(low or _UNDERFLOW, end)
    bounds = np.unique(np.concatenate([[low, end], sizes, measure.breaks(), np.ravel(edges)]))
    bounds = bounds[(low <= bounds) & (bounds <= end)]
    lows, highs = bounds[:-1], bounds[1:]
    if len(sizes) > _MANY_ATOMS:  # most of the gaps between them are empty
        filled = _rates_within(measure, np.c_[lows, highs], worthless)[0][:, -1] > 0
        lows, highs = lows[filled], highs[filled]

    atoms = _atoms(np.append(sizes, end), np.append(masses, beyond))
    table = join(atoms, *_refine(measure, lows, highs, worthless))
    order = np.lexsort((table.high, table.low))
    return table[order[table.rate[order] > 0]]


def far_end(measure: Measure, decisive_size: float) -> float:
    """The size at which the tail is 1e-20 of that at `decisive_size`."""
    doublings = 400 - min(int(math.log2(decisive_size)), 0)  # a tiny level may lie far below every jump
    sizes = np.ldexp(decisive_size, np.arange(doublings))
    tails = measure.tail(sizes)
    return float(sizes[1:][tails[1:] <= max(tails[0] * 1e-20, min(tails[1:]))][0])


def _atoms(sizes: Floats, masses: Floats) -> Pieces:
    constant = np.zeros((len(sizes), TERMS))
    constant[:, 0] = sizes
    return Pieces(sizes, sizes, masses, sizes, constant)


def _refine(measure: Measure, low: Floats, high: Floats, worthless: float) -> list[Pieces]:
    """Fit the open intervals (low, high), splitting those that miss the accuracy."""
    done: list[Pieces] = []
    while len(low):
        if len(low) > _MOST_PIECES:
            raise InputError(
                f"the jump measure is too rough near size {np.median(low):.3g} to tabulate to {ACCURACY:g}; "
                "give it a smooth tail"
            )
        pieces, good = _fit(measure, low, high, worthless)
        if good.all():
            return [*done, pieces]
        done.append(pieces[good])
        low, high = low[~good], high[~good]
        middle = np.where(low > 0, np.sqrt(low) * np.sqrt(high), high / 8)
        low, high = np.r_[low, middle], np.r_[middle, high]
    return done


def _rates_within(measure: Measure, rows: Floats, worthless: float) -> tuple[Floats, Floats]:
    """For rows of ascending sizes: the rate strictly between the first and each, and the error to allow in a row.

    Each component is taken alone, so that one with many far jumps costs another none of its digits.
    """
    rates, allowed = np.zeros_like(rows), np.zeros(len(rows))
    for part in measure.parts():
        on_atom = np.isin(rows[:, 0], part.atoms(rows[:, 0].min() or _UNDERFLOW, rows.max())[0])
        x = np.maximum(rows, np.where(on_atom, np.nextafter(rows[:, 0], math.inf), 0.0)[:, None])
        values = part.falling(x) if worthless < math.inf else part.tail(x)
        own, rounding = values[:, :1] - values, _ROUNDING * np.abs(values).max(axis=1)
        present = own[:, -1] > rounding
        scale = values[:, 0]
        if worthless < math.inf:
            ends = part.falling(np.c_[x[:, 0], np.maximum(x[:, -1], worthless)])
            scale = ends[:, 0] - ends[:, 1]
        rates[present] += own[present]
        allowed[present] += (ACCURACY * scale + _NOISE * rounding)[present]
    return rates, allowed


def _fit(measure: Measure, low: Floats, high: Floats, worthless: float) -> tuple[Pieces, NDArray[np.bool_]]:
    width = high - low
    x = low[:, None] + width[:, None] * (_POINTS + 0.5)
    x[:, -1] = high
    rates, allowed = _rates_within(measure, x, worthless)
    rate = rates[:, -1]
    with np.errstate(all="ignore"):
        share = rates / rate[:, None] - 0.5
        both = np.empty((len(_POINTS), 2, len(low)))  # each as a function of the other
        both[:, 0], both[:, 1] = share.T, _POINTS[:, None]
        coefficients, errors = _interpolate(both, both[:, ::-1])
        inverse = coefficients[:, 0].T.copy()
        allowed = allowed / rate + 1e-13 * high / width  # the second term: sizes are rounded too
    flat = (allowed >= 1) | (rate < _UNDERFLOW) | (high < _UNDERFLOW)
    inverse[flat], share[flat] = np.eye(TERMS)[1], _POINTS
    mean = low + width * np.sum((0.5 - share) * _WEIGHTS, axis=1)  # by parts: the integral of the tail
    size = inverse * width[:, None]
    size[:, 0] += low + width / 2
    good = flat | (errors <= allowed).all(axis=0)
    return Pieces(low, high, rate, mean, size), good


def _interpolate(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """For each column, the polynomial through its even points (Newton's form), and its error at the odd ones."""
    nodes, differences = x[::2], y[::2].copy()
    for k in range(1, TERMS):
        differences[k:] = (differences[k:] - differences[k - 1 : -1]) / (nodes[k:] - nodes[:-k])
    for k in reversed(range(TERMS - 1)):  # multiplying out, in place
        differences[k:-1] -= nodes[k] * differences[k + 1 :]
    values = np.polynomial.polynomial.polyval(x[1::2], differences, tensor=False)
    return differences, np.abs(values - y[1::2]).max(axis=0)
