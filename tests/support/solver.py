"""The probabilities that bigjump estimates, computed without Monte Carlo and without bigjump.

A case is a dict {"process": ..., "event": ..., "alpha": ..., "n": ...}, with the tables of a spec. Its process
is put on a lattice, the event's probability at an exponential time follows from the Wiener-Hopf factors, and a
Laplace inversion gives it at time n. Each of the three settings of a `Grid` is then varied to measure its error.
"""

from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from tests.support.jumps import Side
from tests.support.lattice import Walk, project

_LARGEST = 2**21  # lattice points
_MOST_TERMS = 400


class Grid(NamedTuple):
    cells: int  # lattice steps up to the level n a
    reach: int  # the longest jump, in levels; the lattice is a circle four times as long
    damping: (
        float  # the inversion's aliasing falls like exp(-2 damping); its rounding grows like exp(damping)
    )

    @property
    def size(self):
        return 4 * self.reach * self.cells


class Estimate(NamedTuple):
    value: float
    error: float  # relative: the part that a comparison of lattices would not show
    slope: float  # the relative change from moving the level by one step


def true_probability(case, *, cutoff=0.0, accuracy=1e-3):
    """The case's probability, and a bound on its relative error: `accuracy`, unless that is out of reach.

    With a `cutoff`, smaller jumps are replaced by Brownian motion of the same variance.
    """
    solve = cache(partial(_solve, case, cutoff, accuracy / 10))
    coarse, narrow, limit, limit_error = _survey(solve, accuracy)
    # Far jumps hardly feel the step, so their effect carries over from the coarse lattice to the fine ones.
    correction = limit / solve(narrow).value
    value, error = _refine(solve, narrow, accuracy / 2)
    carried = abs(correction - 1) * _gap(solve(coarse).value, value * correction)
    return float(value * correction), float(error + limit_error + carried)


def _survey(solve, accuracy):
    """On a coarse lattice: the value with no limit on reach, its error, and the least reach that comes close."""
    grid = Grid(128, 16, 8.0)
    while solve(grid).slope > 0.25 and grid.cells < 2048:
        grid = grid._replace(cells=2 * grid.cells)
    reaches = [grid._replace(reach=2**k) for k in range(4, 13) if 2**k * grid.cells * 4 <= _LARGEST]
    grid, reach_error = _settle(solve, reaches, accuracy / 10)
    limit = solve(grid._replace(reach=2 * grid.reach)).value
    damped, damping_error = _settle(solve, [grid._replace(damping=d) for d in range(8, 18, 2)], accuracy / 10)
    limit *= solve(damped).value / solve(grid).value

    narrower = [damped._replace(reach=2**k) for k in range(1, grid.reach.bit_length())]
    narrow = next((g for g in narrower if _gap(solve(g).value, limit) < 3 * accuracy), damped)
    return damped, narrow, limit, 2 * (reach_error + damping_error)


def _settle(solve, grids, tolerance):
    """The first grid that agrees with the next one, or else the one that agrees best; and the gap."""
    gaps = []
    for grid, following in pairwise(grids):
        gaps.append(_gap(solve(grid).value, solve(following).value))
        if gaps[-1] < tolerance:
            break
    return grids[np.argmin(gaps)], min(gaps)


def _refine(solve, grid, accuracy):
    """Halve the step, extrapolating away its first-order error, until the extrapolations agree."""
    values = [solve(grid._replace(cells=grid.cells // 2)).value]
    while True:
        finest = solve(grid)
        values.append(finest.value)
        limits = 2 * np.array(values[1:]) - values[:-1]
        if len(limits) >= 3:
            unsettled = max(3 * _gap(limits[-2], limits[-1]), _gap(limits[-3], limits[-2]) / 2)
            error = unsettled + finest.error
            if error <= accuracy or 2 * grid.size > _LARGEST:
                return limits[-1], error
        grid = grid._replace(cells=2 * grid.cells)


def _gap(value, better):
    return abs(value - better) / max(abs(better), 1e-300)


def _solve(case, cutoff, tolerance, grid):
    process, event, n = case["process"], case["event"], case["n"]
    ruin, step = event["kind"] == "ruin", n * event["a"] / grid.cells
    cap = n * (event.get("b") or np.inf) if ruin else np.inf
    up, down, reach = Side.of(case, "up"), Side.of(case, "down"), grid.reach * n * event["a"]
    walk = Walk(
        project(up, n, step, reach, cap, cutoff),
        project(down, n, step, reach, np.inf, cutoff),
        mean=n * (process.get("mean", 0.0) + event.get("c", 0.0)) / step,
        variance=n * (process.get("sigma", 0.0) / step) ** 2,
    )
    end = n * (event.get("c", 0.0) - (event.get("b") or 0.0)) / step
    value, error, slope = _invert(*(_ruin(walk, grid) if ruin else _barrier(walk, grid, end)), tolerance)
    none_capped = np.exp(-n * up.tail(cap)) if cap < np.inf else 1.0
    return Estimate(value * none_capped, 3 * error + slope * walk.blur, slope)


def _ruin(walk, grid):
    """P(sup >= level) and P(sup = level) as a function of q, and the real part of q to invert along."""
    shift = _saddle([(walk, grid.cells)]) + grid.damping
    supremum = _extreme(walk, grid, shift, grid.cells)

    def transform(q):
        above = supremum(q)[grid.cells :]
        return above.sum(), above[0]

    return transform, shift


def _barrier(walk, grid, end):
    """Likewise with X <= end. The fall from the supremum is independent of it, with the law of -inf X."""
    descent = max(grid.cells - end, 1.0)
    shift = _saddle([(walk, grid.cells), (walk.mirrored(), descent)]) + grid.damping
    supremum, fall = _extreme(walk, grid, shift, grid.cells), _extreme(walk.mirrored(), grid, shift, descent)
    points = np.arange(grid.size // 2)

    def transform(q):
        falls = fall(q)
        at_least = np.cumsum(falls[::-1])[::-1] - falls / 2
        enough = np.interp(points[grid.cells :] - end, points, at_least, left=1, right=0)
        above = supremum(q)[grid.cells :] * enough
        return above.sum(), above[0]

    return transform, shift


def _saddle(climbs):
    """The q of the best Chernoff bound, at which the transform is least out of scale with the answer."""
    rates = np.geomspace(0.25, 512, 23)
    return min(rates, key=lambda q: q - sum(walk.root(q) * distance for walk, distance in climbs))


def _extreme(walk, grid, shift, distance):
    """Tilt a little short of the factor's singularity, so that its series dies out within the lattice."""
    root = walk.root(shift)
    return walk.supremum(root - min(root / 2, 4 / distance), fft.next_fast_len(grid.size))


def _invert(transform, shift, tolerance):
    """From exponential times to time 1: Bromwich's integral as an alternating series, tapered off smoothly."""
    terms, previous, count = [], np.inf, 24
    while True:
        rates = shift + 1j * np.pi * np.arange(len(terms), count)
        terms += [np.real(np.divide(transform(q), q)) for q in rates]
        k = np.arange(count)
        weights = (-1.0) ** k * np.where(k, 1, 0.5) * special.ndtr(13 * (0.5 - k / count))
        value, at_level = np.exp(shift) * (weights @ terms)
        if _gap(previous, value) < tolerance or count > _MOST_TERMS:
            return Estimate(value, _gap(previous, value), _gap(value - at_level, value))
        previous, count = value, count * 4 // 3
