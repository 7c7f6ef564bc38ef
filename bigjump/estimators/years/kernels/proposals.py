"""Drawing a year's factors and large jumps from a proposal."""

import math

from bigjump.compiling.jit import helper, inline
from bigjump.estimators.common.kernels.tables import Record
from bigjump.estimators.common.kernels.variates import exponential, next_arrival, normal, uniform
from bigjump.estimators.years.kernels.bounds import (
    Setting,
    best_tilt,
    expected_large,
    pull,
    row_of,
    setting_of,
    weight_of_sum,
)
from bigjump.estimators.years.kernels.model import (
    MOST_LARGE,
    SPAN,
    SPANS,
    STEPS,
    Lattices,
    Routes,
    Scratch,
    Tilts,
    YearlyProcess,
)
from bigjump.estimators.years.kernels.walk import use_own_law
from bigjump.tasks.generator import State


@helper
def _log_gamma(rng: State, shape: float) -> float:
    """The logarithm of a gamma variate over its shape, by Marsaglia and Tsang's method."""
    d = shape - 1 / 3 if shape >= 1 else shape + 2 / 3
    while True:
        z = normal(rng)
        root = z / math.sqrt(9 * d)
        if root > -1:
            log_v = 3 * math.log1p(root)
            if -exponential(rng) < z * z / 2 + d * (log_v - math.expm1(log_v)):
                return log_v + math.log(d / shape) - (exponential(rng) / shape if shape < 1 else 0.0)


@helper
def propose_plainly(rng: State, process: YearlyProcess, tilts: Tilts, scratch: Scratch) -> None:
    """A year under the process's own law."""
    year = scratch.year[0]
    year.forced, year.log_shared = 0, _log_gamma(rng, 1 / process.contagion) if process.contagion > 0 else 0.0
    for k in range(len(process.lines)):
        contagion, state = process.lines[k].contagion, scratch.lines[k]
        state.own = math.exp(_log_gamma(rng, 1 / contagion)) if contagion > 0 else 1.0
        state.factor = state.own * math.exp(year.log_shared)
    use_own_law(process, tilts, scratch)


@inline
def propose(
    rng: State,
    process: YearlyProcess,
    tilts: Tilts,
    routes: Routes,
    scratch: Scratch,
    window: int,
    target: int,
) -> int:
    """A year from one of the proposals of this window and target, in proportion to their bounds. Returns its regime."""
    regime, bin_ = _choose_proposal(rng, routes, window, target)
    proposal, lattices, year = (
        routes.proposals[window, target, regime, bin_],
        routes.lattices,
        scratch.year[0],
    )
    at, which = setting_of(process.income, routes.windows[window], routes.bins[bin_]), proposal.lattice
    steps, tilt = _choose_sum(rng, process, tilts, lattices, proposal, at, routes.targets[target])
    for state in scratch.lines:
        state.large = 0
    _force_jumps(rng, process, tilts, lattices, scratch, which, at, steps)

    year.majorant, year.tilt, year.until = lattices.terms[which].majorant, tilt, at.last
    year.log_shared = _log_shared(rng, routes.bins[bin_]) if process.contagion > 0 else 0.0
    time = at.first if uniform(rng) < 0.5 else at.last
    for k in range(len(process.lines)):
        contagion, state = process.lines[k].contagion, scratch.lines[k]
        state.own = 1.0
        if contagion > 0:  # given its large jumps and the tilt, the factor is gamma again
            mean = (1 + contagion * state.large) / (1 - contagion * pull(lattices, which, tilt, k, at, time))
            state.own = mean * math.exp(_log_gamma(rng, 1 / contagion + state.large))
        state.factor = state.own * math.exp(year.log_shared)
        state.listed_rate = lattices.rates[which, tilt, k] * state.factor
        state.stop_class, state.law = (
            lattices.lines[which, k].first_large,
            tilts.law_of[year.majorant, tilt, k],
        )
    return regime


@inline
def _choose_proposal(rng: State, routes: Routes, window: int, target: int) -> tuple[int, int]:
    rank, regime, bin_ = uniform(rng) * routes.bounds[window, target], 0, 0
    for r in range(len(routes.regimes)):
        if routes.regime_bounds[window, target, r] > 0 and rank >= 0:
            regime, rank = r, rank - routes.regime_bounds[window, target, r]
    rank = uniform(rng) * routes.regime_bounds[window, target, regime]
    for b in range(len(routes.bins)):
        if routes.proposals[window, target, regime, b].bound > 0 and rank >= 0:
            bin_, rank = b, rank - routes.proposals[window, target, regime, b].bound
    return regime, bin_


@inline
def _choose_sum(
    rng: State,
    process: YearlyProcess,
    tilts: Tilts,
    lattices: Lattices,
    proposal: Record,
    at: Setting,
    target: float,
) -> tuple[int, int]:
    """The steps of the large jumps, and the tilt of the others."""
    lattice, rank, span = lattices.terms[proposal.lattice], uniform(rng) * proposal.spans[SPANS - 1], 0
    while span < SPANS - 1 and proposal.spans[span] <= rank:
        span += 1
    low, high = max((span - 1) * SPAN + 1, 0), min(span * SPAN, STEPS - 1)
    if span == SPANS - 1:
        low, high = STEPS, STEPS
    rank, chosen, tilt = proposal.spans[span] - rank, low, 0
    for steps in range(high, low - 1, -1):
        weight = weight_of_sum(lattices.sums, lattice, expected_large(lattice, at), steps)
        if weight > 0:
            tilt, log_bound = best_tilt(
                process.lines, lattices, tilts.theta, proposal.lattice, at, target, steps
            )
            chosen, rank = steps, rank - weight * math.exp(log_bound)
            if rank <= 0:
                break
    return chosen, tilt


@inline
def _force_jumps(
    rng: State,
    process: YearlyProcess,
    tilts: Tilts,
    lattices: Lattices,
    scratch: Scratch,
    which: int,
    at: Setting,
    steps: int,
) -> None:
    """Large jumps whose steps add up to `steps`: their number, and then each in turn, given the sum of those before."""
    lattice, sums = lattices.terms[which], lattices.sums
    mean = expected_large(lattice, at)
    rank, term, count = uniform(rng) * weight_of_sum(sums, lattice, mean, steps), 1.0, 0
    for n in range(MOST_LARGE + 1):
        if term * sums[row_of(lattice, n), steps] > 0:
            count, rank = n, rank - term * sums[row_of(lattice, n), steps]
            if rank < 0:
                break
        term *= mean / (n + 1)

    scratch.year[0].forced, now = count, 0.0
    for n in range(count, 0, -1):
        steps, step = _last_step(rng, lattices, lattice, n, steps)
        now = next_arrival(rng, now, at.last, n)
        chosen = _class_with(rng, process, tilts, lattices, which, step)
        scratch.forced[n - 1].time, scratch.forced[n - 1].which = now, chosen
        scratch.lines[process.classes[chosen].line].large += 1


@inline
def _last_step(rng: State, lattices: Lattices, lattice: Record, count: int, steps: int) -> tuple[int, int]:
    """Of `count` jumps whose sum is at `steps`: where the others' sum is, and the steps of the last."""
    one, others = lattices.sums[lattice.first_row + 1], lattices.sums[row_of(lattice, count - 1)]
    rank = uniform(rng) * lattices.sums[row_of(lattice, count), steps]
    before, chance, found = 0, 0.0, 0.0
    for earlier in range(steps + 1):
        chance = chance + one[steps - earlier] if steps == STEPS else one[steps - earlier]
        if chance * others[earlier] > 0:
            before, found, rank = earlier, chance, rank - chance * others[earlier]
            if rank < 0:
                break
    if steps < STEPS:
        return before, steps - before
    rank, step = uniform(rng) * found, STEPS
    for larger in range(STEPS, STEPS - before - 1, -1):
        if one[larger] > 0 and rank >= 0:
            step, rank = larger, rank - one[larger]
    return before, step


@inline
def _class_with(
    rng: State, process: YearlyProcess, tilts: Tilts, lattices: Lattices, which: int, step: int
) -> int:
    lattice, last = lattices.terms[which], lattices.starts[which, step + 1] - 1
    rank = uniform(rng) * lattices.sums[lattice.first_row + 1, step] * lattice.rate
    for place in range(lattices.starts[which, step], last):
        chosen = lattices.order[which, place]
        rank -= process.classes[chosen].rate * favour_of(process, tilts, lattices, which, chosen)
        if rank < 0:
            return chosen
    return lattices.order[which, last]


@inline
def favour_of(process: YearlyProcess, tilts: Tilts, lattices: Lattices, which: int, large: int) -> float:
    """By what a lattice multiplies the rate of a large class."""
    lattice, favour = lattices.terms[which], lattices.lines[which, process.classes[large].line].favour
    if lattice.favours_size:
        favour *= max(tilts.values[lattice.majorant, large] / (STEPS * lattice.spacing), 1.0)
    return favour


@inline
def _log_shared(rng: State, bin_: Record) -> float:
    """From the exponential density that covers the bin. No tangent is level."""
    share = uniform(rng) * -math.expm1(-abs(bin_.slope) * (bin_.high - bin_.low))
    return (bin_.high if bin_.slope > 0 else bin_.low) + math.log1p(-share) / bin_.slope
