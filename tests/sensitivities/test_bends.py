"""Derivatives beside a narrow bend. A formula plus normal noise stands in for the samplers."""

import math
from functools import cache

import numpy as np
import pytest

from tests.support.bends import CASES, true_derivatives
from tests.support.derivatives import noisy_finding, surroundings


@pytest.mark.parametrize("name", CASES)
def test_the_error_holds_a_bend_that_the_estimates_cannot_show(name):
    (spec, key, answer), order, step, most = CASES[name]
    room, answer = surroundings(spec, key, second=order == 2).room, cache(answer)
    truths = true_derivatives(answer, room, step)[:order]
    for seed in range(2):
        found = noisy_finding(room, answer, seed, order)
        assert not found.doubts
        assert (np.abs(found.derivatives[1 : order + 1] - truths) < 4 * found.errors[1 : order + 1]).all()
        assert found.errors[1] < most * abs(truths[0])


def test_a_slope_that_claims_too_small_to_measure_decide_is_doubted():
    claims = [{"kind": "exponential", "rate": 1, "scale": scale} for scale in (1e-6, 1)]
    book = {"capital": 0, "premium": 2, "horizon": math.inf, "claims": claims}
    assert surroundings({"insurer": book}, "capital").room.singular
    assert not surroundings({"insurer": book | {"capital": 1}}, "capital").room.singular


@pytest.mark.parametrize(("end", "is_doubted"), [(2, True), (2.5, False)])
def test_so_is_one_on_a_step_that_is_narrower_than_the_lattices_blur(end, is_doubted):
    """Rises of 1.2 and 1.9 and a drop of 5.1 end at -2, give or take 0.01."""
    jumps = [{"kind": "exponential", "side": "both", "rate": 0.25, "scale": 1.5}]
    fixed = (("up", 0.03, 1.2), ("up", 0.03, 1.9), ("down", 0.0025, 5.1))
    jumps += [
        {"kind": "empirical", "side": side, "rate": rate, "sizes": [size]} for side, rate, size in fixed
    ]
    event = {"kind": "barrier", "a": 2.9, "b": end, "monitoring": 4}
    spec = {"process": {"sigma": 0.01, "mean": 0.08025, "jumps": jumps}, "event": event}
    assert surroundings(spec, "b").room.singular == is_doubted


def test_and_one_on_such_a_step_where_the_drift_makes_the_way_back():
    """A rise of 3 is over the level at the first date alone, and the drift of -4 then ends at -1."""
    jumps = [
        {"kind": "empirical", "rate": 1e-6, "sizes": [3]},
        {"kind": "exponential", "rate": 1e-3, "scale": 1.5},
    ]
    process = {"sigma": 0.01, "mean": -3.998497, "jumps": [each | {"side": "up"} for each in jumps]}
    event = {"kind": "barrier", "a": 1.5, "b": 1.002, "monitoring": 4}
    assert surroundings({"process": process, "event": event}, "b").room.singular


@pytest.mark.parametrize(
    ("book", "least"),
    [
        ({"capital": 4, "premium": 1.25, "horizon": 20, "treaty": {"retention": 4, "loading": 0.3}}, 1),
        ({"capital": 0, "premium": 1.1e6, "horizon": 1, "claims": {"kind": "exponential", "rate": 1e6}}, 0.3),
        (
            {
                "capital": 5e5,
                "premium": 1.1e6,
                "horizon": 1,
                "contagion": 0.05,
                "claims": {"kind": "exponential", "rate": 1e6},
            },
            1e5,
        ),
    ],
    ids=["on a kink", "on an edge", "contagion"],
)
def test_a_smooth_answer_keeps_a_long_step(book, least):
    room = surroundings({"insurer": {"claims": {"kind": "exponential", "rate": 1}} | book}, "capital").room
    assert room.step > least and not room.singular
