"""The paper's Algorithm 3."""

import math
from typing import NamedTuple

import numpy as np

from bigjump.errors import InputError
from bigjump.levy.base import Floats, Fraction, Positive
from bigjump.levy.events import Problem
from bigjump.tasks import levels, truncation
from bigjump.tasks.crossing import Crossing
from bigjump.tasks.paper import PAPER_RHO, PaperMethod, Rest

_PAPER_KAPPA, _PAPER_R = 0.5, 1.5
# Finite cost needs rho < kappa^beta, and finite variance rho > kappa^(1 - beta/2).
_HIGHEST_UNBIASED_BETA = 2 / 3
_ACTIVE_RHO = 0.75
_FIRST_BIAS, _LAST_BIAS = 1e-2, 1e-3
_MOST_JUMPS = 1e9  # in the deepest level: a few seconds
_MOST_LEVELS = 400
_REMEDY = "leave out kappa, r, rho and cutoff for defaults that suit the process, or use guided"


class _Schedule(NamedTuple):
    rho: float
    kappa: float
    cutoffs: Floats  # kappa_{n,m} for m = 1, 2, ...; later levels only add sticks
    truncation: truncation.Truncation


class SbaAra(PaperMethod):
    """Algorithm 2 with jumps below kappa^m / n^r replaced by Brownian motion at level m (Asmussen-Rosiński).

    With finitely many jumps the defaults are the paper's. Otherwise they come from the Blumenthal-Getoor index
    beta; from beta = 2/3 on, the levels stop at `cutoff` and the cell is marked as truncated.
    """

    name = "sba-ara"
    stream_version = 1

    kappa: Fraction | None = None
    r: Positive | None = None
    cutoff: Positive | None = None

    def assess(self, problem: Problem) -> float:
        crossing, schedule = Crossing.of(problem), self._schedule(problem)
        counts = crossing.horizon * (
            crossing.up.tail(schedule.cutoffs) + crossing.down.tail(schedule.cutoffs)
        )
        reached = schedule.rho ** np.arange(len(counts))
        sticks = self.stick_count(problem, schedule.rho)
        cost = sticks * (2 + 4 * reached.sum()) + 1.7 * reached @ np.diff(counts, prepend=0.0)
        return self.affordable(float(cost), _REMEDY)

    def survival(self, problem: Problem) -> float:
        return self._schedule(problem).rho

    def conditions(self, problem: Problem) -> list[tuple[str, bool | None]]:
        schedule, mu = self._schedule(problem), self.least_mu(problem)
        room = 2 - Crossing.of(problem).small_index
        r = self.r or math.log(schedule.kappa / (schedule.cutoffs[0] or 1e-300)) / math.log(max(problem.n, 2))
        least_r, least_d = max(2, mu - 1), max(2, 2 * mu - 1)
        return [
            (f"kappa^(2 - beta) = {schedule.kappa**room:.3g} is below 1/2", schedule.kappa**room < 0.5),
            (f"r (2 - beta) = {r * room:.3g} exceeds max(2, mu - 1) = {least_r:.3g}", r * room > least_r),
            (f"d = {self.d:g} exceeds max(2, 2 mu - 1) = {least_d:.3g}", self.d > least_d),
            ("the levels go on without a cutoff", schedule.truncation == truncation.EXACT),
            *super().conditions(problem),
        ]

    def rest(self, problem: Problem) -> Rest:
        from bigjump.tasks.kernels.exact import LAW

        schedule = self._schedule(problem)
        tables = levels.coupled(Crossing.of(problem), list(schedule.cutoffs), *self.limits(problem))
        return Rest(schedule.rho, *tables, np.empty(0, LAW), schedule.truncation)

    def _schedule(self, problem: Problem) -> _Schedule:
        crossing, threshold = Crossing.of(problem), self.threshold(problem)
        finite = crossing.jumps(0.0) < math.inf
        rho, kappa = (self.rho or PAPER_RHO, self.kappa or _PAPER_KAPPA) if finite else self._rates(crossing)
        if finite or self.r:
            first = kappa * crossing.horizon ** -(self.r or _PAPER_R)
        else:
            first = truncation.for_bias(crossing, _FIRST_BIAS).cutoff
        cutoffs = max(min(first, threshold), 1e-100) * kappa ** np.arange(_MOST_LEVELS, dtype=np.float64)

        if self.cutoff is None and finite:
            # Stop where all the remaining jumps together are lost in rounding, and draw those as they are.
            seen = cutoffs * math.sqrt(crossing.jumps(0.0)) > 1e-16 * crossing.level
            return _Schedule(rho, kappa, np.r_[cutoffs[seen], 0.0], truncation.EXACT)
        if self.cutoff is not None:
            last = truncation.at(crossing, min(self.cutoff, threshold))
        else:
            target = truncation.NEGLIGIBLE if crossing.small_index < _HIGHEST_UNBIASED_BETA else _LAST_BIAS
            last = truncation.for_bias(crossing, target, _MOST_JUMPS)
            if cutoffs[0] < last.cutoff:
                last = truncation.at(crossing, float(cutoffs[0]))
        marked = (
            last.reported() if crossing.small_index < _HIGHEST_UNBIASED_BETA and not self.cutoff else last
        )
        return _Schedule(rho, kappa, np.r_[cutoffs[cutoffs > last.cutoff], last.cutoff], marked)

    def _rates(self, crossing: Crossing) -> tuple[float, float]:
        """rho and kappa under infinite activity."""
        beta = crossing.small_index
        if beta >= _HIGHEST_UNBIASED_BETA or self.cutoff:
            return self.rho or _ACTIVE_RHO, self.kappa or _PAPER_KAPPA
        power = (beta + 1 - beta / 2) / 2  # rho = kappa^power lies midway between its two bounds
        rho = self.rho or (self.kappa**power if self.kappa else _ACTIVE_RHO)
        kappa = self.kappa or rho ** (1 / power)
        if rho >= kappa**beta:
            raise InputError(
                f"rho = {rho:g} gives sba-ara an infinite expected cost: with beta = {beta:g} it must be below "
                f"kappa^beta = {kappa**beta:.3g}; set rho = {kappa**power:.2g}, or {_REMEDY}"
            )
        return rho, kappa
