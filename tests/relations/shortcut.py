"""What `bigjump.run` would show of one cell, without its store and its Dataset, which cost more than the cell does."""

import json
import math
import time
from concurrent.futures import CancelledError
from functools import lru_cache
from types import SimpleNamespace

from bigjump.analysis import diagnostics, statistics
from bigjump.spec import load_spec
from bigjump.storage.format import moments
from bigjump.tasks import draw, prepare
from tests.relations.pairs import Shown, TooSlowError

_MOST_COST = 2e4  # draws for a replicate
_MOST_SECONDS = 5.0  # of CPU time to prepare a cell


@lru_cache(maxsize=16)
def _prepared(text):
    """The pairs of a case share their reference. They draw from it with different seeds."""
    (cell,) = load_spec(json.loads(text)).cells
    deadline = time.process_time() + _MOST_SECONDS
    try:
        return cell, prepare(cell.problem, cell.method, lambda: time.process_time() > deadline)
    except CancelledError:
        raise TooSlowError from None


def directly(spec, seed, replicates):
    cell, sampler = _prepared(json.dumps(spec, sort_keys=True))
    if sampler.facts.cost > _MOST_COST:
        raise TooSlowError
    found, facts = moments.chunk(draw(sampler, seed, 0, replicates)[0]), sampler.facts._asdict()
    mean = float(found["mean"])
    if facts["exact"] and not found["m2"]:
        return Shown(mean, 0.0, facts["bias"], True)
    state = SimpleNamespace(facts=facts, facts_by_version={0: facts}, earlier_facts={}, exact_bound=False)
    error = float(statistics.finalise(found)["std_error"])
    unseen = diagnostics.unseen(replicates, state)
    if found["nonzero"] and unseen and not error > unseen:
        error = unseen
    most = 1.0 if cell.problem.is_probability else math.inf
    return Shown(mean, error, facts["bias"], not any(diagnostics.doubts(found, state, error, most)))
