"""Mixtures of proposals and of the process's own law: drawing a year from one, and the weight of that year's path."""

import math

import numpy as np

from bigjump.compiling.jit import helper, inline
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.common.kernels.variates import uniform
from bigjump.estimators.years.kernels.bounds import Setting, best_tilt, pull, setting_of
from bigjump.estimators.years.kernels.layers import is_full
from bigjump.estimators.years.kernels.model import STEPS, Lattices, Routes, Scratch, Tilts, YearlyProcess
from bigjump.estimators.years.kernels.proposals import favour_of, propose, propose_plainly
from bigjump.tasks.generator import State

# One part of a mixture. A negative target stands for the process's own law.
PART = np.dtype([("window", "i8"), ("target", "i8"), ("chance", "f8")])

# A regime with a smaller chance than this in a mixture only counts for the paths that are in that regime and window.
# That keeps every bound, and spares most of the densities.
_MINOR = 0.03


@helper
def propose_from(
    rng: State,
    process: YearlyProcess,
    tilts: Tilts,
    routes: Routes,
    scratch: Scratch,
    parts: Records,
    must_cross: bool,
) -> tuple[int, int]:
    """Returns the part and the regime. For a crossing, the parts are the year's windows and then its own law."""
    year = scratch.year[0]
    year.stops, scratch.stops[0] = 1, 1.0
    if must_cross:
        year.stops = len(parts) - 1
        for i in range(year.stops):
            scratch.stops[i] = routes.windows[parts[i].window].last

    rank, chosen = uniform(rng), 0
    for i in range(len(parts)):
        if parts[i].chance > 0 and rank >= 0:
            chosen, rank = i, rank - parts[i].chance
    if parts[chosen].target < 0:
        propose_plainly(rng, process, tilts, scratch)
        return chosen, -1
    return chosen, propose(rng, process, tilts, routes, scratch, parts[chosen].window, parts[chosen].target)


@helper
def weight_under(
    process: YearlyProcess,
    tilts: Tilts,
    routes: Routes,
    scratch: Scratch,
    parts: Records,
    must_cross: bool,
    drawn: tuple[int, int],
) -> float:
    """The likelihood ratio of the year just walked. `drawn` is the part and the regime that proposed it."""
    own_regime, (bin_, log_cover) = _regime_of(process, routes, scratch), _bin_of(process, routes, scratch)
    density, earlier = 0.0, -1.0
    for i in range(len(parts)):
        window, target, chance = parts[i].window, parts[i].target, parts[i].chance
        if target < 0:
            density += chance
            continue
        is_own = not must_cross or earlier < scratch.year[0].crossed_at <= routes.windows[window].last
        earlier = routes.windows[window].last
        if chance == 0:
            continue
        bound = routes.bounds[window, target]
        for regime in range(len(routes.regimes)):
            is_major = chance * routes.regime_bounds[window, target, regime] >= _MINOR * bound
            if is_major or (is_own and regime == own_regime):
                log_ratio = _log_density(process, tilts, routes, scratch, window, target, regime, bin_)
                density += chance * math.exp(log_ratio + log_cover - math.log(bound))
            elif i == drawn[0] and regime == drawn[1]:
                return 0.0
    return 1 / density


@inline
def _bin_of(process: YearlyProcess, routes: Routes, scratch: Scratch) -> tuple[int, float]:
    """The bin of the year's shared factor, and the logarithm of the covering density over the factor's own."""
    y, b = scratch.year[0].log_shared, 0
    if process.contagion == 0:
        return 0, 0.0
    while y > routes.bins[b].high:
        b += 1
    touch = routes.bins[b].touch
    return b, math.exp(touch) * (math.expm1(y - touch) - (y - touch)) / process.contagion


@inline
def _regime_of(process: YearlyProcess, routes: Routes, scratch: Scratch) -> int:
    for regime in range(len(routes.regimes) - 1):
        agrees = True
        for j in range(len(scratch.fillings)):
            if routes.regimes[regime, j] == (0 if is_full(process.layers, scratch.fillings, j) else 1):
                agrees = False
        if agrees:
            return regime
    return len(routes.regimes) - 1


@inline
def _log_density(
    process: YearlyProcess,
    tilts: Tilts,
    routes: Routes,
    scratch: Scratch,
    window: int,
    target: int,
    regime: int,
    bin_: int,
) -> float:
    """Of the year just walked, under one proposal, relative to its own law. It is multiplied by that one's bound."""
    proposal, lattices, year = (
        routes.proposals[window, target, regime, bin_],
        routes.lattices,
        scratch.year[0],
    )
    if proposal.bound == 0:
        return -math.inf
    at, which = setting_of(process.income, routes.windows[window], routes.bins[bin_]), proposal.lattice
    majorant, stop = lattices.terms[which].majorant, 0
    while scratch.stops[stop] < at.last:
        stop += 1

    for state in scratch.lines:
        state.large = 0
    steps, others, total = 0, 0.0, 0.0
    for i in range(year.tallied):
        entry = scratch.tally[i]
        if entry.stop > stop:
            break
        if lattices.steps[which, entry.which] > 0:
            steps += entry.count * lattices.steps[which, entry.which]
            scratch.lines[process.classes[entry.which].line].large += entry.count
            favour = at.most * favour_of(process, tilts, lattices, which, entry.which)
            total += entry.count * (math.log(favour) - year.log_shared)
        elif not entry.late:
            others += entry.count * tilts.values[majorant, entry.which]

    steps, time = min(steps, STEPS), min(year.crossed_at, at.last)
    tilt, log_bound = best_tilt(
        process.lines, lattices, tilts.theta, which, at, routes.targets[target], steps
    )
    for k in range(len(process.lines)):
        others += tilts.slopes[majorant, k] * scratch.small_sums[stop, k]
        large_rate = lattices.lines[which, k].rate
        total += scratch.lines[k].factor * (at.last * large_rate - time * lattices.exponents[which, tilt, k])
    early = _log_own_factors(process, lattices, scratch, which, tilt, at, at.first)
    late = (
        _log_own_factors(process, lattices, scratch, which, tilt, at, at.last)
        if at.first < at.last
        else early
    )
    own = early if early == late else max(early, late) + math.log((1 + math.exp(-abs(early - late))) / 2)
    return log_bound + total + tilts.theta[tilt] * others + own


@inline
def _log_own_factors(
    process: YearlyProcess,
    lattices: Lattices,
    scratch: Scratch,
    which: int,
    tilt: int,
    at: Setting,
    time: float,
) -> float:
    """Their density under the proposal over their own, and without the power H^n that the large jumps' law cancels."""
    total = 0.0
    for k in range(len(process.lines)):
        contagion, state = process.lines[k].contagion, scratch.lines[k]
        if contagion > 0:
            x = pull(lattices, which, tilt, k, at, time)
            total += (1 / contagion + state.large) * math.log1p(-contagion * x) + x * state.own
            for n in range(1, state.large):
                total -= math.log1p(contagion * n)
    return total
