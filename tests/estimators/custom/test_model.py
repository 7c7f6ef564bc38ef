"""[model], whose answers are of any size and sign; and an estimator's settings."""

from contextlib import suppress

import numpy as np
import pytest

import bigjump
from bigjump import InputError
from bigjump.spec import load_spec
from tests.support.cli import invoke

SPEC = {"model": {"centre": 1.0}, "algorithms": {"normal": {}}}


@pytest.fixture(autouse=True)
def normal(forget):
    @bigjump.estimator("normal")
    def normal(problem, rng, count, *, spread=1.0, sign=1, law="normal", exact=False, cap=None):
        return problem.model["centre"] * sign + spread * rng.normal(size=count)


def test_intervals_flags_and_precision_hold_for_any_sign_and_size():
    centres = np.array([-1e3, -0.5, 0.5, 1e3])
    summary = bigjump.run(SPEC | {"precision": 0.01, "sweep": {"centre": centres}}).squeeze()
    assert summary["trusted"].all() and (summary["stopped"] == "precision").all()
    assert (abs(summary["mean"] - centres) < 4 * summary["std_error"]).all()
    assert (summary["std_error"] <= 0.01 * abs(summary["mean"])).all()
    assert summary["replicates"].max() < 50_000
    for reach in (summary["upper"] - summary["mean"], summary["mean"] - summary["lower"]):
        assert reach.values == pytest.approx(1.96 * summary["std_error"].values, rel=1e-3, abs=0)
    assert summary["relative_error"].values == pytest.approx(1 / abs(centres), rel=0.06, abs=0)


def test_an_answer_of_zero_has_an_interval_but_no_relative_precision():
    summary = bigjump.run(SPEC | {"model": {"centre": 0}, "precision": 0.01, "replicates": 20_000}).squeeze()
    assert summary["trusted"] and summary["stopped"] == "ceiling"
    assert float(summary["upper"] - summary["lower"]) == pytest.approx(3.92 / 20_000**0.5, rel=0.03, abs=0)


def test_negative_answers_agree_or_disagree_as_positive_ones_do():
    algorithms = {"normal": {}, "wide": {"method": "normal", "spread": 2}}
    spec = {"model": {"centre": -1}, "algorithms": algorithms}
    assert bigjump.run(spec)["trusted"].all()
    wrong = bigjump.run(spec | {"algorithms": algorithms | {"wrong": {"method": "normal", "sign": 1.2}}})
    assert "disagrees with wrong" in wrong["flags"].sel(algorithm="normal").item()


def test_tables_and_figures_show_negative_answers(tmp_path):
    sweep = {"centre": [-250, -3, 4], "other": [1, 2]}
    summary = bigjump.run(SPEC | {"sweep": sweep}, tmp_path / "s")
    table = invoke("summary", str(tmp_path / "s")).out
    assert "expectation" in table and "probability" not in table and "-250.0" in table
    heights = np.concatenate(
        [line.get_ydata() for line in bigjump.plot(summary, kind="probability").axes[0].lines]
    )
    assert set(summary["mean"].values.ravel()) <= set(heights)
    image = bigjump.plot(summary, kind="heatmap").axes[0].images[0].get_array()
    assert sorted(image.ravel()) == sorted(summary["mean"].values.ravel())
    with pytest.raises(InputError, match="has no Lévy process"):
        bigjump.paths(tmp_path / "s", select={"centre": 4, "other": 1})


def test_parts_and_curves_of_a_negative_answer(tmp_path):
    @bigjump.estimator("marked")
    def marked(problem, rng, count):
        place = rng.uniform(-1, 1, count)
        return {"value": place, "place": place}

    bigjump.run({"model": {}, "algorithms": {"marked": {}}}, tmp_path / "s")
    part = bigjump.summarize(tmp_path / "s", where=["place<=0"]).squeeze()
    curve = bigjump.curve(tmp_path / "s", "place", at=[-0.5, 0, 0.5]).squeeze()
    for found, truth in [(part, -1 / 4), (curve, np.array([-3 / 16, -1 / 4, -3 / 16]))]:
        assert found["trusted"].all() and (found["std_error"] < 0.005).all()
        assert (abs(found["mean"] - truth) < 4 * found["std_error"]).all()
        assert (found["lower"] < found["mean"]).all() and (found["upper"] < 0).all()


def test_a_number_can_be_solved_for():
    found = bigjump.solve(SPEC | {"precision": 0.005}, key="centre", probability=3.0)
    assert found["value"].item() == pytest.approx(3.0, rel=0.02, abs=0)


def test_a_cell_is_the_same_however_it_is_written():
    ways = [
        SPEC,
        {"model": {}, "sweep": {"centre": 1}, "algorithms": {"Normal": {"spread": 1, "sign": 1.0}}},
        {
            "model": {"centre": 7},
            "sweep": {"model": {"centre": 1}},
            "algorithms": {"x": {"method": "NORMAL"}},
        },
    ]
    others = [SPEC | {"model": {"centre": 2}}, SPEC | {"algorithms": {"normal": {"cap": np.inf}}}]
    assert len({load_spec(spec).cells[0].identity for spec in ways}) == 1
    assert len({load_spec(spec).cells[0].identity for spec in [SPEC, *others]}) == 3


def test_names_that_mean_something_elsewhere_are_free_here():
    bigjump.estimator("total")(lambda problem, rng, count: np.full(count, sum(problem.model.values())))
    model = {"n": 10, "alpha": 0.5, "premium": 100, "loading": 1000, "lower": 0}
    sweep = {"premium": [200], "loading": [2000], "mean": [0.25], "model.lower": [3e4]}
    summary = bigjump.run({"model": model, "sweep": sweep, "algorithms": {"total": {}}, "replicates": 1})
    assert (summary["mean"].item(), summary["n"].item(), summary["alpha"].item()) == (32210.75, 10, 0.5)


def test_no_axis_can_take_the_name_of_a_variable(tmp_path):
    bigjump.estimator("marked")(lambda problem, rng, count: dict.fromkeys(["value", "x"], rng.random(count)))
    bigjump.run(SPEC | {"algorithms": {"marked": {}}}, tmp_path / "s")
    tables = [
        bigjump.summarize(tmp_path / "s", running=True, bootstrap=100),
        bigjump.summarize(tmp_path / "s", where=["x<0.5"]),
        bigjump.curve(tmp_path / "s", "x"),
        bigjump.check(SPEC, measure=False),
        bigjump.verify(tmp_path / "s"),
        bigjump.solve(SPEC, key="centre", probability=1.1),
    ]
    names = {name for table in tables for name in [*table.variables, *table.dims]}
    allowed = set()
    names |= {path.name for path in (tmp_path / "s").iterdir()}
    for name in sorted(names):
        with suppress(InputError):
            load_spec({"model": {}, "sweep": {name: [1]}, "algorithms": {"normal": {}}})
            allowed.add(name)
    assert allowed == {"alpha", "n", "mean", "x"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"algorithms": {}}, r"guided needs a Lévy process, and \[model\] has none"),
        ({"algorithms": {"asmussen-kroese": {}}}, r"takes no \[model\]"),
        ({"algorithms": {"norml": {}}}, "did you mean normal"),
        ({"algorithms": {"x": {"method": "os.system"}}}, "is not known"),
        ({"algorithms": {"normal": {"spred": 1}}}, "did you mean spread"),
        ({"algorithms": {"normal": {"spread": "1"}}}, "without quotes"),
        ({"algorithms": {"normal": {"spread": np.nan}}}, "not a finite number"),
        ({"algorithms": {"normal": {"exact": 1}}}, "must be true or false"),
        ({"algorithms": {"normal": {"law": 1}}}, "must be text"),
        ({"sweep": {"spread": [1, 2]}}, "belongs to an algorithm"),
        ({"sweep": {"center": [1, 2]}}, "did you mean centre"),
        ({"sweep": {"N": [1, 2]}}, "sweep it as model.N"),
        ({"sweep": {"centre": [1], "model.centre": [2]}}, "name the same number"),
        ({"model": {"centre": [1, 2]}}, r"move the list under \[sweep\]"),
        ({"model": {"centre": True}}, "is not a number"),
        ({"model": {"a/b": 1}}, "is no name for a number"),
        ({"model": {"replicates": 100}}, "belongs at the top"),
        ({"insurer": {}}, "ask different questions"),
    ],
)
def test_a_bad_spec_is_explained(change, message):
    with pytest.raises(InputError, match=message):
        bigjump.check(SPEC | change, measure=False)


@pytest.mark.parametrize(
    ("define", "message"),
    [
        (lambda: bigjump.estimator(print), "needs a name"),
        (lambda: bigjump.estimator("Guided"), "is a built-in method"),
        (lambda: bigjump.estimator("a b"), "is no name"),
        (lambda: bigjump.estimator("x", version=0), "whole number"),
        (lambda: bigjump.estimator("x")(lambda rng, count: 0), r"function of \(problem, rng, count\)"),
        (lambda: bigjump.estimator("x")(lambda p, r, c, precision=1: 0), "cannot have a setting precision"),
        (lambda: bigjump.estimator("x", prepare=lambda p, k=1: 0)(lambda p, r, c, k=2: 0), "default of k"),
    ],
)
def test_a_bad_definition_is_explained(define, message):
    with pytest.raises(InputError, match=message):
        define()


def test_settings_are_kept_with_their_defaults_and_a_store_holds_to_them(tmp_path):
    bigjump.estimator("capped")(lambda problem, rng, count, *, low, cap=np.inf: np.full(count, min(low, cap)))
    spec = SPEC | {"algorithms": {"capped": {"low": 2}}}
    bigjump.run(spec, tmp_path / "s")
    assert load_spec(tmp_path / "s").to_dict()["algorithms"] == {"capped": {"low": 2, "cap": "inf"}}
    assert bigjump.run(tmp_path / "s")["mean"].item() == 2
    with pytest.raises(InputError, match=r"algorithms.capped.low is 3, but 2 in the store"):
        bigjump.run(SPEC | {"algorithms": {"capped": {"low": 3}}}, tmp_path / "s")
    with pytest.raises(InputError, match=r"model.centre is 2.0, but 1.0 in the store"):
        bigjump.run(spec | {"model": {"centre": 2}}, tmp_path / "s")
    with pytest.raises(InputError, match="low is missing"):
        load_spec(SPEC | {"algorithms": {"capped": {}}})
