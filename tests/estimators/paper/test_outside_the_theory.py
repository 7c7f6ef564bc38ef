"""The paper's algorithms and `crude` on specs far from the paper's model: right, or else not trusted."""

import numpy as np
import pytest

from bigjump.errors import InputError
from bigjump.estimators import METHODS
from bigjump.tasks import prepare
from tests.support.hard import WRONG
from tests.support.sampling import answer, assert_trusted, only_problem


@pytest.mark.parametrize("method", ["sba", "sba-ara"])
def test_the_default_gamma_comes_from_what_the_drift_leaves(method):
    spec, truth, accuracy = WRONG["unseen-jump"]
    assert_trusted(answer(spec, method, replicates=20_000), truth, 0.01, accuracy)


@pytest.mark.parametrize("method", ["sba", "sba-ara"])
def test_a_main_route_that_is_never_drawn_is_flagged(method):
    spec, truth, _ = WRONG["unseen-jump"]
    found = answer(spec, method, settings={"gamma": 300.0}, replicates=20_000)
    assert found.mean < truth / 50
    assert not found.trusted
    assert "at least 1.01e-07" in found.flags or "at least 1e-07" in found.flags


@pytest.mark.parametrize("method", ["sba", "sba-ara", "crude"])
def test_a_tie_in_a_sum_counts(method):
    atoms = {"kind": "tabulated", "side": "up", "sizes": [0.1, 0.1], "tails": [6.0, 0]}
    spec = {"process": {"mean": 0.6, "jumps": [atoms]}, "event": {"kind": "ruin", "a": 0.8}}
    assert_trusted(answer(spec, method, replicates=30_000), 0.2560202395, 0.02)  # P(Poisson(6) >= 8)


@pytest.mark.parametrize("method", ["sba", "crude"])
def test_little_capital_and_many_claims(method):
    spec, truth, accuracy = WRONG["said-impossible"]
    found = answer(spec, method, replicates=2000)
    assert abs(found.mean - truth) < 4 * found.std_error + accuracy < 0.1


def test_a_truncation_is_as_fine_as_what_the_drift_leaves_needs():
    """The drift covers all but 50 of a level of 100,050, so the cutoff must be that for a level of 50 or so."""
    drops = {"kind": "stable", "side": "down", "weight": 1, "alpha": 1.5}
    spec = {
        "sweep": {"n": 100},
        "process": {"mean": 1000, "jumps": [drops]},
        "event": {"kind": "ruin", "a": 1001.3},
    }
    reference, found = answer(spec, precision=0.003), answer(spec, "crude", replicates=100_000)
    assert found.cutoff < 5
    assert_trusted(found, reference.mean, 0.04, 0.012)


@pytest.mark.parametrize("method", ["sba", "sba-ara", "crude"])
def test_an_infinite_horizon_is_refused(method):
    spec = {"process": {"mean": -1.0, "sigma": 1.0}, "event": {"kind": "ruin", "a": 1.0, "horizon": np.inf}}
    with pytest.raises(InputError, match="use guided"):
        prepare(only_problem(spec), METHODS[method]())
