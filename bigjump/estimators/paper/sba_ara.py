"""The paper's Algorithm 3."""

import math
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.estimators.common import levels, truncation
from bigjump.estimators.common.cost import MOST_JUMPS
from bigjump.estimators.common.crossing import Crossing
from bigjump.estimators.common.truncation import Truncation
from bigjump.estimators.paper import forcing
from bigjump.estimators.paper.base import PAPER_RHO, PaperMethod, Rest, least_mu
from bigjump.estimators.paper.forcing import Forcing
from bigjump.levy.base import Fraction, Positive
from bigjump.levy.events import Problem
from bigjump.tasks.method import Condition

_PAPER_KAPPA, _PAPER_R = 0.5, 1.5
# Finite cost needs rho < kappa^beta, and finite variance rho > kappa^(1 - beta/2).
_HIGHEST_UNBIASED_BETA = 2 / 3
_ACTIVE_RHO = 0.75
_FIRST_BIAS, _LAST_BIAS = 1e-2, 1e-3
_MOST_LEVELS = 400
_REMEDY = "leave out kappa, r, rho and cutoff for defaults that suit the process, or use guided"


class _Schedule(NamedTuple):
    cutoffs: Floats  # kappa_{n,m} for m = 1, 2, ...; later levels only add sticks
    truncation: Truncation


class SbaAra(PaperMethod):
    """Algorithm 2 with jumps below kappa^m / n^r replaced by Brownian motion at level m (Asmussen-Rosiński).

    With finitely many jumps the defaults are the paper's. Otherwise they come from the Blumenthal-Getoor index
    beta; from beta = 2/3 on, the levels stop at `cutoff` and the cell is marked as truncated.
    """

    name = "sba-ara"
    stream_version = 3

    kappa: Fraction | None = None
    r: Positive | None = None
    cutoff: Positive | None = None

    def survival(self, problem: Problem) -> float:
        return self._rates(Crossing.of(problem))[0]

    def cost(self, big: Forcing) -> float:
        counts = Crossing.of(big.problem).jump_counts(self._schedule(big).cutoffs)
        reached = self.survival(big.problem) ** np.arange(len(counts))
        cost = self.stick_count(big) * (2 + 4 * reached.sum()) + 2 * reached @ np.diff(counts, prepend=0.0)
        self.affordable(float(cost), _REMEDY)
        if counts[-1] > 10 * MOST_JUMPS:
            raise InputError(
                f"sba-ara's deepest level would need about {counts[-1]:.2g} jumps in one replicate, and the limit "
                f"is {10 * MOST_JUMPS:.0e}; {_REMEDY}"
            )
        return float(cost)

    def rest(self, big: Forcing) -> Rest:
        from bigjump.estimators.paper.exact import LAW

        schedule = self._schedule(big)
        tables = levels.coupled(Crossing.of(big.problem), list(schedule.cutoffs), *big.limits)
        return Rest(*tables, np.empty(0, LAW), schedule.truncation)

    def conditions(self, problem: Problem) -> list[Condition]:
        crossing, schedule = Crossing.of(problem), self._schedule(forcing.chosen(problem, self.gamma))
        kappa, room, mu = self._rates(crossing)[1], 2 - crossing.small_index, least_mu(problem)
        r = self.r or math.log(kappa / (schedule.cutoffs[0] or 1e-300)) / math.log(max(problem.n, 2))
        least_r, least_d = max(2, mu - 1), max(2, 2 * mu - 1)
        return [
            (f"kappa^(2 - beta) = {kappa**room:.3g} is below 1/2", kappa**room < 0.5),
            (f"r (2 - beta) = {r * room:.3g} exceeds max(2, mu - 1) = {least_r:.3g}", r * room > least_r),
            (f"d = {self.d:g} exceeds max(2, 2 mu - 1) = {least_d:.3g}", self.d > least_d),
            ("the levels go on without a cutoff", schedule.truncation == truncation.EXACT),
            *super().conditions(problem),
        ]

    def _rates(self, crossing: Crossing) -> tuple[float, float]:
        """rho and kappa."""
        beta = crossing.small_index
        if crossing.finitely_active:
            return self.rho or PAPER_RHO, self.kappa or _PAPER_KAPPA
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

    def _schedule(self, big: Forcing) -> _Schedule:
        crossing = Crossing.of(big.problem)
        kappa = self._rates(crossing)[1]
        if crossing.finitely_active or self.r:
            first = kappa * crossing.horizon ** -(self.r or _PAPER_R)
        else:
            first = truncation.for_bias(crossing, _FIRST_BIAS).cutoff
        cutoffs = max(min(first, big.threshold), 1e-100) * kappa ** np.arange(_MOST_LEVELS, dtype=np.float64)

        if self.cutoff is not None:
            last = marked = truncation.at(crossing, min(self.cutoff, big.threshold))
        elif crossing.finitely_active:
            # Stop where all the remaining jumps together are lost in rounding, and draw those as they are.
            cutoffs = cutoffs[cutoffs * math.sqrt(crossing.jumps(0.0)) > 1e-16 * crossing.level]
            last = marked = truncation.EXACT
        else:
            unbiased = crossing.small_index < _HIGHEST_UNBIASED_BETA
            last = truncation.for_bias(
                crossing, truncation.NEGLIGIBLE if unbiased else _LAST_BIAS, MOST_JUMPS
            )
            last = truncation.within(crossing, last, float(cutoffs[0]))
            marked = last.reported() if unbiased else last
        return _Schedule(np.r_[cutoffs[cutoffs > last.cutoff], last.cutoff], marked)
