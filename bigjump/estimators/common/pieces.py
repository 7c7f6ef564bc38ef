"""A jump measure as a table: short pieces, each with a polynomial quantile function.

Every kind reaches the kernels in this one form. Pieces are split until the table's tail matches the measure's
to `ACCURACY`, relative to the tail at the start of the piece. Atoms are pieces of no width.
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
_UNDERFLOW = 1e-300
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


def cut(measure: Measure, low: float, high: float, decisive_size: float, edges: ArrayLike = ()) -> Pieces:
    """Tabulate `measure` on [low, high), with a piece boundary at each of `edges`.

    An unbounded table ends, in an atom, where the tail is 1e-20 of that at `decisive_size`: the largest size
    whose chance must be right in relative terms.
    """
    if measure.mass(low, high) == 0:
        return _atoms(np.empty(0), np.empty(0))
    end = high if high < math.inf else far_end(measure, max(decisive_size, low))
    start = low or min(end, 1.0) / 16
    grid = np.geomspace(start, end, 2 + int(math.log2(end / start)))
    return between(measure, low, end, np.r_[grid, np.ravel(edges)], measure.mass(end, high))


def between(measure: Measure, low: float, end: float, edges: ArrayLike, beyond: float = 0.0) -> Pieces:
    """The pieces of [low, end), starting from those between `edges`, and an atom of rate `beyond` at the end."""
    sizes, masses = measure.atoms(low or _UNDERFLOW, end)
    bounds = np.unique(np.concatenate([[low, end], sizes, measure.breaks(), np.ravel(edges)]))
    bounds = bounds[(low <= bounds) & (bounds <= end)]
    on_bound = np.zeros(len(bounds) - 1)
    on_bound[np.searchsorted(bounds, sizes)] = masses

    atoms = _atoms(np.append(sizes, end), np.append(masses, beyond))
    table = join(atoms, *_refine(measure, bounds[:-1], bounds[1:], on_bound))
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


def _refine(measure: Measure, low: Floats, high: Floats, atom: Floats) -> list[Pieces]:
    """Fit the open intervals (low, high), splitting those that miss the accuracy."""
    done: list[Pieces] = []
    while len(low):
        if len(low) > _MOST_PIECES:
            raise InputError(
                f"the jump measure is too rough near size {np.median(low):.3g} to tabulate to {ACCURACY:g}; "
                "give it a smooth tail"
            )
        pieces, good = _fit(measure, low, high, atom)
        if good.all():
            return [*done, pieces]
        done.append(pieces[good])
        low, high, atom = low[~good], high[~good], atom[~good]
        middle = np.where(low > 0, np.sqrt(low) * np.sqrt(high), high / 8)
        low, high, atom = np.r_[low, middle], np.r_[middle, high], np.r_[atom, np.zeros_like(atom)]
    return done


def _fit(measure: Measure, low: Floats, high: Floats, atom: Floats) -> tuple[Pieces, NDArray[np.bool_]]:
    width = high - low
    x = low[:, None] + width[:, None] * (_POINTS + 0.5)
    x[:, -1] = high
    tails = measure.tail(x)
    scale = tails[:, 0].copy()
    tails[:, 0] -= atom
    rate = tails[:, 0] - tails[:, -1]
    rate[rate <= 1e-13 * scale] = 0.0  # between atoms, all that is left is rounding
    with np.errstate(all="ignore"):
        share = (tails[:, :1] - tails) / rate[:, None] - 0.5
        both = np.empty((len(_POINTS), 2, len(low)))  # each as a function of the other
        both[:, 0], both[:, 1] = share.T, _POINTS[:, None]
        coefficients, errors = _interpolate(both, both[:, ::-1])
        inverse = coefficients[:, 0].T.copy()
        allowed = ACCURACY * scale / rate + 1e-13 * high / width  # the second term: sizes are rounded too
    flat = (allowed >= 1) | (rate == 0) | (high < _UNDERFLOW) | (scale < _UNDERFLOW)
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
