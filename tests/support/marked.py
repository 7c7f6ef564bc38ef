"""An estimator with marks, whose every part is known exactly."""

import numpy as np
import xarray as xr

import bigjump
from bigjump.spec import load_spec
from bigjump.tasks import prepare
from bigjump.tasks.shard import draw_replicates


@bigjump.estimator("timed")
def timed(problem, rng, count):
    """With chance p it pays 2 x time, at a uniform time. So the part with time <= t is p t^2."""
    time, hit = rng.random(count), rng.random(count) < problem.model["p"]
    return {"value": np.where(hit, 2 * time, 0.0), "time": time, "die": np.ceil(6 * rng.random(count))}


@bigjump.estimator("untimed", binary=True)
def untimed(problem, rng, count):
    return rng.random(count) < problem.model["p"]


def marked_spec(**changes):
    """Four cells of three shards, the last of them not full. Two have marks."""
    spec = {"seed": 3, "replicates": 2500, "shard_size": 1000, "model": {}, "sweep": {"p": [0.3, 0.6]}}
    return spec | {"algorithms": {"untimed": {}, "timed": {}}} | changes


def assert_holds_marks(store, spec):
    """Plain xarray finds, bit for bit, what the estimators give with no store in between."""
    arrays, loaded = xr.open_zarr(store), load_spec(spec)
    for cell in loaded.cells:
        drawn, _ = draw_replicates(prepare(cell.problem, cell.method), loaded.seed, 0, cell.replicates)
        expected = {"samples": drawn.samples} | drawn.marks
        for name in ("samples", *arrays.attrs.get("marks", ())):
            held, own = arrays[name].sel(cell.coords).values, expected.pop(name, np.empty(0))
            assert held[: len(own)].tobytes() == own.tobytes(), (cell.label, name)
            assert np.isnan(held[len(own) :]).all(), (cell.label, name)
        assert not expected
