"""Planning `guided` for any cause: windows for the crossing time, and a tilt for each scenario."""

import math
from itertools import pairwise

import numpy as np

from bigjump.levy.base import Floats
from bigjump.tasks import truncation
from bigjump.tasks.climb import Climb, chernoff, top
from bigjump.tasks.crossing import Crossing
from bigjump.tasks.kernels import crude
from bigjump.tasks.kernels.sums import binned, most_jumps
from bigjump.tasks.kernels.tables import choices, jumps
from bigjump.tasks.kernels.tilted import Leg, Model
from bigjump.tasks.levels import both_sides, coupled
from bigjump.tasks.method import Facts, Prepared

_BINS = 128
_THRESHOLDS = (1, 1 / 4, 1 / 16)  # as shares of the top
_MOST_BIG_JUMPS = 8.0
_ALWAYS_EXACT, _MOST_JUMPS = 2e4, 1e6
# Where a window may begin or end, as shares of the horizon.
_BREAKS = np.unique(
    np.r_[0, 4.0 ** -np.arange(4, 10), 2 ** -np.arange(2.5, 7.5, 0.5), np.arange(4, 17) / 16, 31 / 32]
)


def plan(crossing: Crossing) -> tuple[Prepared, float]:
    """The sampler, and the bound on its replicates."""
    fall = _best_bins(crossing.way_back(), None)[0] if crossing.two_sided else None
    rise, times = _best_bins(crossing, fall)
    windows = list(pairwise(times))
    small = _truncation(crossing, min(climb.threshold for climb in (rise, fall or rise)))

    falls = np.ones(len(windows))
    if fall:
        down, bounds = _leg(fall, [_after(fall, window) for window in windows], small.cutoff)
        down, falls = _proposing(down, bounds), bounds.sum(axis=1)
    up, bounds = _leg(rise, windows, small.cutoff)
    bounds *= falls[:, None]
    bound = float(bounds.sum()) * crossing.uncapped
    if bound < 1e-300:
        return _nothing(crossing), 0.0
    up = _proposing(up, bounds.reshape(1, -1))
    up = up._replace(log_weights=up.log_weights - crossing.horizon * crossing.up.mass(crossing.cap))

    most = max(most_jumps(rise, up.laws.shape[1]), most_jumps(fall, down.laws.shape[1]) if fall else 0)
    model = Model(times, crossing.level, crossing.end, most, up, down if fall else up)
    lasting = np.full(len(windows), crossing.horizon) if fall else times[1:]
    walked = np.sum(bounds * lasting[:, None] * up.jumps.rates[up.tilt_of]) / bounds.sum()
    reported = small if crossing.small_index >= 1 else small.reported()
    return Prepared("tilted", model, Facts(_cost(walked), *reported)), bound


def least_work(crossing: Crossing) -> float:
    """About the best that this sampler's relative variance times its cost could be, found without planning."""
    return 0.5 * _cost(crossing.jumps(_truncation(crossing, math.inf).cutoff))


def _cost(jumps: float) -> float:
    return 150 + 7 * float(jumps)


def _nothing(crossing: Crossing) -> Prepared:
    """A sampler of zeros, for an event whose bound is too small for floating point."""
    model = crude.Model(
        crossing.horizon, crossing.level, crossing.end, 0.0, *coupled(crossing, [top(crossing)], crossing.cap)
    )
    return Prepared(
        "crude", model, Facts(2.0, caution="the event is impossible, or its probability is below 1e-300")
    )


def _truncation(crossing: Crossing, limit: float) -> truncation.Truncation:
    """Every jump where that is affordable, or costs little more than a cutoff with a small bias."""
    if crossing.jumps(0.0) <= _ALWAYS_EXACT:
        return truncation.EXACT
    found = truncation.for_bias(crossing, truncation.GUIDED_BIAS, _MOST_JUMPS)
    affordable = 4 * crossing.jumps(found.cutoff)
    if crossing.jumps(0.0) <= affordable:
        return truncation.EXACT
    if crossing.small_index < 1:
        finer = truncation.for_bias(crossing, truncation.NEGLIGIBLE, max(affordable, 1e3))
        found = min(found, finer)
    return found if found.cutoff <= limit else truncation.at(crossing, limit)


def _after(climb: Climb, window: tuple[float, float]) -> tuple[float, float]:
    """The least and the most time that a crossing in this window leaves."""
    return climb.crossing.horizon - window[1], climb.crossing.horizon - window[0]


def _best_bins(crossing: Crossing, fall: Climb | None) -> tuple[Climb, Floats]:
    """The threshold for big jumps, and then the windows, that give the least bound."""
    climbs = [Climb(crossing, share * top(crossing), _BINS) for share in _THRESHOLDS]
    climbs[1:] = [climb for climb in climbs[1:] if 0 < crossing.horizon * climb.rates.sum() <= _MOST_BIG_JUMPS]
    # With no drift against it and no way back to make, a later crossing is never the harder one.
    timeless = crossing.mean >= 0 and fall is None
    times = crossing.horizon * (_BREAKS[[0, -1]] if timeless else _BREAKS)
    coarse = np.unique(np.r_[0.0, times[::-4]])
    best = min(climbs, key=lambda climb: _best_windows(climb, None, coarse)[0])
    return best, _best_windows(best, fall, times)[1]


def _best_windows(climb: Climb, fall: Climb | None, times: Floats) -> tuple[float, Floats]:
    """The least bound over all ways to cut the horizon at some of these times, and those cuts."""
    bounds = _window_bounds(climb, times)
    if fall:
        bounds *= _window_bounds(fall, times[-1] - times[::-1])[::-1, ::-1].T
    least, routes = np.zeros(len(times)), [[0]]
    for last in range(1, len(times)):
        through = least[:last] * 1.01 + bounds[:last, last]  # a further window has to pay its way
        least[last] = through.min()
        routes.append([*routes[int(through.argmin())], last])
    return least[-1], times[routes[-1]]


def _window_bounds(climb: Climb, times: Floats) -> Floats:
    """Entry (i, j) bounds the chance of being at the level at a stopping time between times i and j."""
    bounds = np.zeros((len(times), len(times)))
    for last in range(1, len(times)):
        law = climb.sums(times[last], 1e-3)
        deficits = climb.deficits(len(law))
        for first in range(last):
            bounds[first, last] = law @ chernoff(*climb.tilts, deficits, times[first], times[last])[0]
    return bounds


def _leg(climb: Climb, windows: list[tuple[float, float]], cutoff: float) -> tuple[Leg, Floats]:
    """A leg that still lacks its proposal, and each scenario's bound."""
    rows = [climb.sums(latest) for _, latest in windows]
    length = max(map(len, rows))
    laws, deficits = np.array([np.pad(row, (0, length - len(row))) for row in rows]), climb.deficits(length)

    def scenarios(tilts: Floats, psi: Floats) -> tuple[Floats, np.ndarray]:
        chances, best = zip(*(chernoff(tilts, psi, deficits, *window) for window in windows), strict=True)
        return laws * chances, np.array(best)

    # Each tilt needs a table, so only those that matter are kept. Any other is still a valid bound.
    tilts, psi = climb.tilts
    bounds, best = scenarios(tilts, psi)
    kept = np.zeros(len(tilts), bool)
    for row, which in zip(bounds, best, strict=True):
        kept |= np.bincount(which, row, len(tilts)) > 1e-3 * row.sum()
    kept[0] = True
    for _ in range(len(tilts)):
        loose, _ = scenarios(tilts[kept], psi[kept])
        if (loose.sum(axis=1) <= 1.1 * bounds.sum(axis=1)).all():
            break
        kept[best[np.arange(len(best)), (loose - bounds).argmax(axis=1)]] = True
    tilts = tilts[kept]
    bounds, best = scenarios(tilts, psi[kept])

    crossing = climb.crossing
    finest = 1e-3 / max(tilts[-1], 1 / climb.top)
    pieces = both_sides(crossing, cutoff, climb.threshold, math.inf, finest * 2 ** np.arange(0, 24, 1 / 8))
    lifts = tilts[:, None] * pieces.size[:, 0]
    rates = np.exp(lifts + np.log(pieces.rate))
    variance = crossing.sigma**2 + crossing.small_variance(cutoff)
    gained = np.where(lifts < 1, pieces.rate * np.expm1(np.minimum(lifts, 1)), rates - pieces.rate)
    exponents = variance * tilts**2 / 2 + gained.sum(axis=1)
    rest = crossing.drift(cutoff), variance, tilts, exponents, jumps(pieces.size, list(rates))
    return Leg(binned(climb), laws, choices([]), np.empty((0, 0)), best, *rest), bounds


def _proposing(leg: Leg, bounds: Floats) -> Leg:
    """The leg with one law for each row of `bounds`, which draws scenarios in proportion to it."""
    with np.errstate(divide="ignore", invalid="ignore"):  # scenarios with no bound are never drawn
        log_proposal = np.log(bounds) - np.log(bounds.sum(axis=1, keepdims=True))
        log_weights = np.log(leg.laws) - log_proposal.reshape(leg.laws.shape)
    return leg._replace(proposal=choices(list(bounds)), log_weights=log_weights)
