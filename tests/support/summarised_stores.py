"""Fixtures that tests/report and tests/analysis share."""

import warnings

import pytest

import bigjump
from tests.support.runs import small_spec

LABEL = '=1+1 <script>$\\frac{$ [red]_x|"y" %&\x1b[2J'


def _run(spec, folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bigjump.BigjumpWarning)
        bigjump.run(spec, folder / "s")
    return folder / "s"


@pytest.fixture(scope="session")
def label():
    return LABEL


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    """Healthy cells, with a further swept key, a hostile label and a last shard that is not full."""
    algorithms = {
        "guided": {},
        "crude": {"replicates": 30_000},
        LABEL: {"method": "sba", "w": 0.5, "replicates": 30_000},
    }
    spec = small_spec(replicates=10_000, shard_size=1500, algorithms=algorithms)
    spec["sweep"] = {"alpha": [1.6], "n": [8, 4], "b": [0.8, 1.5]}
    return _run(spec, tmp_path_factory.mktemp("healthy"))


@pytest.fixture(scope="session")
def extremes(tmp_path_factory):
    """Brownian motion, which drifts over a = 0.001 for certain and reaches a = 4 with a chance of 1e-197."""
    spec = {
        "sweep": {"n": 100, "a": [0.001, 4.0]},
        "process": {"sigma": 1.0, "mean": 1.0},
        "event": {"kind": "ruin"},
        "algorithms": {"guided": {}, "crude": {}, "sba": {}},
    }
    return _run(spec, tmp_path_factory.mktemp("extremes"))
