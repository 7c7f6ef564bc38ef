"""Planning `guided` for any cause: a tilt for each scenario, and a proposal in proportion to its bound."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bigjump.levy.base import Floats
from bigjump.tasks.common import levels, truncation
from bigjump.tasks.common.bounds import CrossingBounds, chernoff, largest_size
from bigjump.tasks.common.crossing import Crossing
from bigjump.tasks.crude import screened
from bigjump.tasks.guided.windows import best_climb, best_windows, terminal_bound
from bigjump.tasks.kernels.sums import binned, most_jumps
from bigjump.tasks.kernels.tables import choices, jumps
from bigjump.tasks.kernels.tilted import Leg, Model
from bigjump.tasks.method import Facts, Prepared

Window = tuple[float, float]

# Jumps in a usual path: up to the first they are all drawn, and the second is the most. Then in any path.
_ALWAYS_EXACT, _MOST_JUMPS, _LONGEST_WALK = 2e4, 1e6, 1e8
_UNDERFLOW = 1e-300


def plan(crossing: Crossing) -> tuple[Prepared, float]:
    """The sampler, and the bound on its replicates."""
    rise, fall, times = _route(crossing)
    small = truncation.within(crossing, _truncation(crossing), min(c.threshold for c in (rise, fall) if c))
    windows, horizon = list(pairwise(times)), crossing.horizon
    legs, bounds = [], np.ones((len(windows), 1))
    if fall:
        left = [(horizon - closes, horizon - opens) for opens, closes in windows]
        leg, bounds = _leg(fall, left, small.cutoff)
        legs.append(_proposing(leg, bounds))
    if rise:
        leg, rises = _leg(rise, windows, small.cutoff)
        bounds = rises * bounds.sum(axis=1, keepdims=True)
        legs.insert(0, _proposing(leg, bounds.reshape(1, -1), -horizon * crossing.up.mass(crossing.cap)))
    bound = float(bounds.sum()) * crossing.uncapped
    if bound < _UNDERFLOW:
        return _nothing(crossing), 0.0

    most = max(most_jumps(climb, max(leg.laws.shape[1] for leg in legs)) for climb in (rise, fall) if climb)
    model = Model(times, crossing.level, crossing.end, horizon, most, rise is not None, legs[0], legs[-1])
    # A tilted path makes for the level; an untilted one may wander to the end of its window.
    aimed = np.where(legs[0].tilt_of > 0, crossing.early().horizon, horizon)
    lasting = aimed if fall else np.minimum(times[1:, None], aimed)
    walked = np.sum(bounds / bounds.sum() * lasting * legs[0].jumps.rates[legs[0].tilt_of])
    reported = small if crossing.small_index >= 1 else small.reported()
    return Prepared("tilted", model, Facts(_cost(walked), *reported)), bound


def least_work(crossing: Crossing) -> float:
    """About the best that this sampler's relative variance times its cost could be, found without planning."""
    return 0.5 * _cost(crossing.early().jumps(_truncation(crossing).cutoff))


def _cost(jumps: float) -> float:
    return 100 + 5 * float(jumps)


def _route(crossing: Crossing) -> tuple[CrossingBounds | None, CrossingBounds | None, Floats]:
    """The rise and the fall that are steered, and the windows' ends.

    Where the drift takes Y to its level anyway, the low finish is the rare part, and only that is steered.
    """
    rise = best_climb(crossing)
    fall = best_climb(crossing.way_back()) if crossing.two_sided else None
    bound, times = best_windows(rise, fall)
    if fall:
        direct = best_climb(crossing.way_back(start=0.0), terminal=True)
        if terminal_bound(direct) < bound:
            return None, direct, np.zeros(2)
    return rise, fall, times


def _nothing(crossing: Crossing) -> Prepared:
    """A sampler of zeros, for an event whose bound is too small for floating point."""
    model = screened(crossing, largest_size(crossing))[0]._replace(uncapped=0.0)
    caution = f"the event is impossible, or its probability is below {_UNDERFLOW:g}"
    return Prepared("crude", model, Facts(10.0, caution=caution))


def _truncation(crossing: Crossing) -> truncation.Truncation:
    """Every jump where that is affordable, or costs little more than a cutoff with a small bias."""
    longer = crossing.horizon / crossing.early().horizon  # few paths are walked for the whole horizon
    if crossing.jumps(0.0) <= min(_ALWAYS_EXACT * longer, _LONGEST_WALK):
        return truncation.EXACT
    found = truncation.for_bias(crossing, truncation.GUIDED_BIAS, min(_MOST_JUMPS * longer, _LONGEST_WALK))
    affordable = min(max(3 * crossing.jumps(found.cutoff), 1e3 * longer), _LONGEST_WALK)
    if crossing.jumps(0.0) <= affordable:
        return truncation.EXACT
    if crossing.small_index >= 1:
        return found
    return min(found, truncation.for_bias(crossing, truncation.NEGLIGIBLE, affordable))


def _leg(climb: CrossingBounds, windows: list[Window], cutoff: float) -> tuple[Leg, Floats]:
    """A leg that still lacks its proposal, and each scenario's bound."""
    rows = [climb.sums(latest) for _, latest in windows]
    laws = np.array([np.pad(row, (0, max(map(len, rows)) - len(row))) for row in rows])
    tilts, bounds, best = _few_tilts(climb, windows, laws)

    crossing = climb.crossing
    # A piece is tilted as one, so it must be narrow beside 1 / tilt.
    edges = 1e-3 / max(tilts[-1], 1 / climb.largest_size) * 2 ** np.arange(0, 24, 1 / 8)
    pieces = levels.both_sides(crossing, cutoff, climb.threshold, math.inf, edges)
    lifts = tilts[:, None] * pieces.size[:, 0]
    rates = np.exp(lifts + np.log(pieces.rate))
    gained = np.where(lifts < 1, pieces.rate * np.expm1(np.minimum(lifts, 1)), rates - pieces.rate)
    variance = crossing.sigma**2 + crossing.small_variance(cutoff)
    exponents = variance * tilts**2 / 2 + gained.sum(axis=1)
    rest = crossing.drift(cutoff), variance, tilts, exponents, jumps(pieces.size, list(rates))
    return Leg(binned(climb), laws, choices([]), np.empty((0, 0)), best, *rest), bounds


def _few_tilts(
    climb: CrossingBounds, windows: list[Window], laws: Floats
) -> tuple[Floats, Floats, NDArray[np.intp]]:
    """The tilts worth a table, and each scenario's bound and best tilt among them. Any tilt gives a valid bound."""
    (tilts, psi), deficits = climb.tilts, climb.deficits(laws.shape[1])

    def scenarios(kept: NDArray[np.bool_]) -> tuple[Floats, NDArray[np.intp]]:
        chances, best = zip(*(chernoff(tilts[kept], psi[kept], deficits, *w) for w in windows), strict=True)
        return laws * chances, np.array(best)

    tightest, ideal = scenarios(np.ones(len(tilts), bool))
    kept = tilts == 0
    for _ in tilts:
        bounds, best = scenarios(kept)
        loose = bounds.sum(axis=1) > 1.03 * tightest.sum(axis=1)
        if not loose.any():
            break
        kept[ideal[loose, (bounds - tightest)[loose].argmax(axis=1)]] = True
    bounds, best = scenarios(kept)
    return tilts[kept], bounds, best


def _proposing(leg: Leg, bounds: Floats, log_factor: float = 0.0) -> Leg:
    """The leg with one law for each row of `bounds`, which draws scenarios in proportion to it."""
    with np.errstate(divide="ignore", invalid="ignore"):  # scenarios with no bound are never drawn
        log_proposal = np.log(bounds) - np.log(bounds.sum(axis=1, keepdims=True))
        log_weights = np.log(leg.laws) - log_proposal.reshape(leg.laws.shape) + log_factor
    return leg._replace(proposal=choices(list(bounds)), log_weights=log_weights)
