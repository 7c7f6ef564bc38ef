"""What a summary takes from beyond the samples: the user's terms, exact results, bounds and draws."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import bigjump
from bigjump.analysis import versions
from bigjump.levy import theory
from bigjump.spec import load_spec
from bigjump.storage.reading import Store
from tests.support.summarised_stores import insurer_spec


def test_a_price_and_its_interval_may_exceed_one(option):
    summary = bigjump.summarize(option)
    cell = summary.sel(barrier=60).squeeze()
    assert summary.attrs["quantity"] == "price"
    assert 1 < cell["lower"] < cell["mean"] < cell["upper"] and cell["trusted"]


def test_an_exact_result_has_no_error_and_says_so(option):
    worthless = bigjump.summarize(option).sel(barrier=110).squeeze()
    certain = bigjump.run(insurer_spec(horizon=np.inf, premium=0.9)).squeeze()
    for cell, value, remark in [(worthless, 0, "already breached"), (certain, 1, "ruin is certain")]:
        assert [cell[name].item() for name in ("mean", "lower", "upper", "std_error")] == [
            value,
            value,
            value,
            0,
        ]
        assert cell["exact"] and cell["trusted"]
        assert cell["flags"].item().startswith("exact") and remark in cell["flags"].item()


def test_the_error_is_never_less_than_what_bounded_replicates_can_have_missed(book):
    bound = Store(book).cells[0, 0, 0, 0, 0].facts["bound"]
    cell = bigjump.summarize(book, select={"capital": 10, "horizon": 10}, first=10).squeeze()
    assert (
        cell["std_error"] == pytest.approx(3 * bound / 10, rel=1e-6, abs=0)
        and cell["std_error"] ** 2 > cell["variance"] / 10
    )
    assert cell["upper"] == pytest.approx(float(cell["mean"] + 1.959964 * cell["std_error"]), rel=1e-6, abs=0)
    assert not cell["trusted"] and "too few replicates" in cell["flags"].item()


def test_the_stores_own_doubts_are_taken_in(book, monkeypatch):
    monkeypatch.setattr(versions, "doubts", lambda _, index: ["refuted"] * (sum(index) == 0))
    summary = bigjump.summarize(book)
    assert summary["flags"].values.flat[0] == "refuted"
    assert summary["trusted"].values.ravel().tolist() == [False] + [True] * 8


def test_the_spread_over_draws_leaves_the_fit_itself_out(fitted):
    summary = bigjump.summarize(fitted, confidence=0.8).squeeze()
    drawn = summary["mean"].sel(draw=slice(1, None))
    assert summary["draws"].values.tolist() == [12, 12]
    np.testing.assert_allclose(summary["draws_mean"], drawn.mean("draw"))
    found = [summary[f"draws_{name}"] for name in ("min", "lower", "upper", "max")]
    np.testing.assert_allclose(found, drawn.quantile([0, 0.1, 0.9, 1], "draw"))


def test_part_of_the_draws_gives_no_spread():
    spec = insurer_spec(uncertainty={"keys": ["claims.1.scale"], "covariance": [[0.001]], "draws": 3})
    only = {"capital": [10, 10, 10, 20], "draw": [0, 1, 2, 3]}
    assert "draws_mean" not in bigjump.run(spec | {"sweep": {"capital": [10, 20]}, "only": only})


def test_the_approximation_is_worked_out_when_read_even_from_a_pickle(store):
    cell = load_spec(store).cells[0]
    summary = pickle.loads(pickle.dumps(bigjump.summarize(store)))
    assert summary["approximation"].sel(cell.coords) == theory.approximation(cell.problem) > 0


def test_a_summary_and_its_table_load_no_slow_library(book):
    slow = [
        "bigjump.analysis.reanalysis",
        "distributed",
        "matplotlib",
        "numba",
        "rich",
        "scipy.stats",
        "zarr",
    ]
    code = (
        "import sys, bigjump; from bigjump.report.tables.summary import render;"
        "render(bigjump.summarize(sys.argv[1]));"
        f"print([name for name in {slow} if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", code, book], capture_output=True, text=True).stdout == "[]\n"
