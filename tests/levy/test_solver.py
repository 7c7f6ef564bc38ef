"""The suite's deterministic solver against closed forms. Its own error bound is the tolerance."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.support.reference import cases
from tests.support.sampling import barrier, brownian_ruin, ruin
from tests.support.solver import true_probability

EXPONENTIAL = {"kind": "scipy", "side": "up", "rate": 1.0, "distribution": "expon"}


def assert_solves(case, truth):
    value, accuracy = true_probability(case)
    assert abs(value / truth - 1) <= accuracy <= 1e-3


@pytest.mark.parametrize(
    ("n", "a", "mean"),
    [(100, 0.7, 0.0), (100, 0.01, 0.0), (1000, 0.013, -1.0), (10, 1.5, 0.7), (100, 0.5, 1.0)],
)
def test_reflection_principle_from_certainty_down_to_1e_minus_12(n, a, mean):
    assert_solves(ruin(n, a, sigma=1.0, mean=mean), brownian_ruin(n, a, mean))


def test_brownian_barrier_with_an_end_between_lattice_points():
    n, a, b, c = 50, 0.2, 0.3137, 0.07
    truth = math.exp(2 * c * a * n) * special.ndtr(-(2 * a + b) * math.sqrt(n))
    assert_solves(barrier(n, a, b, c, sigma=1.0), truth)


def test_cramer_lundberg_with_no_brownian_part():
    # Premiums of 1.5; time 2000 is as good as for ever, since ruin comes near time 107.
    assert_solves(ruin(2000, 0.04, mean=-0.5, jumps=[EXPONENTIAL]), math.exp(-80 / 3) / 1.5)


def test_a_finite_horizon_against_kendalls_identity():
    """With exponential jumps down only, the time of first passage has density x/t times that of X(t) at x."""
    n, x = 5, 2.3

    def density(t):
        fallen = t - x
        return x / t * math.exp(-t - fallen) * math.sqrt(t / fallen) * special.i1(2 * math.sqrt(t * fallen))

    truth = math.exp(-x) + integrate.quad(density, x, n)[0]
    assert_solves(ruin(n, x / n, jumps=[EXPONENTIAL | {"side": "down"}]), truth)


def test_spectrally_negative_stable_supremum():
    alpha, weight, n, a = 1.5, 0.2, 30, 0.3
    scale = (n * weight * special.gamma(1 - alpha) * math.cos(math.pi * alpha / 2)) ** (1 / alpha)
    truth = alpha * stats.levy_stable(alpha, -1.0, scale=scale).sf(n * a)
    assert_solves(
        ruin(n, a, jumps=[{"kind": "stable", "side": "down", "weight": weight}], alpha=alpha), truth
    )


def test_a_cap_conditions_on_no_large_jump_and_keeps_the_drift():
    # Every jump is above the cap, so what is left is Brownian motion with the compensating drift.
    jumps = [{"kind": "pareto", "side": "up", "rate": 0.02, "scale": 5.0, "alpha": 2.0}]
    truth = math.exp(-0.02 * 10) * brownian_ruin(10, 0.6, -0.2)
    assert_solves(ruin(10, 0.6, 0.437, sigma=1.0, jumps=jumps), truth)


def test_a_cutoff_above_every_jump_leaves_brownian_motion():
    jumps = [{"kind": "semistable", "side": "up", "weight": 0.5, "beta": 1.0, "span": 2.0}]  # variance 1
    value, accuracy = true_probability(ruin(20, 0.8, jumps=jumps), cutoff=1.5)
    assert abs(value / brownian_ruin(20, 0.8) - 1) <= accuracy <= 1e-3


@pytest.mark.parametrize("case", cases("uncentred", "stable"), ids=lambda case: case["name"])
def test_the_reference_file_is_current(case):
    value, accuracy = true_probability(case)
    assert abs(value / case["probability"] - 1) <= accuracy + case["accuracy"]
    if "published" in case:
        np.testing.assert_allclose(value, case["published"], rtol=0.02)
