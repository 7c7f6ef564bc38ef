"""The `guided` estimator."""

import math

from bigjump.levy.events import Problem
from bigjump.tasks.crossing import Crossing
from bigjump.tasks.method import Method, Prepared
from bigjump.tasks.streams import identity

# With a relative variance up to this, the sampler for big jumps is taken without planning the other.
_GOOD_ENOUGH = 20.0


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
        from bigjump.tasks import mecke, tilted

        crossing = Crossing.of(problem)
        piloted = mecke.plan(crossing, identity(problem, self))
        if piloted and piloted.relative_variance <= _GOOD_ENOUGH:
            return piloted.prepared
        prepared, bound = tilted.plan(crossing)
        if piloted:
            # A bounded replicate has a second moment of at most its bound times its mean.
            work = piloted.relative_variance * piloted.prepared.facts.cost
            if work < bound / piloted.mean * prepared.facts.cost:
                return piloted.prepared
        return prepared
