import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from bigjump.estimators.common.kernels.tables import choices
from bigjump.estimators.common.kernels.variates import exponential, normal, poisson
from bigjump.tasks.generator import bits

COUNT = 4_000_000


def state(seed=5):
    return np.random.SFC64(seed).state["state"]["state"]


@numba.njit
def words(rng, count):
    return np.array([bits(rng) for _ in range(count)])


@numba.njit
def variates(rng, kind, mean, count):
    out = np.empty(count)
    for i in range(count):
        out[i] = normal(rng) if kind == 0 else exponential(rng) if kind == 1 else poisson(rng, mean)
    return out


def fit(values, law):
    """The p-value of a chi-square test whose cells reach far into both tails."""
    tails = np.geomspace(1e-5, 1e-2, 20)
    edges = np.unique(law.ppf(np.r_[tails, np.linspace(0.02, 0.98, 300), 1 - tails]))
    expected = np.diff(np.r_[0, law.cdf(edges), 1]) * len(values)
    return stats.chisquare(
        np.bincount(np.searchsorted(edges, values), minlength=len(expected)), expected
    ).pvalue


def test_the_generator_is_numpys_sfc64():
    assert (words(state(), 1000) == np.random.SFC64(5).random_raw(1000)).all()


@pytest.mark.parametrize(
    ("kind", "law"), [(0, stats.norm()), (1, stats.expon())], ids=["normal", "exponential"]
)
def test_ziggurats(kind, law):
    values = variates(state(), kind, 0.0, COUNT)
    assert fit(values, law) > 1e-4
    assert fit(values * 1.01, law) < 1e-4


@pytest.mark.parametrize("mean", [0.05, 3.0, 15.9, 16.0, 250.0, 3e8])
def test_poisson(mean):
    assert fit(variates(state(), 2, mean, COUNT // 4), stats.poisson(mean)) > 1e-4


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.lists(st.just(0.0) | st.floats(1e-12, 1.0), min_size=1, max_size=70).filter(any))
def test_alias_slots_give_each_outcome_its_weight(weights):
    slots = choices([np.array(weights)]).slots
    kept = slots["cut"] / 2.0**64
    chances = np.bincount(slots["outcome"].ravel(), np.c_[kept, 1 - kept].ravel(), len(weights)) / len(slots)
    np.testing.assert_allclose(chances, np.array(weights) / sum(weights), rtol=1e-9, atol=1e-15)
