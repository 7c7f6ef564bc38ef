"""The proposals for a year: for each window, target, regime and bin, the lattice whose bound is least."""

from collections.abc import Callable

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.guided.kernels.measures import JumpTable
from bigjump.estimators.years.kernels.bounds import MOST_EXPECTED, bound_proposals
from bigjump.estimators.years.kernels.model import CROSSING, PROPOSAL, Routes, Tilts, YearlyProcess
from bigjump.estimators.years.lattices import COARSE, FINE, Family, Lattice, Majorant, stacked
from bigjump.estimators.years.majorants import Majorants
from bigjump.estimators.years.sizes import ListedJumps
from bigjump.estimators.years.thresholds import Thresholds
from bigjump.estimators.years.tilts import small_exponents, small_mean, tabulate_tilts
from bigjump.estimators.years.windows import first_length

_ENOUGH = 1e-4  # a proposal with less than this share of the earlier regimes' bound is not worth improving
_TINY = 1e-9  # of the largest small jump: where a majorant's slope is read off
_SPARE_TILTS = 2  # beyond the highest that planning found, as bisection may break a tie the other way


class RouteFinder:
    """Routes to more and more targets."""

    def __init__(
        self,
        process: YearlyProcess,
        listed: ListedJumps,
        small: list[JumpTable | None],
        thresholds: list[Thresholds],
        majorants: Majorants,
        theta: Floats,
        windows: Records,
        bins: Records,
    ) -> None:
        self._process, self._listed, self._small, self._majorants = process, listed, small, majorants
        self._theta, self._windows, self._bins = theta, windows, bins
        self._scale = process.level + abs(process.income) + min(limits.median for limits in thresholds)
        self._values, highest, self._slopes = _on_classes(majorants, listed, thresholds)
        may_be_large = listed.low >= np.array([limits.rare for limits in thresholds])[listed.classes["line"]]
        exponents = [
            {slope: small_exponents(table, slope * theta) for slope in set(self._slopes[:, k].tolist())}
            for k, table in enumerate(small)
        ]
        means = np.array([small_mean(table) for table in small])
        self._families = []
        for number, slopes in enumerate(self._slopes):
            of_small = np.array([own[slope] for own, slope in zip(exponents, slopes.tolist(), strict=True)]).T
            parts = self._values[number], highest[number], of_small, float(np.sum(slopes * means))
            majorant = Majorant(number, float(majorants.constant[number]), *parts)
            self._families.append(Family(majorant, listed, may_be_large, theta, process.measure != CROSSING))
        self._highest_tilts = np.zeros(len(self._families), np.int64)
        self._lattices: list[Lattice] = []
        self._places: dict[int, int] = {}
        self._targets = np.empty(0)
        self._proposals = np.zeros((len(windows), 0, len(majorants.regimes), len(bins)), PROPOSAL)

    def add(self, targets: Floats, poll: Callable[[], None]) -> None:
        targets = np.setdiff1d(targets, self._targets)
        proposals = np.zeros((len(self._windows), len(targets), *self._proposals.shape[2:]), PROPOSAL)
        for regime in range(len(self._majorants.regimes)):
            poll()
            proposals[:, :, regime] = self._proposals_of(
                regime, targets, _ENOUGH * proposals["bound"].sum(axis=(2, 3))
            )
        order = np.argsort(np.r_[self._targets, targets])
        self._targets = np.r_[self._targets, targets][order]
        self._proposals = np.ascontiguousarray(np.concatenate([self._proposals, proposals], axis=1)[:, order])

    def routes(self) -> Routes:
        by_regime = self._proposals["bound"].sum(axis=3)
        tables = self._targets, self._windows, self._bins, self._majorants.regimes, self._proposals
        return Routes(*tables, by_regime, by_regime.sum(axis=2), stacked(self._lattices))

    def tilts(self, empty: JumpTable) -> Tilts:
        highest = np.minimum(self._highest_tilts + _SPARE_TILTS, len(self._theta) - 1)
        return tabulate_tilts(
            self._listed,
            self._small,
            empty,
            self._theta,
            self._values,
            self._slopes,
            highest,
            first_length(self._process.calendar),
        )

    def _proposals_of(self, regime: int, targets: Floats, enough: Floats) -> Records:
        proposals = np.zeros((len(self._windows), len(targets), len(self._bins)), PROPOSAL)
        proposals["bound"] = np.inf
        lattices: list[Lattice] = []
        offers = []
        for number in np.flatnonzero(self._majorants.regime == regime):
            family = self._families[number]
            if not family.must_favour_size(self._scale):
                offers.append(np.full(proposals.shape, len(lattices), np.int32))
                lattices.append(family.without_large())
            if family.least_span:
                spans, which = np.unique(self._spans(family, targets), return_inverse=True)
                for least_step in (COARSE, FINE):
                    offers.append((len(lattices) + which.reshape(proposals.shape)).astype(np.int32))
                    lattices += [family.lattice(span, least_step) for span in spans.tolist()]
        tables = (
            self._process.lines,
            stacked(lattices),
            self._theta,
            self._process.income,
            self._windows,
            self._bins,
        )
        for offered in offers:
            offered[proposals["bound"] < enough[..., None]] = -1
            bound_proposals(*tables, targets, offered, proposals, self._highest_tilts)

        chosen, which = np.unique(proposals["lattice"], return_inverse=True)
        proposals["lattice"] = np.array([self._place(lattices[k]) for k in chosen])[
            which.reshape(proposals.shape)
        ]
        return proposals

    def _spans(self, family: Family, targets: Floats) -> Floats:
        """By window, target and bin: the least power of 2 that large jumps of this sum would leave nothing to do."""
        first, last = (self._windows[name][:, None, None] for name in ("first", "last"))
        pace = self._process.income - self._bins["least"] * family.common_mean
        needed = targets[:, None] - family.majorant.constant + np.maximum(first * pace, last * pace)
        needed = np.where(self._windows["pays_overshoot"][:, None, None], np.abs(needed), needed)
        spans = 2.0 ** np.ceil(np.log2(np.maximum(needed, family.least_span)))
        span, exposure = spans.min(), last * self._bins["most"]
        while span <= spans.max():
            if (spans == span).any():
                lattice = family.lattice(float(span), COARSE)
                crowded = lattice.terms["rate"] * exposure > MOST_EXPECTED
                if lattice.terms["favours_size"]:  # an overshoot's bound grows exponentially in this
                    crowded |= lattice.favoured_rate() * exposure > 1
                spans[(spans == span) & crowded] *= 2
            span *= 2
        return spans

    def _place(self, lattice: Lattice) -> int:
        if id(lattice) not in self._places:
            self._places[id(lattice)] = len(self._lattices)
            self._lattices.append(lattice)
        return self._places[id(lattice)]


def _on_classes(
    majorants: Majorants, listed: ListedJumps, thresholds: list[Thresholds]
) -> tuple[Floats, Floats, Floats]:
    """Each majorant's value at the mean of each class, its highest there, and its slope on each line's small jumps."""
    values, highest = (np.zeros((len(majorants.constant), len(listed.classes))) for _ in range(2))
    slopes = np.zeros((len(values), len(thresholds)))
    for k, (line, limits) in enumerate(zip(listed.lines, thresholds, strict=True)):
        own = slice(line["first_class"], line["stop_class"])
        values[:, own] = majorants.values(k, listed.mean[own])
        highest[:, own] = np.maximum(
            majorants.values(k, listed.low[own]), majorants.values(k, listed.high[own])
        )
        if limits.small:
            tiny = _TINY * limits.small
            slopes[:, k] = np.round(majorants.values(k, np.array([tiny]))[:, 0] / tiny, 13)
    return values, highest, slopes
