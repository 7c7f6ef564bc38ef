import csv
import io

import pytest
import tomli_w

from tests.support.cli import invoke
from tests.support.runs import small_spec


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_every_command_in_turn(here):
    assert invoke("init").code == 0
    assert "Assumption" in invoke("check", "spec.toml", "--no-measure").out
    ran = invoke("run", "spec.toml", "--store", "s", "--workers", 1)
    assert (ran.code, ran.out) == (0, invoke("summary", "s").out)
    assert ran.err.startswith("100%") or "%" in ran.err.splitlines()[0]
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
