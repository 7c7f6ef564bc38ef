import numpy as np
import pytest
from scipy import special

from bigjump.tasks import draw
from tests.support.reference import CASES, cases
from tests.support.sampling import (
    LOMAX,
    answer,
    assert_estimates,
    assert_trusted,
    barrier,
    brownian_ruin,
    enough_samples,
    ruin,
    sampler_of,
    samples_of,
)
from tests.support.solver import true_probability
from tests.support.specs import random_case

GAMMA = {"kind": "tempered", "side": "up", "weight": 1.0, "beta": 0.0, "decay": 1.0}
ATOMS = {"kind": "semistable", "side": "both", "weight": 0.01, "beta": 0.3, "span": 2.0}


@pytest.mark.parametrize("case", CASES[::7][:3] + CASES[15:], ids=lambda case: f"{case['name']}-{case['n']}")
def test_reference_cases(case):
    assert_estimates(samples_of(case, "guided", 60_000), case["probability"], 0.012)


@pytest.mark.parametrize(
    "case",
    [
        ruin(1, 2.0, 1.15, jumps=[LOMAX], sigma=1.0),
        ruin(50, 3.0, 1.15, jumps=[LOMAX | {"rate": 0.01}], sigma=4.0),
        ruin(50, 0.8, jumps=[LOMAX | {"rate": 1e-7}], sigma=1.0),
        ruin(20, 1.5, jumps=[GAMMA]),
        ruin(200, 0.1, jumps=[GAMMA], mean=-0.3),
        ruin(200, 2.0, 1.0, jumps=[LOMAX], sigma=1.0),
        ruin(200, 2.02, 1.0, jumps=[LOMAX], sigma=1.0),
        ruin(200, 2.0, jumps=[LOMAX], sigma=1.0),
        ruin(20, 0.5, jumps=[LOMAX], sigma=1.0, mean=1.0),
        ruin(30, 1.0, jumps=[LOMAX | {"side": "down"}], sigma=1.0),
        ruin(1, 1.7, jumps=[ATOMS, LOMAX | {"rate": 0.001}], sigma=0.1),
        barrier(1, 0.9, 0.4, -0.05, jumps=[ATOMS, LOMAX | {"rate": 0.001}], sigma=0.1),
        barrier(20, 0.5, 0.5, jumps=[GAMMA | {"side": "both"}]),
        barrier(100, 0.3, 0.5, 1.0, jumps=[LOMAX], sigma=1.0, alpha=2.5),
    ],
    ids=[
        "n of 1",
        "Brownian part dominates",
        "Brownian part and one jump compete",
        "light tails",
        "light tails against a drift",
        "a/b whole",
        "a/b just over whole",
        "no cap",
        "probability near 1",
        "no upward jumps",
        "atoms",
        "barrier with atoms",
        "light barrier",
        "barrier crossed by drift",
    ],
)
def test_where_big_jumps_are_not_the_cause(case):
    truth, accuracy = true_probability(case)
    assert_estimates(enough_samples(sampler_of(case, "guided"), 0.015), truth, 0.015, accuracy)


@pytest.mark.parametrize(
    ("case", "truth"),
    [
        (ruin(100, 3.0, sigma=1.0), brownian_ruin(100, 3.0)),  # 1e-197
        (ruin(1000, 0.02, sigma=1.0, mean=-0.02), brownian_ruin(1000, 0.02, -0.02)),
        (barrier(16, 0.5, 0.5, sigma=1.0), special.ndtr(-6.0)),
        # It finishes above the level, or crosses anyway.
        (barrier(25, 0.5, 1.0, 2.0, sigma=1.0), special.ndtr(-5.0)),
    ],
)
def test_far_brownian_tails(case, truth):
    assert_estimates(samples_of(case, "guided", 400_000), truth, 0.012)


@pytest.mark.parametrize("seed", range(12))
def test_random_specs_against_the_solver(seed):
    case = random_case(seed)
    sampler, (truth, accuracy) = sampler_of(case, "guided"), true_probability(case)
    assert_estimates(draw(sampler, 1, 0, 20_000)[0], truth, 0.05, accuracy + sampler.facts.bias)


@pytest.mark.parametrize("name", ["paper-small-n", "paper-large-n"])
def test_intervals_cover_the_truth(name):
    """A quick form of benchmarks/accuracy.py's check. Honest intervals cover fewer than 0.9 once in 10,000."""
    (case,) = cases(name)
    runs = samples_of(case, "guided", 300 * 2048).reshape(300, -1)
    covered = np.abs(runs.mean(axis=1) - case["probability"]) <= 1.96 * runs.std(axis=1, ddof=1) / 2048**0.5
    assert covered.mean() >= 0.9


def test_forced_jumps_after_the_crossing_keep_their_likelihood_ratio():
    """A payment at the hit counts a random part of the horizon. The value is from a Laplace inversion."""
    parameters = {"sigma": 0.2, "rate": 0.1, "p": 0.5, "eta_up": 4, "eta_down": 4}
    spec = {
        "asset": {"model": "kou", "spot": 100, "interest": 0.1, "parameters": parameters},
        "option": {
            "payoff": "cash",
            "paid": "at-hit",
            "knock": "down-in",
            "barrier": 100 / np.e**2.5,
            "maturity": 10,
        },
    }
    assert_trusted(answer(spec, precision=0.003), 1.01842e-4, 0.003)


def test_a_call_under_a_far_barrier_keeps_the_share_measure():
    asset = {"model": "black-scholes", "spot": 100, "interest": 0.05, "parameters": {"sigma": 1.3}}
    option = {"payoff": "call", "knock": "up-out", "strike": 100, "barrier": 1e30, "maturity": 20}
    assert_trusted(answer({"asset": asset, "option": option}), 99.781, 0.01, 1e-5)
