"""Knock-outs that pay only close to their barrier, and the Gaussian parts that are aimed at them."""

import math

import numba
import numpy as np
import pytest
from scipy import stats

from bigjump.estimators.guided.kernels.gaussian import gaussian_within
from bigjump.tasks.streams import substreams
from tests.support import known
from tests.support.prices import black_scholes_barrier
from tests.support.sampling import answer, assert_trusted


@pytest.mark.parametrize("case", known.cases("corridors"), ids=lambda case: case.name)
def test_known_values_are_trusted_by_default(case):
    assert_trusted(answer(case.spec), case.value, 0.03, case.accuracy)


@pytest.mark.parametrize("barrier", [100.01, 101])
def test_sticks_keep_to_a_corridor_as_brownian_motion_does(barrier):
    """The jumps are far too small to matter, but with them the path is drawn by sticks."""
    asset = {"model": "black-scholes", "spot": 100, "interest": 0.05, "parameters": {"sigma": 0.3}}
    option = {"payoff": "call", "knock": "up-out", "strike": 100, "barrier": barrier, "maturity": 2}
    specks = {"kind": "exponential", "side": "both", "rate": 100, "scale": 1e-12}
    found = answer({"asset": asset | {"jumps": [specks]}, "option": option}, precision=0.006)
    assert_trusted(found, black_scholes_barrier(asset, option), 0.006, 1e-4)


@numba.njit
def _aimed(rng, untilt, low, high, thinned, out):
    for row in out:
        row[0], row[1] = gaussian_within(rng, 4.0, untilt, low, high, thinned)


@pytest.mark.parametrize(
    ("untilt", "low", "high", "thinned"),
    [
        (0.0, -1.0, 0.5, False),
        (0.0, -math.inf, -5.0, True),
        (0.3, 0.2, math.inf, False),
        (-0.5, -3.0, 9.0, True),
        (0.0, 60.0, 60.1, False),
        (2.0, 1.0, 1.0 + 1e-9, False),
    ],
)
def test_an_aimed_gaussian_has_its_ranges_mass_and_mean(untilt, low, high, thinned):
    out = np.empty((100_000, 2))
    _aimed(substreams(1, "0" * 32, range(1))[0], untilt, low, high, thinned, out)
    values, weights = out[:, 0], np.exp(out[:, 1])
    mass = stats.norm.sf(low / 2) - stats.norm.sf(high / 2)
    first_moment = 2 * (stats.norm.pdf(low / 2) - stats.norm.pdf(high / 2))
    for samples in (weights / mass, weights * values / first_moment):
        error = samples.std() / len(samples) ** 0.5
        assert error < 0.03
        assert abs(samples.mean() - 1) <= 4 * error + 1e-6
