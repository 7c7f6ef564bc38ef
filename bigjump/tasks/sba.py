"""The paper's Algorithm 2."""

import math
from dataclasses import replace

import numpy as np

from bigjump.errors import InputError
from bigjump.levy.events import Problem
from bigjump.levy.measure import Component, Measure, TemperedLaw
from bigjump.tasks import levels, truncation
from bigjump.tasks.crossing import Crossing
from bigjump.tasks.paper import PAPER_RHO, PaperMethod, Rest


class Sba(PaperMethod):
    """Force l* jumps above n gamma, and debias a stick-breaking approximation of the supremum between them.

    It needs exact increments of the process without its big jumps, and is then unbiased.
    """

    name = "sba"
    stream_version = 1

    def assess(self, problem: Problem) -> float:
        laws = [law for _, law, _, _ in self._exact_parts(problem)]
        parts = sum(
            law.weight * law.decay**law.beta / (law.beta * (1 - law.beta)) for law in laws if 0 < law.beta < 1
        )
        sticks = self.stick_count(problem, self.survival(problem))
        cost = (
            sticks * (5 + 40 * len(laws)) + 1.7 * _finite_part(problem).jumps(0.0) + 100 * problem.n * parts
        )
        return self.affordable(cost, "use guided, whose cost does not grow with n, or a smaller rho and d")

    def survival(self, problem: Problem) -> float:
        return self.rho or PAPER_RHO

    def conditions(self, problem: Problem) -> list[tuple[str, bool | None]]:
        least = max(2.0, self.least_mu(problem))
        return [
            (f"d = {self.d:g} exceeds max(2, mu) = {least:.3g}", self.d > least),
            *super().conditions(problem),
        ]

    def rest(self, problem: Problem) -> Rest:
        from bigjump.tasks.kernels.exact import LAW

        jumps, pairs = levels.coupled(_finite_part(problem), [0.0], *self.limits(problem))
        parts = self._exact_parts(problem)
        pairs["drift"] -= sum(
            sign * part.moment(1, 0.0, math.inf) for part, law, sign, _ in parts if law.beta < 1
        )
        exact = np.array([(sign, *law, limit) for _, law, sign, limit in parts], LAW)
        return Rest(self.survival(problem), jumps, pairs, exact, truncation.EXACT)

    def _exact_parts(self, problem: Problem) -> list[tuple[Component, TemperedLaw, float, float]]:
        """Each infinitely active component with its law, its direction and the size at which it is cut off."""
        found = []
        sides = problem.process.up, problem.process.down
        for measure, sign, limit in zip(sides, (1.0, -1.0), self.limits(problem), strict=True):
            for part in measure.components:
                if part.activity < math.inf:
                    continue
                law = part.exact_law
                if law is None or not (
                    law.beta == 0 or (limit == math.inf and (law.beta < 1 or law.decay == 0))
                ):
                    raise InputError(
                        f'sba has no exact sampler for {part.side}ward jumps of kind = "{part.kind}" under the '
                        f"{problem.event.kind} event; use guided, sba-ara or crude"
                    )
                found.append((part, law, sign, limit))
        return found


def _finite_part(problem: Problem) -> Crossing:
    crossing = Crossing.of(problem)
    up, down = (
        Measure(tuple(part for part in side.components if part.activity < math.inf))
        for side in (crossing.up, crossing.down)
    )
    return replace(crossing, up=up, down=down)
