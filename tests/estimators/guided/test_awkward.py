"""Limits that coincide with atoms, with one another or with 0. benchmarks/accuracy.py runs 4,000 random specs."""

import math

import numpy as np
import pytest
from scipy import special, stats

from tests.support.awkward import awkward
from tests.support.sampling import (
    answer,
    assert_estimates,
    assert_trusted,
    deviation_from_crude,
    ruin,
    samples_of,
)
from tests.support.solver import true_probability


def test_random_specs_agree_with_crude():
    deviations = {seed: deviation_from_crude(awkward(seed), 10_000) for seed in range(80)}
    compared = {seed: deviation for seed, deviation in deviations.items() if deviation is not None}
    assert len(compared) >= 40
    assert {seed: deviation for seed, deviation in compared.items() if abs(deviation) > 4} == {}


@pytest.mark.parametrize("maturity", [0.158, 1.0])
@pytest.mark.parametrize("strike", [100, 100 + 1e-11])
def test_a_strike_at_the_spot_with_no_brownian_part(strike, maturity):
    """The barrier is breached, so this is Merton's series for the plain put."""
    rate, mean, sigma, interest, dividend = 0.272, 0.024, 0.186, 0.05, 0.03
    counts = np.arange(1, 30)
    drift = interest - dividend - rate * math.expm1(mean + sigma**2 / 2)
    centre = math.log(100 / strike) + drift * maturity + counts * mean
    spread = sigma * np.sqrt(counts)
    puts = special.ndtr(-centre / spread) - np.exp(centre + spread**2 / 2) * special.ndtr(
        -centre / spread - spread
    )
    unjumped = max(-math.expm1(centre[0] - mean), 0)
    truth = strike * stats.poisson.pmf(np.r_[0, counts], rate * maturity) @ np.r_[unjumped, puts]
    parameters = {"sigma": 0, "rate": rate, "jump_mean": mean, "jump_sigma": sigma}
    spec = {
        "asset": {
            "model": "merton",
            "spot": 100,
            "interest": interest,
            "dividend": dividend,
            "parameters": parameters,
        },
        "option": {
            "payoff": "put",
            "knock": "down-in",
            "barrier": 100,
            "strike": strike,
            "maturity": maturity,
        },
    }
    assert_trusted(answer(spec, precision=0.005), truth * math.exp(-interest * maturity), 0.005)


def test_an_atom_just_below_half_the_cap_counts_once():
    atoms = {"kind": "semistable", "side": "up", "weight": 0.9, "beta": 0.1, "span": 2.0}
    case = ruin(1, 2.0, 2.1, jumps=[atoms, {"kind": "lomax", "side": "up", "rate": 0.5}], sigma=1.0)
    truth, accuracy = true_probability(case)
    assert_estimates(samples_of(case, "guided", 40_000), truth, 0.01, accuracy)


@pytest.mark.parametrize("method", ["guided", "crude"])
def test_a_level_far_below_every_jump_still_takes_one(method):
    jumps = {"kind": "empirical", "side": "up", "rate": 0.5, "sizes": [1.0]}
    assert_estimates(samples_of(ruin(1, 1e-13, jumps=[jumps]), method, 40_000), -math.expm1(-0.5), 0.01)


@pytest.mark.parametrize(
    "parameters", [{"sigma": 0.3, "theta": 0.1, "nu": 0.1}, {"C": 1, "G": 2, "M": 8, "Y": -0.5}]
)
def test_a_knock_out_with_its_strike_at_the_barrier_is_exactly_worthless(parameters):
    model = "cgmy" if "Y" in parameters else "variance-gamma"
    option = {"payoff": "digital-call", "knock": "up-out", "barrier": 120, "strike": 120, "maturity": 0.7}
    found = answer(
        {"asset": {"model": model, "spot": 100, "interest": 0, "parameters": parameters}, "option": option}
    )
    assert (found.mean, found.std_error, found.trusted) == (0, 0, True)


def test_crudes_cutoff_resolves_a_limit_next_to_the_drifts_end():
    """Given its gamma clock, variance gamma is normal. The barrier is too far to matter."""
    sigma, nu, maturity, distance = 0.2, 0.5, 0.1, 2e-4
    clock = stats.gamma.ppf((np.arange(100_000) + 0.5) / 100_000, maturity / nu, scale=nu)
    truth = special.ndtr(distance / sigma / np.sqrt(clock)).mean()
    strike = 100 * math.exp(maturity / nu * math.log1p(-(sigma**2) * nu / 2) + distance)
    parameters = {"sigma": sigma, "theta": 0, "nu": nu}
    spec = {
        "asset": {"model": "variance-gamma", "spot": 100, "interest": 0, "parameters": parameters},
        "option": {
            "payoff": "digital-put",
            "knock": "down-out",
            "barrier": 30,
            "strike": strike,
            "maturity": maturity,
        },
    }
    assert_trusted(answer(spec, "crude", replicates=20_000), truth, 0.01)


def test_crudes_cutoff_resolves_a_level_next_to_an_atom():
    """One jump of 1 leaves 1e-4 for a gamma process to add, and two cross at once."""
    rises = {"kind": "tempered", "side": "up", "weight": 0.3, "beta": 0.0, "decay": 1.0}
    atom = {"kind": "empirical", "side": "up", "rate": 0.5, "sizes": [1.0]}
    spec = {"process": {"jumps": [rises, atom], "mean": 0.8}, "event": {"kind": "ruin", "a": 1.0001}}
    truth = stats.poisson.pmf([0, 1], 0.5) @ special.gammaincc(0.3, [1.0001, 1e-4]) + stats.poisson.sf(1, 0.5)
    assert_trusted(answer(spec, "crude", replicates=40_000), truth, 0.01)


def test_a_crude_price_that_misses_a_rare_large_payment_is_not_trusted():
    crashes = {"kind": "pareto", "side": "down", "rate": 1e-6, "scale": 1, "alpha": 2}
    asset = {
        "model": "black-scholes",
        "spot": 100,
        "interest": 0,
        "parameters": {"sigma": 1e-7},
        "jumps": [crashes],
    }
    option = {"payoff": "put", "knock": "up-out", "barrier": 200, "strike": 100.0001, "maturity": 1}
    found = answer({"asset": asset, "option": option}, "crude", replicates=10_000)
    assert not found.trusted
    assert "can have missed" in found.flags
