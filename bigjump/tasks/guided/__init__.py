"""The `guided` estimator."""

import math

from bigjump.levy.events import Problem
from bigjump.tasks.common.crossing import Crossing
from bigjump.tasks.method import Method, Prepared
from bigjump.tasks.streams import identity

_PRICE_OF_BIAS = 10.0  # how much more work an unbiased sampler may take than a truncated one


class Guided(Method):
    """Choose the sum of the big jumps, in proportion to what it contributes. It has nothing to set.

    Two samplers do that. One integrates the largest jump out and costs the same at every n; it is used where
    bounds and a pilot show that big jumps cause the event. The other tilts the rest of the process, walks every
    jump, and is bounded whatever the cause.
    """

    name = "guided"
    stream_version = 1

    def assess(self, problem: Problem) -> float:
        crossing = Crossing.of(problem)
        far = crossing.level / 4
        heavy = crossing.up.tail_index < math.inf and crossing.jumps(far) < 1
        quiet = (
            crossing.sigma * math.sqrt(crossing.horizon) < far and crossing.mean * crossing.horizon < 3 * far
        )
        return 300.0 if heavy and quiet else 50 + 10 * min(crossing.jumps(crossing.level / 1e4), 1e4)

    def build(self, problem: Problem) -> Prepared:
        from bigjump.tasks.guided import mecke, tilted

        crossing = Crossing.of(problem)
        piloted = mecke.plan(crossing, identity(problem, self))
        if piloted and piloted.work < tilted.least_work(crossing):
            return piloted.prepared
        prepared, bound = tilted.plan(crossing)
        if piloted is None:
            return prepared
        # A replicate in [0, bound] has a relative variance of at most bound / mean - 1, and as a rule half that.
        work = (bound / piloted.mean - 1) / 2 * prepared.facts.cost
        if prepared.facts.cutoff and not piloted.prepared.facts.cutoff:
            work *= _PRICE_OF_BIAS
        return piloted.prepared if piloted.work < work else prepared
