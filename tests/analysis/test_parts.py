"""`where` and `curve`: parts of an answer, from the store alone."""

import csv
import io
import json
import math

import numpy as np
import pytest
from scipy import stats

import bigjump
from bigjump import BigjumpWarning, InputError
from bigjump.analysis import scan
from tests.support.cli import invoke
from tests.support.marked import marked_spec

TIMED = {"algorithm": "timed"}
CELL = TIMED | {"p": 0.6}


@pytest.fixture(scope="module")
def timed(tmp_path_factory):
    store = tmp_path_factory.mktemp("marks") / "s"
    bigjump.run(marked_spec(replicates=20_500, shard_size=3000), store)
    return store


def run_one(store, draw, **options):
    bigjump.estimator("one", **options)(draw)
    bigjump.run({"model": {}, "replicates": 5000, "algorithms": {"one": {}}}, store)
    return store


def test_a_part_is_the_mean_of_the_samples_that_meet_every_condition(timed, monkeypatch):
    monkeypatch.setattr(scan, "NUMBERS_IN_A_TASK", 9000)
    raw = bigjump.open_samples(timed, marks=True).sel(CELL).squeeze().isel(replicate=slice(15_001)).load()
    kept = raw["samples"].where((raw["time"] <= 0.5) & (raw["die"] != 6), 0).values
    options = {"select": CELL, "first": 15_001, "running": True, "bootstrap": 500}
    found = bigjump.summarize(timed, where=["time<=0.5", " die != 6 "], **options).squeeze()
    assert (found["mean"], found["std_error"]) == pytest.approx(
        (kept.mean(), stats.sem(kept)), rel=1e-12, abs=0
    )
    assert abs(found["mean"] - 0.6 * 0.25 * 5 / 6) < 4 * found["std_error"] < 0.01
    assert found["running_mean"][-1] == pytest.approx(kept.mean(), rel=1e-12, abs=0)
    assert found["bootstrap_lower"] < kept.mean() < found["bootstrap_upper"] < 1.1 * kept.mean()
    whole = raw["samples"].values
    share = kept.sum() / whole.sum()
    error = math.sqrt(np.sum((kept - share * whole) ** 2)) / whole.sum()
    assert (found["fraction"], found["fraction_std_error"]) == pytest.approx((share, error), rel=1e-9, abs=0)
    assert found["trusted"] and found.attrs["where"] == "time <= 0.5 and die != 6"


def test_a_curve_is_the_part_at_each_limit(timed, monkeypatch):
    monkeypatch.setattr(scan, "NUMBERS_IN_A_TASK", 9000)
    limits = [-1, 0.001, 0.5, 0.9, math.inf]
    found = bigjump.curve(timed, "time", at=limits[::-1], where="die>2", select=TIMED)
    for limit in limits:
        part = bigjump.summarize(timed, where=[f"time<={limit}", "die>2"], select=TIMED)
        for name in ("mean", "std_error", "lower", "upper", "fraction", "fraction_std_error", "nonzero"):
            np.testing.assert_allclose(found[name].sel(time=limit), part[name], rtol=1e-9, atol=0)
        assert (found["flags"].sel(time=limit) == part["flags"]).all()
    assert found["trusted"].sel(CELL).values.ravel().tolist() == [False, False, True, True, True]


def test_default_limits_are_round_and_end_with_the_whole_answer(timed):
    found, whole = bigjump.curve(timed, "time", select=TIMED), bigjump.summarize(timed, select=TIMED)
    assert found["time"].values.tolist() == [step / 20 for step in range(1, 21)]
    np.testing.assert_allclose(found["mean"].isel(time=-1), whole["mean"], rtol=1e-13, atol=0)
    assert bigjump.curve(timed, "die", select=TIMED)["die"].values.tolist() == [1, 2, 3, 4, 5, 6]
    fine = bigjump.curve(timed, "time", at=np.linspace(0, 1.2, 400), select=CELL)
    assert (fine["mean"].diff("time") >= 0).all()


def test_a_long_tail_a_tiny_answer_and_marks_that_are_infinite(tmp_path):
    def draw(problem, rng, count):
        u = rng.random(count)
        return {
            "value": 1e-200 * rng.random(count),
            "mean": np.where(u < 0.2, np.inf, (1 - u) ** -3),
        }

    store = run_one(tmp_path / "s", draw)
    found = bigjump.curve(store, "mean").squeeze()
    assert 15 < found.sizes["mark_mean"] < 25 and (found["fraction"].diff("mark_mean") < 0.07).all()
    last = found.isel(mark_mean=-1)
    assert abs(last["fraction"] - 0.8) < 4 * last["fraction_std_error"] < 0.04
    assert last["trusted"]
    assert bigjump.curve(store, "mean", at=math.inf)["fraction"].item() == pytest.approx(1, abs=1e-14)


def test_a_part_of_samples_of_0_or_1_keeps_its_exact_interval(tmp_path):
    def draw(problem, rng, count):
        return {"value": rng.random(count) < 0.5, "time": rng.random(count)}

    found = bigjump.summarize(run_one(tmp_path / "s", draw, binary=True), where="time>2").squeeze()
    assert not found["trusted"] and found["upper"] == pytest.approx(1 - 0.05 ** (1 / 5000), rel=1e-9, abs=0)


def test_a_part_inherits_a_doubt_about_the_whole(tmp_path):
    def draw(problem, rng, count):
        size = rng.random(count) ** -3
        return {"value": size, "size": size}

    found = bigjump.summarize(run_one(tmp_path / "s", draw), where="size<10").squeeze()
    assert not found["trusted"] and "the whole answer" in found["flags"].item()


def test_an_algorithm_without_the_mark_is_left_out_and_named(timed):
    with pytest.warns(BigjumpWarning, match="untimed are left out"):
        assert bigjump.summarize(timed, where="time<1")["algorithm"].values.tolist() == ["timed"]
    with pytest.raises(InputError, match="none of the selected cells"):
        bigjump.curve(timed, "time", select={"algorithm": "untimed"})


@pytest.mark.parametrize(
    "where",
    ["time", "time<", "time<nan", "5>time", "time<1 and die>2", "time<1+1", "__import__('os')<1", 5, ""],
)
def test_what_is_no_condition_is_refused(timed, where):
    with pytest.raises(InputError, match="is not a condition"):
        bigjump.summarize(timed, where=where)


def test_other_bad_input(timed, store):
    for ask, message in [
        (lambda: bigjump.summarize(timed, where="tim<1"), "no mark 'tim'; choose from die, time"),
        (lambda: bigjump.curve(store, "time"), "marks = true"),
        (lambda: bigjump.open_samples(store, marks=True), "marks = true"),
        (lambda: bigjump.curve(timed, "time", at=[1, math.nan], select=TIMED), "at = nan"),
        (lambda: bigjump.curve(timed, "time", at=[], select=TIMED), "0 limits"),
        (lambda: bigjump.plot(timed, kind="heatmap", of="time"), 'for kind = "curve"'),
    ]:
        with pytest.raises(InputError, match=message):
            ask()


def test_the_commands(timed, tmp_path):
    chosen = "--select", "algorithm=timed", "--select", "p=0.6"
    expected = bigjump.curve(timed, "time", at=0.5, where="die<=3", select=CELL)["mean"].item()
    summary = invoke(
        "summary", timed, *chosen, "--where", "time<=0.5", "--where", "die<=3", "--format", "json"
    )
    assert json.loads(summary.out)[0]["mean"] == pytest.approx(expected, rel=1e-12, abs=0)
    arguments = "curve", timed, *chosen, "--of", "time", "--at", 0.5, "--at", 1, "--where", "die<=3"
    first, _ = csv.DictReader(io.StringIO(invoke(*arguments, "--format", "csv").out))
    assert (first["time"], float(first["mean"]), first["trusted"]) == ("0.5", expected, "True")
    for format in ("table", "markdown", "latex"):
        assert f"{expected:.5g}" in invoke(*arguments, "--format", format).out
    assert "fraction" in invoke("summary", timed, *chosen, "--where", "time<=0.5").out
    assert (
        invoke("plot", timed, *chosen, "--kind", "curve", "--of", "die", "-o", tmp_path / "c.svg").code == 0
    )


def test_the_figure_shows_the_curve(timed):
    found = bigjump.curve(timed, "time", select=TIMED)
    (axes,) = bigjump.plot(found.sel(p=0.6), kind="curve").axes
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), found["mean"].sel(CELL).squeeze())
