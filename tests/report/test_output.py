import csv
import io
import json
import re
from html.parser import HTMLParser

import pytest

import bigjump
from bigjump import InputError
from bigjump.report.tables import FORMATS, render

pytestmark = pytest.mark.filterwarnings("error")


def test_csv_and_json_keep_every_digit(store):
    summary = bigjump.summarize(store)
    from_csv, from_json = (
        list(csv.DictReader(io.StringIO(render(summary, "csv")))),
        json.loads(render(summary, "json")),
    )
    for name in ("replicates", "mean", "variance", "std_error", "relative_error", "cpu_seconds"):
        values = summary[name].values.ravel().tolist()
        assert [float(row[name]) for row in from_csv] == [row[name] for row in from_json] == values
    assert list(from_csv[0])[:4] == ["alpha", "n", "b", "algorithm"]


def test_labels_stay_text(store, label):
    summary = bigjump.summarize(store, running=True, bootstrap=100)
    texts = {name: render(summary, name, details=True) for name in FORMATS}
    assert not any("\x1b" in text for text in texts.values())
    assert json.loads(texts["json"])[2]["algorithm"] == label
    assert "[red]" in texts["table"]
    assert "\"'=1+1 <script>" in texts["csv"]
    assert r"&lt;script&gt;\$\\frac{\$ \[red\]\_x\|" in texts["markdown"]
    assert r"$<$script$>$\$\textbackslash{}frac\{\$ {[}red{]}\_x$|$" in texts["latex"]


def test_the_papers_table_has_a_column_for_each_n(store):
    summary = bigjump.summarize(store, select={"b": 0.8, "algorithm": "crude"})
    small, large = summary["relative_error"].values.ravel()
    assert f"1.6 & 0.8 & crude & {small:.2f} & {large:.2f} \\\\" in render(summary, "latex")
    assert re.search(rf"\| crude +\| +{small:.2f} \| +{large:.2f} \|", render(summary, "markdown"))


def test_a_cell_with_no_hits_shows_a_bound_or_says_so(extremes):
    lines = render(bigjump.summarize(extremes, select={"a": 4.0})).splitlines()
    assert "< 3.0e-04" in lines[2]
    assert "no hits" in lines[3]
    assert "0.0e+00" not in "".join(lines)


@pytest.mark.parametrize(
    ("kind", "suffix"), [("relative-error", "png"), ("probability", "svg"), ("convergence", "pdf")]
)
def test_plots(store, extremes, tmp_path, kind, suffix):
    start = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}[suffix]
    for source, select in [(store, None), (extremes, None), (extremes, {"a": 4.0, "algorithm": "sba"})]:
        bigjump.plot(source, tmp_path / f"figure.{suffix}", kind=kind, select=select)
        assert (tmp_path / f"figure.{suffix}").read_bytes().startswith(start)


def test_the_report_is_self_contained(store, tmp_path):
    bigjump.write_report(store, tmp_path / "report.html")
    tags, words = [], []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = (
        lambda tag, pairs: tags.append((tag, dict(pairs))),
        words.append,
    )
    parser.feed((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert not {"script", "link", "a"} & {tag for tag, _ in tags}
    assert [pairs["src"][:14] for _, pairs in tags if "src" in pairs] == ["data:image/svg"] * 3
    for expected in ("<script>", "Rhee", "seed = 3", "numba", "No interval is in doubt"):
        assert expected in "".join(words)


def test_a_bad_target_is_refused_and_nothing_is_overwritten(store, tmp_path):
    (tmp_path / "spec.toml").write_text("seed = 1")
    with pytest.raises(InputError, match=r"end its name in \.png"):
        bigjump.plot(store, tmp_path / "spec.toml")
    with pytest.raises(InputError, match="no folder"):
        bigjump.write_report(store, tmp_path / "missing/report.html")
    assert (tmp_path / "spec.toml").read_text() == "seed = 1"
