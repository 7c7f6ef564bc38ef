"""The paper's algorithms and crude against true values, and each correction of the printed pseudocode."""

import pytest

from bigjump import InputError
from bigjump.estimators import METHODS
from tests.support.reference import cases
from tests.support.sampling import (
    LOMAX,
    PAPER_SETTINGS,
    assert_estimates,
    barrier,
    brownian_ruin,
    problem_of,
    ruin,
    sampler_of,
    samples_of,
)
from tests.support.solver import true_probability

PAPER = ruin(200, 2.0, 1.15, jumps=[LOMAX], sigma=1.0)


def test_sba_has_the_true_mean_and_the_published_relative_error():
    """Also the cap at n b, and the sticks' intervals: as printed, every replicate would be 0."""
    case = cases("paper")[0]
    samples = samples_of(case, "sba", 400_000, **PAPER_SETTINGS["sba"])
    assert_estimates(samples, case["probability"], 0.02)
    assert samples.std() / samples.mean() == pytest.approx(
        case["published_relative_error"]["sba"], rel=0.15, abs=0
    )


@pytest.mark.parametrize(
    ("name", "method", "count", "precision"),
    [
        ("paper-small-n", "crude", 4_000_000, 0.025),
        ("uncentred", "sba", 300_000, 0.035),
        ("barrier-skewed", "crude", 2_000_000, 0.02),
        ("barrier", "sba", 300_000, 0.04),
        ("stable", "sba-ara", 800_000, 0.035),
        ("stable-down", "sba-ara", 300_000, 0.04),
    ],
)
def test_reference_cases(name, method, count, precision):
    (case,) = cases(name)
    assert_estimates(samples_of(case, method, count), case["probability"], precision)


ONE_SIDED = {"kind": "layered", "side": "up", "weight": 0.4, "beta": 0.5}
GAMMA = {"kind": "tempered", "side": "both", "weight": 0.5, "beta": 0.0, "decay": 0.5}
STABLE_DOWN = {"kind": "stable", "side": "down", "weight": 0.1}


@pytest.mark.parametrize(
    ("case", "method", "settings", "precision"),
    [
        # Coarse first levels, so that the answer rests on the coupled corrections and on their compensators.
        (ruin(10, 0.5, jumps=[ONE_SIDED]), "sba-ara", {"kappa": 0.6, "r": 0.01}, 0.012),
        (
            ruin(10, 0.5, 0.4, jumps=[LOMAX | {"side": "up", "rate": 3.0, "scale": 0.3}]),
            "sba-ara",
            {"r": 0.01, "rho": 0.7},
            0.015,
        ),
        (barrier(10, 0.3, 0.2, 0.1, jumps=[LOMAX], sigma=1.0), "sba-ara", {"rho": 0.8}, 0.02),
        (barrier(10, 0.3, 0.2, 0.1, jumps=[LOMAX, GAMMA]), "sba", {"rho": 0.8}, 0.02),
        (ruin(10, 1.0, 0.8, jumps=[LOMAX, STABLE_DOWN]), "sba", {"rho": 0.8}, 0.03),
        (ruin(10, 0.5, jumps=[LOMAX, GAMMA | {"side": "down", "beta": 0.5}]), "sba", {"rho": 0.8}, 0.015),
    ],
    ids=[
        "layered levels",
        "finite levels",
        "barrier levels",
        "variance gamma",
        "stable down",
        "tempered down",
    ],
)
def test_common_events_against_the_solver(case, method, settings, precision):
    truth, accuracy = true_probability(case)
    assert_estimates(
        samples_of(case, method, 300_000 if method == "sba-ara" else 60_000, **settings),
        truth,
        precision,
        accuracy,
    )


def test_the_level_is_reached_with_chance_rho_to_the_m_minus_one():
    """With one stick to start from, a third of the probability comes through the weights 1 / P(tau >= m)."""
    samples = samples_of(ruin(1, 1.0, sigma=1.0), "sba", 800_000, rho=0.75)
    assert_estimates(samples, brownian_ruin(1, 1.0), 0.005)
    assert samples[samples > 1].sum() > 0.2 * samples.sum()


def test_the_chance_of_the_forced_jumps_keeps_its_digits():
    """One minus a sum of Poisson terms would be 0 here."""
    case = ruin(1000, 2.0, 1.9, jumps=[LOMAX | {"rate": 1e-9}], sigma=0.1)
    expected = 1000 * 1e-9 * 51**-1.6
    assert sampler_of(case, "sba", gamma=0.05).model.big.forced_chance == pytest.approx(
        expected**2 / 2, rel=1e-8, abs=0
    )


def test_taking_out_big_jumps_leaves_the_drift_alone():
    """Between Pareto jumps of mean 0.1 * 1.45 / 0.45 a unit of time, a process of that mean stands still."""
    (case,) = cases("uncentred")
    assert sampler_of(case, "sba").model.pairs["drift"][0] == pytest.approx(0.0, abs=1e-12)


def test_a_gamma_that_leaves_much_out_is_cautioned_against_and_the_default_is_not():
    (case,) = cases("barrier-skewed")
    assert "lower gamma" in sampler_of(case, "sba", gamma=0.25).facts.caution
    assert not sampler_of(case, "sba").facts.caution
    assert not sampler_of(PAPER, "sba", gamma=0.25).facts.caution


def test_jumps_that_do_not_cause_the_event_are_not_forced():
    """Forcing one would give a tight interval around the 1e-9 of the probability that has it."""
    case = ruin(9, 1.0, jumps=[LOMAX | {"rate": 1e-12}], sigma=1.0)
    assert_estimates(samples_of(case, "sba", 200_000, gamma=0.5), brownian_ruin(9, 1.0), 0.05)


@pytest.mark.parametrize(
    ("case", "method", "settings", "message"),
    [
        (PAPER, "sba", {"gamma": 1.15}, "gamma = 1.15 must be below the cap"),
        (cases("layered")[0], "sba", {}, "no exact sampler.*guided, sba-ara or crude"),
        (barrier(10, 1, 1, jumps=[LOMAX, STABLE_DOWN]), "sba", {}, "no exact sampler"),
        (
            cases("layered")[0],
            "sba-ara",
            PAPER_SETTINGS["sba-ara"],
            r"infinite expected cost.*0\.707.*rho = 0\.65",
        ),
        (
            cases("stable")[0],
            "sba-ara",
            PAPER_SETTINGS["sba-ara"],
            r"about \S+e\+08 random draws.*leave out kappa",
        ),
        (cases("stable")[0], "crude", {"cutoff": 1e-9}, "larger cutoff"),
        (PAPER | {"n": 10**9}, "sba", {}, "use guided"),
    ],
)
def test_refusals_name_what_works(case, method, settings, message):
    with pytest.raises(InputError, match=message):
        METHODS[method](**settings).assess(problem_of(case))


def test_the_papers_own_settings_miss_some_of_its_conditions():
    conditions = METHODS["sba-ara"](**PAPER_SETTINGS["sba-ara"]).conditions(
        problem_of(PAPER | {"alpha": 1.75})
    )
    verdicts = {text.split()[0]: holds for text, holds in conditions}
    assert verdicts["r"] and verdicts["d"] is False  # 2 mu - 1 = 5


def test_only_inexact_cells_are_marked_as_truncated():
    for name, method, marked in [
        ("layered", "sba-ara", False),
        ("layered", "crude", True),
        ("stable", "sba-ara", True),
    ]:
        facts = sampler_of(cases(name)[0], method).facts
        assert (facts.cutoff > 0, facts.bias > 0) == (marked, marked)
    assert not any(sampler_of(PAPER, method).facts.cutoff for method in METHODS)


@pytest.mark.parametrize("name", ["stable", "stable-down", "layered"])
def test_the_estimated_bias_is_near_the_true_one(name):
    (case,) = cases(name)
    true_bias = true_probability(case, cutoff=3.2, accuracy=3e-4)[0] / case["probability"] - 1
    assert sampler_of(case, "crude", cutoff=3.2).facts.bias == pytest.approx(true_bias, rel=0.25, abs=0)
