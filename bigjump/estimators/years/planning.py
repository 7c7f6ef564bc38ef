"""From a yearly problem to the model that is drawn from. The pilots have substreams of their own, whatever the seed."""

import math
from collections.abc import Callable

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.guided.kernels import constant
from bigjump.estimators.years import drawing
from bigjump.estimators.years.candidates import enough_candidates
from bigjump.estimators.years.factor import factor_bins
from bigjump.estimators.years.kernels import trail
from bigjump.estimators.years.kernels.mixtures import PART
from bigjump.estimators.years.kernels.model import CROSSING, OVERSHOOT, Routes
from bigjump.estimators.years.kernels.replicate import (
    PLAIN_SHARE,
    SPREAD,
    TRAIL,
    VALUE,
    WHOLE_YEAR,
    YearlyModel,
)
from bigjump.estimators.years.kernels.steps import TIME_TIE
from bigjump.estimators.years.majorants import Majorants
from bigjump.estimators.years.outlook import LEAST_PROMISE, YearLaw, outlook, with_mixtures, year_law
from bigjump.estimators.years.routes import RouteFinder
from bigjump.estimators.years.sizes import listed_jumps, small_jumps
from bigjump.estimators.years.tables import decisive_size, no_jumps, plain_model, process_of, untilted
from bigjump.estimators.years.thresholds import thresholds
from bigjump.estimators.years.tilts import small_mean, tilt_grid
from bigjump.estimators.years.windows import dates_within, first_length, windows
from bigjump.levy.years import YearlyProblem
from bigjump.tasks.method import UNDERFLOW, Facts, Prepared
from bigjump.tasks.streams import BLOCK, PILOT, substreams

_FIRST_DEPTH, _LAST_DEPTH = 24.0, 700.0  # of the shared factor's last bin
_SLIGHT = 1e-5  # of the answer's bound: what the last bin may hold, and what is not worth finer targets
_BINS, _FEWEST_BINS = 96, 16  # of the shared factor: for all regimes together, and for each
_STEEP = 0.8  # targets are added until the log bound falls by no more than this between two
_MOST_TARGETS = 160
_PLAIN_YEARS, _YEARS_FOR_A_TARGET, _CHAINS = 2048, 192, 128  # in the pilots
_PLAIN_PATHS, _OFTEN = 32, 0.3
_COMMON = 0.03  # a target that this share of plain years exceed needs no pilot of its own
_PILOT_CANDIDATES, _MOST_CANDIDATES = (8, 32, 128), 48
# A pilot reads too little where a year's relative variance is over this share of its candidates.
_SHOWN = 1 / 10
_TIE = 5e-12  # half of the share by which the walk needs X to exceed the level
_HUGE = 1e150  # a size beyond any table
_USUAL_MOMENT = 8.0  # a replicate's relative second moment, up to which the bound stands for its range
_ROUNDS = 3  # of finer targets
_MOST_NEAR_POLE = 400  # tilts
_ATTEMPTS = 2.0  # at the crossing, for each candidate year


def plan(problem: YearlyProblem, measure: int, year_cost: float, poll: Callable[[], None]) -> Prepared:
    """`year_cost` is the rough work of walking one year."""
    planner = _Planner(problem, measure, poll)
    if planner.is_impossible():
        return Prepared(constant.__name__, 0.0, Facts(1.0, exact=True))
    if measure == CROSSING and planner.is_common():
        return Prepared(
            drawing.__name__,
            planner.plain,
            Facts(year_cost * planner.plain.process.calendar.years, bound=1.0, summed=planner.summed),
        )
    depth = _FIRST_DEPTH
    model, bound = planner.model(depth)
    while problem.years.contagion and depth < _LAST_DEPTH and planner.last_bin(depth) > _SLIGHT * bound:
        excess = planner.last_bin(depth) / (_SLIGHT * bound)
        # Where the last bin holds most of the bound, the answer may be far smaller.
        depth = min(2 * depth if excess * _SLIGHT > 0.01 else depth + math.log(excess) + 1, _LAST_DEPTH)
        model, bound = planner.model(depth)
    rarity = -math.log(max(bound, UNDERFLOW))
    if any(line.contagion for line in problem.years.lines) and rarity > _FIRST_DEPTH / 2:
        model, bound = planner.model(depth, rarity)
    if bound < UNDERFLOW:
        caution = "the answer is below 1e-300, which is too small to represent"
        return Prepared(constant.__name__, 0.0, Facts(1.0, caution=caution, upper=UNDERFLOW))
    model, bound = planner.balanced(model, bound / (1 - PLAIN_SHARE))
    years = model.outlook.attempts + model.outlook.candidates * (model.process.calendar.years - 1)
    return Prepared(drawing.__name__, model, Facts(year_cost * years, bound=bound, summed=planner.summed))


class _Planner:
    def __init__(self, problem: YearlyProblem, measure: int, poll: Callable[[], None]) -> None:
        years, self._poll = problem.years, poll
        self._thresholds, self._majorants = thresholds(problem), Majorants(years)
        self.summed = max(limits.small for limits in self._thresholds)
        self._typical = min(limits.median for limits in self._thresholds)
        decisive = decisive_size(problem) + max(limits.median for limits in self._thresholds)
        self._listed = listed_jumps(
            years, self._thresholds, decisive, measure != CROSSING, self._majorants.values
        )
        self._small = [
            small_jumps(line.measure, limits.small, min(limits.median, limits.small), problem.period)
            if limits.small
            else None
            for line, limits in zip(years.lines, self._thresholds, strict=True)
        ]
        process = self._process = process_of(problem, self._listed, measure)
        quick = max(process.level, self._typical) / (2 * process.income) if process.income > 0 else math.inf
        self._windows, self._by_year = windows(process.calendar, quick, process.measure == OVERSHOOT)
        self._streams = substreams(0, "00" * 16, range(math.ceil(_PLAIN_YEARS / BLOCK)), PILOT)
        self.plain = plain_model(process, untilted(self._listed, self._small, problem.period))
        self._moves = np.empty(0)
        self._law: YearLaw | None = None  # of the latest model
        if process.calendar.years > 1:
            self._moves = self._pilot(self.plain, np.array([(WHOLE_YEAR, -1, 1.0)], PART), _PLAIN_YEARS)[1]

    def is_impossible(self) -> bool:
        """Whether in each regime some majorant ignores all jumps, and their constants never add up to the level."""
        process, majorants = self._process, self._majorants
        ignores = np.ones(len(majorants.constant), bool)
        for k, line in enumerate(process.lines):
            sizes = np.r_[
                self._listed.high[line["first_class"] : line["stop_class"]], self._thresholds[k].small, _HUGE
            ]
            ignores &= ~majorants.values(k, sizes).any(axis=1)
        ceilings = np.where(ignores, majorants.constant, math.inf)
        most = max(ceilings[majorants.regime == r].min() for r in range(len(majorants.regimes)))
        for year, own in enumerate(self._by_year):
            times = self._windows[own[own >= 0]]
            income = process.income * (year + np.r_[times["first"], times["last"]])
            if np.any((year + 1) * most - income > process.level + _TIE * (process.level + np.abs(income))):
                return False
        return True

    def is_common(self) -> bool:
        """Whether plain paths cross so often that weights would only cost, and could take the estimate above 1."""
        return bool(drawing.rows(self.plain, self._streams, 0, _PLAIN_PATHS)[:, VALUE].mean() >= _OFTEN)

    def last_bin(self, depth: float) -> float:
        """The most that the shared factor's last bin adds to the answer."""
        unit = self._typical if self._process.measure == OVERSHOOT else 1.0
        return math.exp(-depth) * self._process.calendar.years * unit

    def model(self, depth: float, rarity: float = 0.0) -> tuple[YearlyModel, float]:
        """And the bound that it puts on the answer, which may be known to be about exp(-rarity) or less."""
        process, targets = self._process, self._first_targets()
        bins = factor_bins(process.contagion, depth, max(_BINS // len(self._majorants.regimes), _FEWEST_BINS))
        tables = self._listed, self._small, self._thresholds, self._majorants
        finder = RouteFinder(process, *tables, self._tilts(targets, bins, rarity), self._windows, bins)
        tails: dict[float, tuple[float, float]] = {}
        for _ in range(1 + _ROUNDS):
            finder.add(targets, self._poll)
            tilts, routes = finder.tilts(no_jumps()), finder.routes()
            model = plain_model(process, tilts)._replace(routes=routes, is_plain=False)
            law = self._year_law(model, tails) if len(self._moves) else None
            ahead = outlook(process, routes, self._by_year, self._ends_watched(), law)
            start = int(np.searchsorted(ahead.gaps, process.level))
            bound = math.exp(ahead.log_now[0, start]) + math.exp(ahead.log_later[0, start])
            targets = _finer_targets(routes, max(_SLIGHT * bound, LEAST_PROMISE))
            if not len(targets):
                break
        ahead = with_mixtures(ahead, process, self._ends_watched(), law, routes.bounds[WHOLE_YEAR])
        self._law = law
        return model._replace(outlook=ahead), bound

    def balanced(self, model: YearlyModel, bound: float) -> tuple[YearlyModel, float]:
        """With enough candidates in each year that their variances, over a whole path, add up to about 1.

        The replicates' range grows from `bound` if that would take too many, or if the pilot sees a larger one.
        """
        years = model.process.calendar.years
        if years == 1:
            return model, bound
        chains = max(_CHAINS // math.isqrt(years), 8)
        for tried in _PILOT_CANDIDATES:
            trial = model._replace(outlook=model.outlook._replace(candidates=tried, attempts=float(years)))
            rows = drawing.rows(trial, self._streams, 0, chains)
            spread, bound = rows[:, SPREAD].mean() / (1 - 1 / tried), max(bound, float(rows[:, VALUE].max()))
            if spread <= _SHOWN * tried * (years - 1):
                break
            chains = max(chains // 2, 8)
        candidates = min(max(math.ceil(spread), 1), _MOST_CANDIDATES)
        assert self._law
        candidates, moment = enough_candidates(
            model, self._law, self._ends_watched(), candidates, _MOST_CANDIDATES
        )
        attempts = 1 + _ATTEMPTS * candidates * (years - 1) / 2
        ahead = model.outlook._replace(candidates=candidates, attempts=attempts)
        return model._replace(outlook=ahead), bound * max(spread / candidates, moment / _USUAL_MOMENT, 1.0)

    def _first_targets(self) -> Floats:
        """From a year's usual moves up to the furthest that a path gets below the level."""
        process, plain = self._process, self._moves
        if not len(plain):
            return np.array([process.level * (1 + _TIE)])  # so that an atom on the level is left out
        low, middle, high = np.quantile(plain, [0.1, 0.5, 0.9])
        spread, years = max(high - low, self._typical / 4), process.calendar.years
        gain = max(-float(np.minimum(plain, np.quantile(plain, 0.99)).mean()), 0.0)
        top = max(process.level + gain * years + 2 * spread * math.sqrt(years), high + spread)
        near = spread * np.arange(-1.0, 2.0, 0.25)
        far = np.geomspace(
            2 * spread, max(top - middle, 4 * spread), 2 + int(2 * math.log2(2 + (top - middle) / spread))
        )
        around = np.linspace(0.0, 1.5 * process.level, 13)
        return np.unique(np.r_[middle + near, middle + far, around, process.level, top])

    def _tilts(self, targets: Floats, bins: Records, rarity: float) -> Floats:
        process, listed = self._process, self._listed
        length = first_length(process.calendar)
        widest = (
            np.abs(targets).max()
            + np.abs(self._majorants.constant).max()
            + abs(process.income) * length
            + self._typical
        )
        mean = np.sum(listed.classes["rate"] * np.minimum(listed.mean, widest)) + sum(
            map(small_mean, self._small)
        )
        contagion = float(process.lines["contagion"].max())
        least = 0.05 / (widest + bins["most"][-1] * mean * length * max(contagion, 1.0))
        kept = [
            value
            for k in range(len(process.lines))
            for value in self._majorants.values(k, self._medians(k)).ravel()
        ]
        smallest = min((value for value in kept if value > 1e-9 * self._typical), default=self._typical)
        # Near the pole of a line's own factor, a step of 1 / distance in the tilt changes a bound e-fold.
        distance = process.level + abs(process.income) * length + self._typical
        near_pole = np.linspace(0.0, 2 * rarity / distance, min(int(4 * rarity), _MOST_NEAR_POLE) + 1)
        return tilt_grid(least, 100 / smallest, contagion > 0, near_pole)

    def _medians(self, line: int) -> Floats:
        return np.array([self._thresholds[line].median])

    def _ends_watched(self) -> np.ndarray:
        calendar = self._process.calendar
        if not calendar.spacing and not len(calendar.dates):
            return np.ones(calendar.years, bool)
        ends = np.arange(1.0, calendar.years + 1)
        return np.array([bool(dates_within(calendar, end * (1 - 4 * TIME_TIE), end)) for end in ends])

    def _pilot(self, model: YearlyModel, mixture: Records, count: int) -> tuple[Floats, Floats]:
        """The weights and the moves of some years."""
        self._poll()
        rows = drawing.rows(model, self._streams, 0, count, trail.POSITION + 1, mixture)
        return rows[:, VALUE], rows[:, TRAIL + trail.POSITION]

    def _year_law(self, model: YearlyModel, tails: dict[float, tuple[float, float]]) -> YearLaw:
        """`tails` keeps what is known of each target."""
        targets = model.routes.targets
        for place, target in enumerate(targets.tolist()):
            if target not in tails:
                tails[target] = self._tail(model, place)
        chances, means = np.array([tails[target] for target in targets.tolist()]).T
        return year_law(
            self._moves, targets, chances, targets[-1] if self._process.measure == CROSSING else means[-1]
        )

    def _tail(self, model: YearlyModel, place: int) -> tuple[float, float]:
        """The chance that a year's move exceeds a target, and roughly its mean then.

        What a pilot may have missed counts as found, so that a route is never given up for want of a hit.
        """
        target, bound = model.routes.targets[place], model.routes.bounds[WHOLE_YEAR, place]
        common = float(np.mean(self._moves > target))
        if bound <= LEAST_PROMISE or (common >= _COMMON and target < model.routes.targets[-1]):
            return common, target
        mixture = np.array([(WHOLE_YEAR, -1, PLAIN_SHARE), (WHOLE_YEAR, place, 1 - PLAIN_SHARE)], PART)
        weights, moves = self._pilot(model, mixture, _YEARS_FOR_A_TARGET)
        weights = np.where(moves > target, weights, 0.0)
        chance = max(float(weights.mean()), min(bound, 1.0) / _YEARS_FOR_A_TARGET)
        return chance, target + float(np.mean(weights / chance * (moves - target)))


def _finer_targets(routes: Routes, slight: float) -> Floats:
    """Between any two across which a bound that matters falls steeply."""
    targets = routes.targets
    room, found = _MOST_TARGETS - len(targets), [np.empty(0)]
    bounds = np.array([routes.bounds[WHOLE_YEAR], routes.bounds.sum(axis=0)])
    falls = -np.diff(np.log(np.maximum(bounds, slight)), axis=1).min(axis=0, initial=0.0)
    falls[np.diff(targets) < 1e-3 * (np.abs(targets[1:]) + np.abs(targets[:-1]))] = 0.0
    parts = np.ceil(falls / max(_STEEP, falls[falls > _STEEP].sum() / max(room, 1))).astype(int)
    if np.sum(falls > 2 * _STEEP) and room > 0:
        found += [
            np.linspace(targets[j], targets[j + 1], parts[j] + 1)[1:-1] for j in np.flatnonzero(parts > 1)
        ]
    return np.concatenate(found)
