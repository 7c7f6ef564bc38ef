import numpy as np
import pytest

from bigjump.analysis import weighted

RUNS, COUNT = 1000, 1000


@pytest.fixture(scope="module")
def runs():
    """Exponential draws of mean 2, weighted to those of mean 1."""
    values = np.random.default_rng(1).exponential(2, (RUNS, COUNT))
    return list(zip(values, np.exp(-values / 2), strict=True))


@pytest.mark.parametrize("probability", [None, 0.05, 0.5, 0.95])
def test_estimates_centre_on_the_truth_and_spread_as_their_errors_say(runs, probability):
    found, errors = np.transpose(
        [
            weighted.quantile_with_error(*run, probability) if probability else weighted.mean(*run)
            for run in runs
        ]
    )
    truth = -np.log1p(-probability) if probability else 1.0
    # A ratio's bias, and a quantile's, are of the order of 1 / COUNT.
    assert abs(found.mean() - truth) < 4 * found.std() / RUNS**0.5 + 1 / COUNT < 0.05 * truth
    assert errors.mean() == pytest.approx(found.std(), rel=4 / (2 * RUNS) ** 0.5, abs=0)


def test_a_quantile_on_the_top_atom_has_an_error_if_the_atom_begins_near_it():
    values = np.r_[np.full(490, 0.5), np.ones(510)]
    assert weighted.quantile_with_error(values, np.ones(1000), 0.5) == (1.0, 0.125)
    assert weighted.quantile_with_error(values, np.ones(1000), 0.95) == (1.0, 0.0)


def test_the_effective_size_is_kishs(runs):
    """E[w]^2 / E[w^2] = (1/2)^2 / (1/3)."""
    assert np.mean([weighted.effective_size(weights) for _, weights in runs]) == pytest.approx(
        0.75 * COUNT, rel=0.002, abs=0
    )


def test_a_quantile_beyond_what_few_draws_can_tell_has_no_error():
    for probability in (0.05, 0.95):
        assert np.isnan(weighted.quantile_with_error(np.arange(10.0), np.ones(10), probability)[1])
    assert weighted.quantile_with_error(np.full(10, 3.0), np.ones(10), 0.95) == (3, 0)
