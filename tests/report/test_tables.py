import csv
import io
import json
import re
import shutil
import subprocess

import pytest

import bigjump
from bigjump.report.rows import Notes
from bigjump.report.tables import latex
from bigjump.report.tables.summary import FORMATS, render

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


def test_flags_that_differ_only_in_a_percentage_make_one_note():
    texts = [f"they can have missed {share}% of the estimate" for share in (9, 12, 4)]
    rows = [{"flags": text, "trusted": False} for text in [*texts, "disagrees with 5%", "no hits"]]
    notes = Notes(rows)
    assert notes.lines()[0] == "[1] they can have missed 4% to 12% of the estimate"
    assert [notes.marks(row) for row in rows] == ["!1", "!1", "!1", "!2", "!3"]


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


def header(text):
    return re.split(r"\s{2,}", text.splitlines()[0].strip())


def test_a_column_that_says_nothing_is_left_out_of_tables_but_not_of_csv(store, extremes, book):
    summary = bigjump.summarize(book)
    assert header(render(summary)) == [
        "capital",
        "horizon",
        "replicates",
        "probability of ruin",
        "std error",
        "95% interval",
    ]
    for name in ("table", "markdown", "latex"):
        assert not re.search(
            "alpha|algorithm|guided|n = 1|approximation|efficiency", render(summary, name, details=True)
        )
    assert render(summary, "csv").startswith("alpha,n,capital,horizon,algorithm,replicates,mean,")
    assert header(render(bigjump.summarize(store)))[:4] == ["alpha", "n", "b", "algorithm"]
    assert header(render(bigjump.summarize(extremes)))[:3] == ["n", "a", "algorithm"]


def test_a_key_that_is_swept_to_infinity_says_so(book):
    summary = bigjump.summarize(book, select={"capital": 10, "horizon": "inf"})
    assert render(summary).splitlines()[1].split()[:2] == ["10", "inf"]
    (row,) = json.loads(render(summary, "json"))
    assert (row["horizon"], row["alpha"]) == ("inf", None)


def test_an_options_estimate_is_a_price_in_tables_and_a_mean_in_data(option):
    summary = bigjump.summarize(option)
    for name in ("table", "markdown", "latex"):
        text = render(summary, name, details=True)
        assert "price" in text and "probability" not in text.lower()
    first, _, breached = (line.split() for line in render(summary).splitlines()[1:4])
    assert first[2] == f"{summary['mean'].sel(barrier=60).item():.3f}"
    assert breached[2:4] == ["0", "0"]
    assert "mean" in json.loads(render(summary, "json"))[0]


def test_draws_take_one_row_with_their_mean_and_range(fitted):
    summary = bigjump.summarize(fitted, select={"capital": 10})
    fit, *drawn = summary["mean"].values.ravel()
    estimates, spread = (block.splitlines() for block in render(summary).split("\n\n"))
    assert len(estimates) == 2 and f"{fit:.4e}" in estimates[1]
    assert f" {sum(drawn) / 12:.3e} " in spread[2] and spread[2].endswith(
        f"{min(drawn):.3e} to {max(drawn):.3e}"
    )
    assert len(json.loads(render(summary, "json"))) == 13

    without_the_fit = render(bigjump.summarize(fitted, select={"capital": 10, "draw": [1, 2]}))
    assert f"{drawn[0]:.4e}" in without_the_fit and f"{(drawn[0] + drawn[1]) / 2:.3e}" in without_the_fit


def test_a_doubt_about_one_draw_marks_the_row_of_all(fitted):
    summary = bigjump.summarize(fitted, select={"capital": 10})
    summary["trusted"].loc[{"draw": 3}], summary["flags"].loc[{"draw": 3}] = False, "too few"
    text = render(summary)
    assert text.splitlines()[1].endswith("!1") and "[1] in some draws, too few" in text


@pytest.mark.parametrize(
    ("words", "source"),
    [
        ("\N{GREEK SMALL LETTER GAMMA}=0.25 Λλ", r"$\gamma$=0.25 $\Lambda$$\lambda$"),
        ("2\N{EN DASH}3 — a--b", "2{--}3 {---} a-{}-b"),
        ("Le\N{COMBINING ACUTE ACCENT}vy \N{MICRO SIGN}", r"L\'{e}vy $\mu$"),
        ("中", "{[}U+4E2D{]}"),
    ],
)
def test_latex_is_ascii(words, source):
    assert latex.text(words) == source


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_whatever_a_label_holds(store, option, label, tmp_path):
    labels = ["[1] \N{GREEK SMALL LETTER GAMMA} \N{EN DASH} Θ — é", "*中 😀", label]
    summary = bigjump.summarize(store).assign_coords(algorithm=labels)
    every_letter = " ".join(
        latex.text(chr(code)) for code in [*range(32, 127), *range(0xA0, 0x400), *range(0x2010, 0x2300)]
    )
    body = (
        render(summary, "latex", details=True)
        + "\n"
        + render(bigjump.summarize(option), "latex")
        + every_letter
    )
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", "ascii"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1000:]
