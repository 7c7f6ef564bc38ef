"""Lattices: each rounds up one majorant's large jumps to whole steps, so that the law of their sum can be tabulated."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.years.kernels.bounds import fill_sums
from bigjump.estimators.years.kernels.model import LATTICE, LATTICE_LINE, STEPS, Lattices
from bigjump.estimators.years.sizes import ListedJumps
from bigjump.estimators.years.tilts import added_rates

# A jump is large from so many steps on. The first tells a near tie apart; the second rounds fewer jumps.
FINE, COARSE = 2, 17
_MILD = 0.05  # a tilt, times the size of a usual year


class Lattice(NamedTuple):
    """The rows of `Lattices` that belong to one."""

    terms: Records
    lines: Records
    steps: NDArray[np.int16]
    order: NDArray[np.int32]
    starts: NDArray[np.int32]
    sums: Floats
    exponents: Floats
    rates: Floats

    def favoured_rate(self) -> float:
        """What the favours for a jump's size and for a line's own factor add to the rate of the large jumps."""
        return float(self.terms["rate"] - self.lines["rate"].sum())


def stacked(lattices: list[Lattice]) -> Lattices:
    columns = dict(zip(Lattice._fields, zip(*lattices, strict=True), strict=True))
    rows = np.array([len(lattice.sums) for lattice in lattices])
    whole = {name: np.concatenate(own) if name == "sums" else np.stack(own) for name, own in columns.items()}
    whole["terms"]["first_row"], whole["terms"]["last_row"] = np.cumsum(rows) - rows, np.cumsum(rows) - 1
    return Lattices(**whole)


class Majorant(NamedTuple):
    """One majorant on the classes, and what the small jumps add to it."""

    number: int
    constant: float
    values: Floats  # at each class's mean
    highest: Floats
    small_exponents: Floats  # by tilt and line
    small_mean: float


class Family:
    """The lattices of one majorant. Each is made when it is first asked for."""

    def __init__(
        self,
        majorant: Majorant,
        listed: ListedJumps,
        may_be_large: NDArray[np.bool_],
        theta: Floats,
        favours_size: bool,
    ) -> None:
        self.majorant, self._listed, self._theta, self._favours_size = majorant, listed, theta, favours_size
        self._own = [slice(line["first_class"], line["stop_class"]) for line in listed.lines]
        # A line's large classes are its last ones, so a class counts as the highest of those up to it.
        self._ranks = np.zeros(len(may_be_large))
        for own in self._own:
            self._ranks[own] = np.maximum.accumulate(np.where(may_be_large[own], majorant.highest[own], 0.0))
        rates = listed.classes["rate"]
        self.common_mean = majorant.small_mean + float(np.sum((rates * majorant.values)[~may_be_large]))
        # Lattices of less than this span would put nearly all large jumps at their last point.
        order = np.argsort(self._ranks)[::-1]
        running = np.cumsum(np.where(self._ranks > 0, rates, 0.0)[order])
        self.least_span = 0.0
        if running[-1:].any():
            self.least_span = float(self._ranks[order[np.searchsorted(running, 0.75 * running[-1])]])
        self._made: dict[tuple[float, int], Lattice] = {}

    @cached_property
    def _running(self) -> list[tuple[Floats, Floats]]:
        """For each line, the rate of its first 0, 1, 2, ... classes, and what each tilt adds to that."""
        added, rates = (
            added_rates(self._listed, self._theta, self.majorant.values),
            self._listed.classes["rate"],
        )
        with np.errstate(over="ignore"):
            return [
                (
                    np.r_[0.0, np.cumsum(rates[own])],
                    np.pad(np.cumsum(added[:, own], axis=1), ((0, 0), (1, 0))),
                )
                for own in self._own
            ]

    def must_favour_size(self, scale: float) -> bool:
        """For an overshoot, where the largest jumps are so far beyond `scale` that a mild tilt is too strong for them.

        Left untilted they would bound a chance well enough, but the far ones that hold the mean would never be drawn.
        """
        if not (self._favours_size and self.least_span):
            return False
        mild = np.searchsorted(self._theta[:-1], _MILD / (scale + self.common_mean))
        return not self.without_large().exponents[mild].sum() < 1

    def without_large(self) -> Lattice:
        return self.lattice(math.inf, STEPS)

    def lattice(self, span: float, least_step: int) -> Lattice:
        """Its last point is at `span`."""
        if (span, least_step) not in self._made:
            self._made[span, least_step] = self._make(span / STEPS, least_step)
        return self._made[span, least_step]

    def _make(self, spacing: float, least_step: int) -> Lattice:
        majorant, classes, rows = self.majorant, self._listed.classes, math.ceil(STEPS / least_step) + 1
        is_large = self._ranks > (least_step - 1) * spacing
        steps = np.where(is_large, np.clip(np.ceil(self._ranks / spacing), least_step, STEPS), 0).astype(
            np.int16
        )
        lines = np.zeros(len(self._own), LATTICE_LINE)
        exponents, rates = (np.empty((len(self._theta), len(lines))) for _ in range(2))
        for k, (own, (rate, added)) in enumerate(zip(self._own, self._running, strict=True)):
            others = int(np.count_nonzero(~is_large[own]))
            # A factor of variance c multiplies the chance of n jumps by (1 + c)(1 + 2c)..., which is below favour^n.
            favour = math.exp(np.log1p(self._listed.lines["contagion"][k] * np.arange(rows - 1)).mean())
            lines[k] = own.start + others, classes["rate"][own][others:].sum(), favour
            exponents[:, k], rates[:, k] = (
                majorant.small_exponents[:, k] + added[:, others],
                rate[others] + added[:, others],
            )

        weights = np.where(is_large, classes["rate"] * lines["favour"][classes["line"]], 0.0)
        if self._favours_size:
            weights *= np.maximum(majorant.values / (STEPS * spacing), 1.0)
        total = float(weights.sum())
        sums = np.zeros((rows if total else 1, STEPS + 1))
        sums[0, 0] = 1.0
        if total:
            sums[1] = np.bincount(steps, weights, STEPS + 1) / total
            fill_sums(sums)
        order = np.argsort(steps, kind="stable").astype(np.int32)
        starts = np.searchsorted(steps[order], np.arange(STEPS + 2)).astype(np.int32)
        terms = (
            majorant.number,
            majorant.constant,
            spacing if total else 1.0,
            least_step,
            total,
            0,
            0,
            self._favours_size,
        )
        return Lattice(np.array(terms, LATTICE), lines, steps, order, starts, sums, exponents, rates)
