"""Fixtures that tests/report and tests/analysis share."""

import math
import warnings

import pytest

import bigjump
from tests.support.runs import small_spec

LABEL = '=1+1 <script>$\\frac{$ [red]_x|"y" %&\x1b[2J'


def _run(spec, folders, name):
    """Each folder of tests has its own copy of a fixture, and the later finds the store filled."""
    store = folders.getbasetemp() / f"summarised-{name}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bigjump.BigjumpWarning)
        bigjump.run(spec, store)
    return store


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
    return _run(spec, tmp_path_factory, "healthy")


@pytest.fixture(scope="session")
def extremes(tmp_path_factory):
    """Brownian motion, which drifts over a = 0.001 for certain and reaches a = 4 with a chance of 1e-197."""
    spec = {
        "sweep": {"n": 100, "a": [0.001, 4.0]},
        "process": {"sigma": 1.0, "mean": 1.0},
        "event": {"kind": "ruin"},
        "algorithms": {"guided": {}, "crude": {}, "sba": {}},
    }
    return _run(spec, tmp_path_factory, "extremes")


def insurer_spec(**changes):
    """Exponential claims of mean 1, one a year, at a loading of 25%."""
    book = {
        "capital": 20,
        "horizon": 50,
        "premium": 1.25,
        "claims": [{"kind": "exponential", "rate": 1, "scale": 1}],
    }
    return {"seed": 5, "replicates": 4096, "insurer": book | changes}


@pytest.fixture(scope="session")
def book(tmp_path_factory):
    """An insurer, swept over two keys of which one reaches infinity."""
    spec = insurer_spec() | {"sweep": {"capital": [10, 20, 40], "horizon": [10, 50, math.inf]}}
    return _run(spec, tmp_path_factory, "book")


@pytest.fixture(scope="session")
def fitted(tmp_path_factory):
    """The same insurer, with 12 draws of its mean claim."""
    uncertainty = {"keys": ["claims.1.scale"], "covariance": [[0.001]], "draws": 12}
    spec = insurer_spec(uncertainty=uncertainty) | {"sweep": {"capital": [10, 20]}}
    return _run(spec, tmp_path_factory, "fitted")


@pytest.fixture(scope="session")
def option(tmp_path_factory):
    """A put that is worth several times 1, and that is knocked out from the start at the last barrier."""
    spec = {
        "replicates": 20_000,
        "sweep": {"barrier": [60, 70, 110]},
        "asset": {"model": "black-scholes", "spot": 100, "interest": 0.05, "parameters": {"sigma": 0.25}},
        "option": {"payoff": "put", "knock": "down-out", "strike": 110, "maturity": 0.5},
    }
    return _run(spec, tmp_path_factory, "option")
