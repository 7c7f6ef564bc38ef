"""The paper's Algorithm 2."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bigjump.errors import InputError
from bigjump.estimators.common import levels, truncation
from bigjump.estimators.common.crossing import Crossing
from bigjump.estimators.paper.base import PAPER_RHO, PaperMethod, Rest, least_mu
from bigjump.estimators.paper.forcing import Forcing, paper_event
from bigjump.levy.events import Problem
from bigjump.levy.measure import Component, Measure, TemperedLaw
from bigjump.tasks.method import Condition


class _ExactPart(NamedTuple):
    """An infinitely active component, its direction, and the size from which its jumps are big."""

    component: Component
    law: TemperedLaw
    sign: float
    limit: float


class Sba(PaperMethod):
    """Force l* jumps above n gamma, and debias a stick-breaking approximation of the supremum between them.

    It needs exact increments of the process without its big jumps, and is then unbiased.
    """

    name = "sba"
    stream_version = 3

    def survival(self, problem: Problem) -> float:
        return self.rho or PAPER_RHO

    def cost(self, big: Forcing) -> float:
        parts, time = _exact_parts(big), Crossing.of(big.problem).horizon
        cost = self.stick_count(big) * (5 + 40 * len(parts)) + 2 * _finite_part(big.problem).jumps(0.0)
        for _, (weight, beta, decay), _, limit in parts:
            if beta == 0:  # jumps are broken off the total until it is below the limit
                cost += 12 * time * weight * math.log(max(time * weight / (decay * limit), 1.0))
            elif beta < 1:  # tempering is by rejection
                cost += 100 * time * weight * decay**beta / (beta * (1 - beta))
        return self.affordable(cost, "use guided, whose cost does not grow with n, or a lower rho")

    def rest(self, big: Forcing) -> Rest:
        from bigjump.estimators.paper.exact import LAW

        jumps, pairs = levels.coupled(_finite_part(big.problem), [0.0], *big.limits)
        parts = _exact_parts(big)
        # The drift has these parts compensated below one size. Stable increments are drawn with all their jumps
        # compensated, and the others with none.
        truncation_size = big.problem.process.drift.truncation
        for component, law, sign, _ in parts:
            if law.beta < 1:
                pairs["drift"] -= sign * component.moment(1, 0.0, truncation_size)
            else:
                pairs["drift"] += sign * component.moment(1, truncation_size, math.inf)
        exact = np.array([(part.sign, *part.law, part.limit) for part in parts], LAW)
        return Rest(jumps, pairs, exact, truncation.EXACT)

    def conditions(self, problem: Problem) -> list[Condition]:
        least = max(2.0, least_mu(problem))
        return [
            (f"d = {self.d:g} exceeds max(2, mu) = {least:.3g}", self.d > least),
            *super().conditions(problem),
        ]


def _exact_parts(big: Forcing) -> list[_ExactPart]:
    found, process = [], big.problem.process
    for measure, sign, limit in zip((process.up, process.down), (1.0, -1.0), big.limits, strict=True):
        for part in measure.components:
            if part.activity < math.inf:
                continue
            law = part.exact_law
            if law is None or not (law.beta == 0 or (limit == math.inf and (law.beta < 1 or law.decay == 0))):
                raise InputError(
                    f'sba has no exact sampler for {part.side}ward jumps of kind = "{part.kind}" under the '
                    f"{paper_event(big.problem).kind} event; use guided, sba-ara or crude"
                )
            found.append(_ExactPart(part, law, sign, limit))
    return found


def _finite_part(problem: Problem) -> Crossing:
    crossing = Crossing.of(problem)
    up, down = (
        Measure(tuple(part for part in side.components if part.activity < math.inf))
        for side in (crossing.up, crossing.down)
    )
    return replace(crossing, up=up, down=down)
