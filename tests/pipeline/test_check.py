import zlib
from pathlib import Path

import numpy as np
import pytest

from bigjump import InputError, check
from bigjump.report.tables.checklist import render_check
from bigjump.spec import load_spec
from bigjump.tasks import draw, prepare
from tests.support.reference import cases
from tests.support.sampling import LOMAX

PAPER = Path(__file__).parents[2] / "examples" / "paper.toml"


def spec(**changes):
    return {
        "sweep": {"alpha": 1.6, "n": 200},
        "process": {"sigma": 1, "jumps": [LOMAX]},
        "event": {"kind": "ruin", "a": 2, "b": 1.15},
    } | changes


def test_the_papers_experiment_meets_its_assumptions_but_not_every_condition():
    found = check(PAPER, measure=False)
    cell = found.sel(alpha=1.6, n=1000)
    assert found["approximation"].dims == ("alpha", "n", "algorithm")
    assert (found["big_jumps"] == 2).all() and (found["lambda"] == 0.5).all()
    assert all(text.startswith("holds") for k in "123" for text in found[f"assumption_{k}"].values.flat)
    assert "fails: d = 4 exceeds" in found["conditions"].sel(alpha=1.75, n=100, algorithm="sba-ara").item()
    assert "holds: d = 4 exceeds" in cell["conditions"].sel(algorithm="sba").item()
    (truth,) = (case["probability"] for case in cases("paper") if (case["alpha"], case["n"]) == (1.6, 1000))
    assert 1 < truth / cell["approximation"].sel(algorithm="sba") < 2.5
    assert found["replicates"].sel(algorithm="sba").sum() == 6 * 200_000


def test_the_text_gives_each_finding_once_and_says_where():
    event = {"kind": "ruin", "a": 2}
    sweep = {"alpha": 1.6, "n": [100, 200], "b": [1.0, 1.15]}
    text = render_check(
        check(spec(sweep=sweep, event=event, algorithms={"a\x1b[2J": {"method": "sba"}}), measure=False)
    )
    assert text.count("lambda = 0.5") == 1
    assert "fails: a/b = 2 is a whole number  [b = 1]" in text
    assert "Expected cost (nominal)" in text
    assert "\x1b" not in text and "a\\x1b[2J" in text and "nan" not in text


def test_the_papers_assumptions_are_shown_only_with_its_algorithms():
    book = {"capital": 9, "horizon": 2, "loading": 0.1, "claims": [{"kind": "exponential", "rate": 3}]}
    found = check({"insurer": book}, measure=False)
    text = render_check(found)
    assert "Gross premium: 3.3 a year" in text and "margin is 0.3" in found["description"].item()
    assert "ssumption" not in text and "deviation" not in text and "assumption_1" not in found
    text = render_check(check(spec(), measure=False))
    assert "X reaches 400 by time 200" in text and "approximation" in text and "holds" not in text


def test_cells_that_are_left_out_are_blank():
    sweep = {"alpha": [1.5, 1.6], "n": [100, 200]}
    found = check(spec(sweep=sweep, only={"alpha": [1.5, 1.6], "n": [200, 100]}), measure=False)
    assert found["replicates"].fillna(0).values.ravel().tolist() == [0, 10_000, 10_000, 0]
    assert "nan" not in render_check(found)


def test_the_forecast_allows_for_precision():
    algorithms = {"guided": {}, "crude": {}, "capped": {"method": "guided", "replicates": 500}}
    given = spec(precision=0.01, replicates=10**10, algorithms=algorithms)
    found = check(given).squeeze(["alpha", "n"])
    guided, crude, capped = found["replicates"].values

    cell = load_spec(given).cells[0]
    many, _ = draw(
        prepare(cell.problem, cell.method), 7, 0, 200_000
    )  # a few thousand would not settle the variance
    samples = many[: int(guided)]
    assert many.std() / many.mean() / np.sqrt(guided) == pytest.approx(0.01, rel=0.2, abs=0)
    packed, blocks = len(zlib.compress(samples.tobytes())), 4096 * found["inodes"][0]
    assert 0.8 * packed < found["bytes"][0] < 1.2 * packed + blocks
    assert crude * 1.822e-5 * 0.01**2 == pytest.approx(1, rel=0.1, abs=0)
    assert capped == 500
    assert found["cpu_seconds"][1] > 100 * found["cpu_seconds"][0] > 0


def test_what_run_would_refuse_is_refused_with_the_cell():
    with pytest.raises(InputError, match=r"alpha=1\.6, n=200, sba: .*gamma"):
        check(spec(algorithms={"sba": {"gamma": 2}}), measure=False)
