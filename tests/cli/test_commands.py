import csv
import io
import os
import subprocess
import sys

import pytest
import tomli_w

from bigjump.spec import load_spec
from tests.support.cli import invoke
from tests.support.runs import small_spec


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_every_command_in_turn(here):
    assert invoke("init").code == 0
    understood = load_spec("spec.toml").description()
    assert understood[0] in invoke("check", "spec.toml", "--no-measure").out
    ran = invoke("run", "spec.toml", "--store", "s", "--workers", 1)
    assert (ran.code, ran.out) == (0, invoke("summary", "s").out)
    assert ran.err.splitlines()[: len(understood)] == understood
    assert ran.err.splitlines()[-1].startswith("100%")
    assert invoke("pack", "s", "-o", "p.zip").code == invoke("merge", "s", "p.zip", "-o", "m").code == 0
    assert "drawn again" in invoke("verify", "m", "--replay").out
    assert invoke("plot", "p.zip", "--kind", "probability").code == invoke("report", "p.zip").code == 0
    assert {"plot.png", "report.html"} <= {path.name for path in here.iterdir()}
    rows = csv.DictReader(io.StringIO(invoke("summary", "s", "--format", "csv", "--first", 500).out))
    assert {row["replicates"] for row in rows} == {"500"}

    next((here / "s/samples/c").glob("**/0/0/0/0")).unlink()
    damaged = invoke("verify", "s")
    assert (damaged.code, damaged.out) == (1, "")
    assert "is missing" in damaged.err


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sweep": {"alpha": 1.0, "n": 4}}, "alpha"),
        ({"algorithms": {"sba": {"gamma": 0.8}}}, "gamma = 0.8"),
        ({"event": {"kind": "ruin", "a": float("nan")}}, "nan"),
        ({"replicats": 5}, "replicates"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_writes_nothing(here, change, words):
    (here / "spec.toml").write_text(tomli_w.dumps(small_spec(**change)))
    done = invoke("run", "spec.toml", "--store", "s")
    assert (done.code, done.out, len(done.err.splitlines())) == (2, "", 1)
    assert words in done.err
    assert not (here / "s").exists()


@pytest.mark.parametrize(
    "arguments", [["summary", "nowhere"], ["summary", ".", "--select", "n"], ["run"], ["frobnicate"]]
)
def test_bad_arguments_exit_2(here, arguments):
    assert invoke(*arguments).code == 2


def test_a_run_with_no_store_names_one_after_its_spec_and_goes_on_in_it(here):
    (here / "books").mkdir()
    (here / "books/fire.v2.toml").write_text(tomli_w.dumps(small_spec()))
    first, again = invoke("run", "books/fire.v2.toml"), invoke("run", "books/fire.v2.toml")
    assert "store: books/fire.v2.zarr" in first.err.splitlines()
    assert first.out == again.out == invoke("summary", "books/fire.v2.zarr").out
    assert ("100%" in first.err, "100%" in again.err) == (True, False)
    assert "store: books/fire.v2.zarr" in again.err.splitlines()
    assert invoke("run", "books/fire.v2.zarr").out == first.out
    invoke("pack", "books/fire.v2.zarr", "-o", "fire.zip")
    assert "--store" in invoke("run", "fire.zip").err


@pytest.mark.parametrize(
    "change",
    [{"seed": 99}, {"event": {"kind": "ruin", "a": 0.7}}, {"sweep": {"alpha": 1.6, "n": 4, "sigma": [3.0]}}],
)
def test_an_edited_spec_gets_a_store_of_its_own_and_each_finds_its_own_again(here, change):
    def run(**changes):
        (here / "book.toml").write_text(tomli_w.dumps(small_spec(algorithms={"crude": {}}, **changes)))
        done = invoke("run", "book.toml")
        return next(line for line in done.err.splitlines() if line.startswith("store: ")), done.out

    first, edited = run(), run(**change)
    assert first == ("store: book.zarr", invoke("summary", "book.zarr").out)
    assert edited == ("store: book-2.zarr", invoke("summary", "book-2.zarr").out)
    assert edited[1] != first[1]
    assert (run(), run(**change)) == (first, edited)
    assert run(replicates=5000)[0] == "store: book.zarr"


def test_a_run_repeats_an_insurers_book_and_says_nothing_of_the_paper(here):
    claims = [{"kind": "exponential", "rate": 5, "scale": 2}]
    book = {"capital": 20, "horizon": 1, "loading": 0.25, "claims": claims}
    (here / "book.toml").write_text(tomli_w.dumps({"seed": 1, "replicates": 2000, "insurer": book}))
    done = invoke("run", "book.toml")
    assert done.code == 0
    assert "12.5" in done.err  # the premium
    assert "paper" not in done.err


@pytest.mark.parametrize(("spec", "words"), [("missing.toml", "no spec"), (".", "cannot read")])
def test_no_store_is_named_after_what_is_no_spec(here, spec, words):
    done = invoke("run", spec)
    assert (done.code, len(done.err.splitlines())) == (2, 1)
    assert words in done.err
    assert not any(here.iterdir())


def test_redirected_output_is_utf_8_in_any_locale(here):
    spec = small_spec(algorithms={"Lévy-β": {"method": "crude"}})
    (here / "spec.toml").write_text(tomli_w.dumps(spec), "utf-8")
    assert invoke("run", "spec.toml").code == 0
    expected = invoke("summary", "spec.zarr", "--format", "csv").out
    locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONIOENCODING": "latin-1"}
    command = [sys.executable, "-m", "bigjump", "summary", "spec.zarr", "--format", "csv"]
    assert subprocess.run(command, env=os.environ | locale, capture_output=True).stdout == expected.encode()
    assert "Lévy-β" in expected
    refused = subprocess.run(
        [*command, "--select", "algorithm=x"], env=os.environ | locale, capture_output=True
    )
    assert "Lévy-β".encode() in refused.stderr
