"""Small specs, and the samples that a run of one must give."""

import numpy as np
import xarray as xr

from bigjump import tasks
from bigjump.spec import load_spec


def small_spec(**changes):
    """A common event, so that every method gets hits from few replicates."""
    return {
        "seed": 3,
        "replicates": 3000,
        "sweep": {"alpha": [1.6], "n": [4, 8]},
        "process": {"sigma": 1.0, "jumps": [{"kind": "lomax", "side": "both", "rate": 0.25}]},
        "event": {"kind": "ruin", "a": 1.0, "b": 0.8},
        "algorithms": {"crude": {}, "sba": {}},
    } | changes


def assert_holds(store, spec, counts=None):
    """Plain xarray finds, bit for bit, what the samplers give with no cluster and no store in between."""
    samples, loaded = xr.open_zarr(store)["samples"], load_spec(spec)
    for cell in loaded.cells:
        count = cell.replicates if counts is None else int(counts.sel(cell.coords))
        expected, _ = tasks.draw(tasks.prepare(cell.problem, cell.method), loaded.seed, 0, count)
        held = samples.sel(cell.coords).values
        assert held[:count].tobytes() == expected.tobytes(), cell.label
        assert np.isnan(held[count:]).all(), cell.label


def files_of(store):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in store.rglob("*") if path.is_file()}


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 4
    path.write_bytes(data)
