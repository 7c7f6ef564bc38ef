"""What an estimator sees of a Lévy question."""

import dataclasses
import math

import numpy as np
import pytest
from scipy import stats

import bigjump
from bigjump import InputError
from bigjump.estimators.custom import view
from bigjump.estimators.custom.view import view_of
from bigjump.levy.events import Passage
from bigjump.spec import load_spec

LOMAX = {"kind": "lomax", "rate": 0.5, "alpha": 2.5}
PROCESS = {
    "sweep": {"n": 10},
    "process": {"sigma": 0.5, "mean": -1, "jumps": [LOMAX | {"side": "up"}]},
    "event": {"kind": "ruin", "a": 2, "b": 1.5, "horizon": 3},
}
INSURER = {"insurer": {"capital": 10, "premium": 1, "horizon": 5, "claims": [LOMAX]}}


def seen(spec):
    return view_of(load_spec(spec).cells[0].problem)


def jumps_of(*parts):
    return seen(PROCESS | {"process": {"jumps": [part | {"side": "up"} for part in parts]}}).up


def test_the_view_is_in_the_processes_own_units_and_read_only():
    problem = seen(PROCESS)
    assert (problem.n, problem.horizon, problem.level, problem.cap, problem.strict) == (10, 30, 20, 15, False)
    assert (problem.mean, problem.sigma, problem.up.rate, bool(problem.down)) == (-1, 0.5, 0.5, False)
    assert problem.up.tail(3) == 0.5 / 32 and problem.down.tail(3) == 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.level = 1
    problem = seen(INSURER)
    assert (problem.horizon, problem.level, problem.cap, problem.strict) == (5, 10, math.inf, True)
    assert (problem.mean, problem.drift) == pytest.approx((1 / 3 - 1, -1), rel=1e-11, abs=0)


@pytest.mark.parametrize(
    "spec",
    [
        PROCESS | {"event": {"kind": "barrier", "a": 1, "b": 1}},
        {"insurer": INSURER["insurer"] | {"monitoring": "end"}},
        "examples/option.toml",
    ],
)
def test_a_question_with_more_to_it_is_refused(spec):
    with pytest.raises(InputError, match="has more to it"):
        seen(spec)


def test_a_term_that_the_view_does_not_list_is_refused_unless_it_has_its_default(monkeypatch):
    monkeypatch.setitem(view._EXPRESSED, Passage, view._EXPRESSED[Passage] - {"strict"})
    with pytest.raises(InputError, match="its strict"):
        seen(INSURER)


@pytest.mark.parametrize(
    ("part", "low", "high", "survival"),
    [
        (LOMAX, 0, math.inf, lambda x: (1 + x) ** -2.5),
        (LOMAX, 1e80, math.inf, lambda x: (x / 1e80) ** -2.5),
        (LOMAX | {"scale": 1e-40}, 0, 1e-40, lambda x: (1 + x / 1e-40) ** -2.5),
        ({"kind": "exponential", "rate": 2, "scale": 3}, 1500, math.inf, lambda x: np.exp(-x / 3)),
        ({"kind": "stable", "weight": 1, "alpha": 1.5}, 1e-30, 1e-29, lambda x: x**-1.5),
        (
            {"kind": "scipy", "rate": 1, "distribution": "lognorm", "parameters": {"s": 2}},
            0,
            50,
            stats.lognorm(2).sf,
        ),
        (LOMAX, np.geomspace(1, 1e9, 20_000), math.inf, lambda x: (1 + x) ** -2.5),
    ],
)
def test_sizes_follow_their_law(part, low, high, survival):
    sizes = jumps_of(part).sample(np.random.default_rng(1), 20_000, low, high)
    shares = (survival(sizes) - survival(high)) / (survival(low) - survival(high))
    # Inversion takes one uniform number for each size, so the table's error shows without any statistics.
    assert shares == pytest.approx(1 - np.random.default_rng(1).random(20_000), abs=1e-8)


def test_atoms_are_sampled_with_their_masses_and_the_range_is_open_above():
    jumps = jumps_of({"kind": "empirical", "rate": 1, "sizes": [1, 2, 2, 4]})
    sizes = jumps.sample(np.random.default_rng(1), 30_000, 1, 4)
    assert set(sizes) == {1, 2} and (sizes == 2).mean() == pytest.approx(
        2 / 3, abs=4 * (2 / 9 / 30_000) ** 0.5
    )


@pytest.mark.parametrize("alpha", [1.05, 2.5, 30])
def test_the_integrated_tail_keeps_its_digits(alpha):
    heights = jumps_of(LOMAX | {"alpha": alpha}).integrated()
    x = np.r_[0, np.geomspace(1e-20, 10.0 ** min(250 / alpha, 230), 500)]
    assert heights.tail(x) == pytest.approx(0.5 * (1 + x) ** (1 - alpha) / (alpha - 1), rel=1e-8, abs=0)


def test_what_cannot_be_sampled_is_refused():
    rng = np.random.default_rng(1)
    with pytest.raises(InputError, match="infinitely many small jumps"):
        jumps_of({"kind": "stable", "weight": 1, "alpha": 1.5}).sample(rng, 5)
    with pytest.raises(InputError, match="no jumps to sample"):
        seen(PROCESS).down.sample(rng, 5)
    assert seen(PROCESS).down.sample(rng, 0).size == 0


def test_a_wrong_answer_to_a_levy_question_is_flagged_even_alone():
    bigjump.estimator("mine")(lambda problem, rng, count: rng.random(count))
    summary = bigjump.run(INSURER | {"algorithms": {"mine": {}}})
    assert not summary["trusted"].item() and "the estimate is too high" in summary["flags"].item()
