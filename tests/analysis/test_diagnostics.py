"""The guard that rests on a sampler's bounds, and not on its samples alone."""

import numpy as np
import pytest

from bigjump.analysis import diagnostics
from bigjump.pipeline import stopping
from bigjump.storage.format import moments
from bigjump.storage.format.cells import CellState
from tests.support.hard import SLOW
from tests.support.sampling import answer

HEALTHY = 1e-9 * np.random.default_rng(1).exponential(size=10_000)


def doubts(samples, most=1.0, **facts):
    state = CellState("", "guided", 2, False, (), len(samples), None, facts=facts)
    error = max(samples.std(ddof=1) / np.sqrt(len(samples)), diagnostics.unseen(len(samples), state))
    return " | ".join(diagnostics.doubts(moments.chunk(samples), state, error, most))


def test_healthy_samples_are_doubted_while_their_bound_leaves_room_for_much_more():
    assert not doubts(HEALTHY, bound=2e-8)
    assert "can have missed" in doubts(HEALTHY, bound=1e-5)


def test_a_precision_does_not_stop_them_until_it_no_longer_does():
    assert stopping.next_checkpoint(moments.chunk(HEALTHY), 0.05, {"bound": 2e-8}) is None
    assert stopping.next_checkpoint(moments.chunk(HEALTHY), 0.05, {"bound": 1e-5}) > len(HEALTHY)


@pytest.mark.parametrize(
    ("samples", "facts", "words"),
    [
        (1.26e9 * HEALTHY, {}, "above 1"),
        (HEALTHY, {"upper": 0.9e-9}, "at most 9e-10"),
        (HEALTHY, {"lower": 1e-7}, "at least 1e-07"),
    ],
)
def test_an_estimate_against_what_is_known_is_never_trusted(samples, facts, words):
    assert words in doubts(samples, **facts)


def test_a_price_may_exceed_one():
    assert not doubts(1e10 * HEALTHY, most=np.inf)


def test_equal_samples_get_the_error_that_their_bound_allows():
    found = answer(
        {"process": {"mean": 7.0, "sigma": 1.0}, "event": {"kind": "ruin", "a": 1.0}}, replicates=10_000
    )
    assert (found.mean, found.std_error, found.trusted) == (1.0, pytest.approx(3e-4, rel=1e-6, abs=0), True)


def test_too_few_replicates_of_a_hard_case_are_not_trusted():
    found = answer(SLOW["cgmy-barrier"].spec, replicates=200)
    assert not found.trusted
    assert "can have missed" in found.flags
