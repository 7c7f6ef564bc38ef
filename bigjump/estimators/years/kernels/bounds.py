"""Chernoff's bound for one proposal, which serves one window, target, regime and bin of the shared factor.

Given that the large jumps' steps add up to s, the others must make up the rest of the target. The bound f(s) on the
chance of that is least under some tilt. With U(s) the weight of that sum, the proposal's bound is the sum of U(s) f(s).
docs/programmes.md has the derivation.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.compiling.jit import helper, inline, kernel
from bigjump.estimators.common.kernels.tables import Record, Records
from bigjump.estimators.years.kernels.model import MOST_LARGE, SPAN, SPANS, STEPS, Ints, Lattices

MOST_EXPECTED = 24.0  # large jumps, so that more than MOST_LARGE are out of the question
_FLAT = 1e-10  # in the logarithm of a bound: a smaller rise may be rounding
_SPENT = 1e-18  # of a sum: later terms of a Poisson series are dropped once they are below this


class Setting(NamedTuple):
    """All that a bound depends on, but for the lattice and the target."""

    income: float
    first: float  # the window
    last: float
    pays_overshoot: bool
    least: float  # the range of the shared factor
    most: float


@inline
def setting_of(income: float, window: Record, bin_: Record) -> Setting:
    return Setting(income, window.first, window.last, window.pays_overshoot, bin_.least, bin_.most)


@inline
def pull(lattices: Lattices, which: int, tilt: int, line: int, at: Setting, time: float) -> float:
    """The x for which a line's own factor H enters the bound as exp(x H), if the crossing comes at `time`."""
    rise = at.most * time * lattices.exponents[which, tilt, line] if time > 0 else 0.0
    return rise - at.least * at.last * lattices.lines[which, line].rate


@inline
def _cumulant(
    lines: Records, lattices: Lattices, theta: Floats, which: int, tilt: int, at: Setting
) -> tuple[float, float]:
    """The logarithm of f at a gap of 0, and what each large jump may add to it by way of its line's factor."""
    early, late = -theta[tilt] * at.income * at.first, -theta[tilt] * at.income * at.last
    each, mixed = 0.0, False
    for k in range(len(lines)):
        contagion = lines[k].contagion
        at_first, at_last = (
            pull(lattices, which, tilt, k, at, at.first),
            pull(lattices, which, tilt, k, at, at.last),
        )
        if not contagion * at_last < 1:
            return math.inf, 0.0
        if contagion > 0:
            log_rate = math.log1p(-contagion * at_last)
            at_last = -log_rate / contagion
            at_first = -math.log1p(-contagion * at_first) / contagion if at.first < at.last else at_last
            mixed = at.first < at.last
            if lattices.lines[which, k].rate > 0:
                each = max(each, -log_rate)
        early, late = early + at_first, late + at_last
    cumulant = max(early, late) + (math.log(2.0) if mixed else 0.0)
    if at.pays_overshoot and tilt > 0:
        cumulant -= 1 + math.log(theta[tilt])  # as x <= exp(theta x) / (e theta)
    return cumulant, each


@inline
def _gap(lattice: Record, target: float, steps: int) -> float:
    return target - lattice.constant - steps * lattice.spacing


@inline
def _beyond(lattice: Record, at: Setting, untilted: float) -> float:
    """The logarithm of f at the last point, where no tilt can bound the large jumps."""
    return untilted + (math.log(2 * STEPS * lattice.spacing) if at.pays_overshoot else 0.0)


@inline
def best_tilt(
    lines: Records, lattices: Lattices, theta: Floats, which: int, at: Setting, target: float, steps: int
) -> tuple[int, float]:
    """The tilt at which f is least, and its logarithm there. It is convex in the tilt, so bisection finds that."""
    lattice = lattices.terms[which]
    if steps == STEPS:
        return 0, _beyond(lattice, at, _cumulant(lines, lattices, theta, which, 0, at)[0])
    gap, count = _gap(lattice, target, steps), steps // lattice.least_step
    low, high = int(at.pays_overshoot), len(theta) - 1
    while low < high:
        middle = (low + high) >> 1
        above = _log_bound(
            _cumulant(lines, lattices, theta, which, middle + 1, at), theta[middle + 1], gap, count
        )
        if above < math.inf and above <= _FLAT + _log_bound(
            _cumulant(lines, lattices, theta, which, middle, at), theta[middle], gap, count
        ):
            low = middle + 1
        else:
            high = middle
    return low, _log_bound(_cumulant(lines, lattices, theta, which, low, at), theta[low], gap, count)


@inline
def _log_bound(cumulant: tuple[float, float], theta: float, gap: float, count: int) -> float:
    return cumulant[0] + count * cumulant[1] - theta * gap


@inline
def expected_large(lattice: Record, at: Setting) -> float:
    return lattice.rate * at.most * at.last


@inline
def row_of(lattice: Record, count: int) -> int:
    return min(lattice.first_row + count, lattice.last_row)


@inline
def weight_of_sum(sums: Floats, lattice: Record, mean: float, steps: int) -> float:
    """U(s): the sum over n of mean^n / n! times the chance that n large jumps add up to s."""
    total, term = 0.0, 1.0
    for count in range(MOST_LARGE + 1 if steps == STEPS else steps // lattice.least_step + 1):
        total += term * sums[row_of(lattice, count), steps]
        term *= mean / (count + 1)
        if count > 2 * mean and term <= _SPENT * total:
            break
    return total


@inline
def span_of(steps: int) -> int:
    return SPANS - 1 if steps == STEPS else (steps + SPAN - 1) // SPAN


@kernel
def fill_sums(sums: Floats) -> None:
    """Given the law of one jump's steps in row 1, that of the sum of n in row n."""
    one = sums[1].copy()
    for count in range(2, len(sums)):
        beyond = 0.0  # the chance that one more jump reaches the last point
        for earlier in range(STEPS + 1):
            chance, later = sums[count - 1, earlier], sums[count, earlier:STEPS]
            beyond += one[STEPS - earlier]
            if chance > 0:
                sums[count, STEPS] += chance * beyond
                for step in range(len(later)):
                    later[step] += chance * one[step]


@kernel
def bound_proposals(
    lines: Records,
    lattices: Lattices,
    theta: Floats,
    income: float,
    windows: Records,
    bins: Records,
    targets: Floats,
    offered: NDArray[np.int32],
    proposals: Records,
    highest_tilts: Ints,
) -> None:
    """Improve one regime's proposals, by window, target and bin, where the lattice `offered` has a lower bound.

    `highest_tilts` is raised to the highest that a proposal calls for, for each majorant.
    """
    cumulants, weights, spans = np.empty((len(theta), 2)), np.empty(STEPS + 1), np.empty(SPANS)
    for w in range(len(windows)):
        for b in range(len(bins)):
            at, known = setting_of(income, windows[w], bins[b]), -1
            for j in range(len(targets)):
                which = offered[w, j, b]
                if which < 0 or expected_large(lattices.terms[which], at) > MOST_EXPECTED:
                    continue
                lattice, proposal = lattices.terms[which], proposals[w, j, b]
                if which != known:
                    known = which
                    for tilt in range(len(theta)):
                        cumulants[tilt, 0], cumulants[tilt, 1] = _cumulant(
                            lines, lattices, theta, which, tilt, at
                        )
                    for steps in range(STEPS + 1):
                        weights[steps] = weight_of_sum(
                            lattices.sums, lattice, expected_large(lattice, at), steps
                        )
                most = proposal.bound / bins[b].mass
                highest = _add_up(lattice, at, theta, cumulants, weights, targets[j], most, spans)
                if spans[-1] < most:
                    proposal.lattice, proposal.bound = which, bins[b].mass * spans[-1]
                    for span in range(SPANS):
                        proposal.spans[span] = spans[span]
                    highest_tilts[lattice.majorant] = max(highest_tilts[lattice.majorant], highest)


@helper
def _add_up(
    lattice: Record,
    at: Setting,
    theta: Floats,
    cumulants: Floats,
    weights: Floats,
    target: float,
    most: float,
    spans: Floats,
) -> int:
    """Fill `spans`, unless their total exceeds `most`. The best tilt rises as s falls, and the highest is returned."""
    for span in range(SPANS):
        spans[span] = 0.0
    total = spans[-1] = weights[STEPS] * math.exp(_beyond(lattice, at, cumulants[0, 0]))
    tilt = int(at.pays_overshoot)
    for steps in range(STEPS - 1, -1, -1):
        if weights[steps] == 0:
            continue
        gap, count = _gap(lattice, target, steps), steps // lattice.least_step
        here = _log_bound((cumulants[tilt, 0], cumulants[tilt, 1]), theta[tilt], gap, count)
        while tilt + 1 < len(theta):
            above = _log_bound((cumulants[tilt + 1, 0], cumulants[tilt + 1, 1]), theta[tilt + 1], gap, count)
            if not (above < math.inf and above <= _FLAT + here):
                break
            tilt, here = tilt + 1, above
        term = weights[steps] * math.exp(here)
        spans[span_of(steps)] += term
        total += term
        if total >= most:
            spans[-1] = math.inf
            return 0
    for span in range(1, SPANS):
        spans[span] += spans[span - 1]
    return tilt
