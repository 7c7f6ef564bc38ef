"""The example notebook, in a real kernel, and the random walk."""

import os
import runpy
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from scipy import integrate

import bigjump

EXAMPLES = Path(__file__).parents[3] / "examples"

_AGREEMENT = """
assert summary["trusted"].all() and soon["trusted"].all()
assert summary["disagreement"].max() < 4 and soon["disagreement"].max() < 4
"""
_SLOW_RUN = """
import time
from bigjump.pipeline import notebook

notebook._QUIET_SECONDS = notebook._REDRAW_SECONDS = 0.0
bigjump.estimator("slow")(lambda problem, rng, count: time.sleep(0.05) or rng.random(count))
found = bigjump.run({"model": {}, "algorithms": {"slow": {}}, "shard_size": 1024}, workers=1)
"""
_FINGERPRINT = """
from bigjump.estimators.custom.definition import find
from bigjump.estimators.custom.fingerprint import fingerprint

assert fingerprint(find("one-claim")).syntax
"""


def test_the_notebook_runs_and_shows_its_figures_and_progress(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(bigjump.__file__).parent.parent), prepend=os.pathsep)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook, shown = nbformat.read(EXAMPLES / "compare.ipynb", as_version=4), []
    notebook.cells += map(nbformat.v4.new_code_cell, [_AGREEMENT, _FINGERPRINT, _SLOW_RUN])

    class Client(NotebookClient):
        def process_message(self, message, *others):
            shown.append(message["content"].get("data", {}))
            return super().process_message(message, *others)

    Client(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert sum("image/png" in data for data in shown) == 2
    assert any("100%, 10,000 replicates" in data.get("text/html", "") for data in shown)
    assert not [
        out for cell in notebook.cells for out in cell.get("outputs", ()) if out.get("name") == "stderr"
    ]


def test_the_random_walk_agrees_with_a_convolution(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(EXAMPLES / "random_walk.py"), run_name="__main__")
    summary = bigjump.summarize("random-walk.zarr").squeeze()
    assert summary["trusted"].sel(level=10).all()
    # Two steps exceed 10 if both exceed 5, or if one is at most 5 and the other makes up the rest.
    truth = 6**-5 + 2 * integrate.quad(lambda x: 2.5 * (1 + x) ** -3.5 * (11 - x) ** -2.5, 0, 5)[0]
    found = summary.sel(n=2, level=10, algorithm="largest-step")
    assert found["std_error"] < 3e-3 * truth
    assert float(found["mean"]) == pytest.approx(truth, abs=4 * float(found["std_error"]))
