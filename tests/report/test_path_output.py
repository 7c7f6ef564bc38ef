import csv
import io
import json
import re
import warnings

import numpy as np
import pytest

import bigjump
from bigjump.report.figures.path_figure import path_figure
from bigjump.report.tables.path_tables import render_paths
from tests.support.cli import invoke
from tests.support.summarised_stores import insurer_spec

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def ruin(book):
    return bigjump.paths(book, select={"capital": 10, "horizon": 10}, count=300)


def test_csv_and_json_have_a_row_for_each_path(ruin):
    from_csv, from_json = (
        list(csv.DictReader(io.StringIO(render_paths(ruin, "csv")))),
        json.loads(render_paths(ruin, "json")),
    )
    for name in ("weight", "time", "overshoot", "largest_jump"):
        assert (
            [float(row[name]) for row in from_csv]
            == [row[name] for row in from_json]
            == ruin[name].values.tolist()
        )


def test_the_table_is_in_the_users_terms_and_leaves_out_what_never_varies(ruin):
    text = render_paths(ruin)
    mean, error = map(float, re.search(r"^deficit +(\S+) ± (\S+)", text, re.MULTILINE).groups())
    deficit = ruin.sel(quantity="overshoot")
    assert (mean, error) == pytest.approx((deficit["mean"].item(), deficit["std_error"].item()), abs=0.005)
    assert f"effective number is {ruin['effective_size'].item():.0f}" in text and "largest net claim" in text
    assert not re.search("overshoot|final|other way", text)


def test_the_picture_has_a_few_dozen_paths_the_level_and_both_laws(ruin):
    main, time, deficit = path_figure(ruin).axes
    assert [main.get_ylabel(), time.get_xlabel(), deficit.get_xlabel()] == [
        "surplus",
        "time (years)",
        "deficit",
    ]
    assert 24 < sum(line.get_ydata()[0] == 10 for line in main.lines) < 48
    assert [(text.get_text(), text.get_position()[1]) for text in main.texts] == [("ruin", 0)]
    edge = time.patches[11].get_x() + time.patches[11].get_width()
    share = np.average(ruin["time"] < edge, weights=ruin["weight"])
    assert sum(bar.get_height() for bar in time.patches[:12]) == pytest.approx(100 * share, rel=1e-6, abs=0)


def test_long_last_jumps_do_not_flatten_the_way_to_the_level(tmp_path):
    claims = [{"kind": "lomax", "rate": 1, "alpha": 1.2}]
    bigjump.run(insurer_spec(claims=claims, capital=1000, premium=6), tmp_path / "s")
    found = bigjump.paths(tmp_path / "s", count=100)
    low, high = path_figure(found).axes[0].get_ylim()
    assert found["final"].quantile(0.2) < -high < low < 0


def test_the_command_prints_the_paths_of_the_function(book, ruin):
    select = ["--select", "capital=10", "--select", "horizon=10"]
    result = invoke("paths", book, *select, "--count", "300", "--format", "csv")
    assert result.out.split() == render_paths(ruin, "csv").split()


def test_a_plot_of_several_problems_says_whose_paths_it_shows(option, tmp_path):
    with pytest.warns(bigjump.BigjumpWarning, match="those of barrier = 70"):
        bigjump.plot(option, tmp_path / "paths.png", kind="paths")
    assert (tmp_path / "paths.png").read_bytes().startswith(b"\x89PNG")


def test_the_report_of_an_impossible_event_says_that_it_has_no_paths(tmp_path):
    """The path rises by 1 in its unit of time, but for jumps down."""
    spec = {"process": {"jumps": [{"kind": "exponential", "side": "down", "rate": 1, "scale": 1}]}}
    with warnings.catch_warnings(action="ignore", category=bigjump.BigjumpWarning):
        bigjump.run(spec | {"event": {"kind": "ruin", "a": 5}}, tmp_path / "s")
    bigjump.write_report(tmp_path / "s", tmp_path / "report.html")
    assert "no paths to show: the event is impossible" in (tmp_path / "report.html").read_text("utf-8")
