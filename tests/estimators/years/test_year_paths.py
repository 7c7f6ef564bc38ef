"""Marks and paths of a book with annual terms, against a plain simulation."""

import math
from functools import cache

import numpy as np
import pytest

import bigjump
from bigjump.analysis import weighted
from bigjump.report.tables.path_tables import render_paths
from tests.support.plain_books import simulate

BOOK = {
    "capital": 9,
    "horizon": 1.5,
    "premium": 23,
    "contagion": 0.1,
    "claims": [
        {"name": "motor", "kind": "exponential", "rate": 24, "scale": 0.5},
        {"name": "fire", "kind": "pareto", "rate": 2, "alpha": 1.5, "limit": 30},
    ],
    "treaty": [
        {"stage": 2, "annual_deductible": 20, "annual_limit": 3, "premium": 1},
        {"lines": ["fire"], "retention": 20, "premium": 0.5},
        {"lines": ["fire"], "retention": 2, "limit": 3, "reinstatements": [1.0], "premium": 1},
    ],
}


@cache
def plain():
    return simulate(BOOK, 40_000, seed=1)


def assert_mean(values, weights, truths):
    mean, error = weighted.mean(values.astype(float), weights)
    error = math.hypot(error, truths.std() / math.sqrt(len(truths)))
    assert abs(mean - truths.mean()) < 4 * error < 0.2 * truths.std()


def test_paths_are_those_given_ruin_whatever_the_measure():
    paths, ruined = bigjump.paths({"insurer": BOOK | {"measure": "deficit"}}, count=1500), plain().ruined
    weights = paths["weight"].values
    for name, truths in {
        "time": plain().time,
        "overshoot": plain().deficit,
        "largest_jump": plain().largest,
    }.items():
        assert_mean(paths[name].values, weights, truths[ruined])
    assert paths["treaty"].values.tolist() == [1, 3]
    for treaty in (1, 3):
        assert_mean(paths["used_up"].sel(treaty=treaty).values, weights, plain().used_up[treaty - 1, ruined])
    assert "How often each layer is used up, given ruin" in render_paths(paths)


def test_a_trace_runs_from_the_capital_to_the_deficit():
    paths = bigjump.paths({"insurer": BOOK}, count=40)
    for times, values, time, final in zip(
        *(paths[name].values for name in ("path_time", "path_value", "time", "final")), strict=True
    ):
        times, values = times[~np.isnan(times)], values[~np.isnan(times)]
        assert (times[0], values[0], times[-1]) == (0, 9, time)
        assert values[-1] == pytest.approx(final, abs=1e-9)
        assert (np.diff(times) >= 0).all()
        assert values[-1] < 0 <= values[:-1].min()


def test_marks_answer_for_an_earlier_horizon_and_the_report_shows_the_layers(tmp_path):
    spec = {"insurer": BOOK, "algorithms": {"guided": {"marks": True}}, "replicates": 8192}
    bigjump.run(spec, tmp_path / "book.zarr", workers=1)
    part = bigjump.summarize(tmp_path / "book.zarr", where=["time<=0.7", "overshoot>1"])
    truths = plain().ruined & (plain().time <= 0.7) & (plain().deficit > 1)
    error = math.hypot(part["std_error"].item(), truths.std() / math.sqrt(len(truths)))
    assert abs(part["mean"].item() - truths.mean()) < 4 * error < 0.2 * truths.mean()
    bigjump.write_report(tmp_path / "book.zarr", tmp_path / "book.html")
    assert "How often each layer is used up" in (tmp_path / "book.html").read_text("utf-8")
