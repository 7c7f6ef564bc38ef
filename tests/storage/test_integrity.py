"""Damage is found and mended, and what cannot go on is refused with nothing lost."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tomli_w
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import bigjump
from bigjump import InputError, RunError, tasks
from bigjump.storage.format import moments
from tests.support.runs import assert_holds, files_of, flip

CHUNK, OTHER = "samples/c/0/1/0/1", "samples/c/0/1/0/0"


DAMAGE = {
    "missing": lambda store: (store / CHUNK).unlink(),
    "torn": lambda store: os.truncate(store / CHUNK, 20),
    "bit-flipped": lambda store: flip(store / CHUNK),
    "swapped": lambda store: shutil.copy(store / OTHER, store / CHUNK),
    "records missing": lambda store: (store / "records/c/0/1/0/0/0").unlink(),
    "records bit-flipped": lambda store: flip(store / "records/c/0/1/0/0/0"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_verify_names_the_cell_and_the_next_run_mends_it(store, spec, damage):
    DAMAGE[damage](store)
    with pytest.raises(RunError, match=r"alpha=1\.6, n=8, crude") as caught:
        bigjump.verify(store)
    assert "sba" not in str(caught.value)
    with pytest.raises(RunError, match="damaged"):
        bigjump.summarize(store, recompute=True)
    bigjump.run(spec, store)
    assert bigjump.verify(store, replay=True)["replayed"].sum() == 12
    assert_holds(store, spec)


def test_damage_outside_the_spec_and_to_metadata_is_mended_too(store, spec):
    for key in (CHUNK, "zarr.json", "n/c/0", "cells/c/0/0/0"):
        (store / key).unlink()
    with pytest.raises(RunError, match=r"zarr\.json"):
        bigjump.verify(store)
    bigjump.run(spec | {"sweep": {"alpha": 1.6, "n": 4}}, store)
    bigjump.verify(store)
    assert_holds(store, spec)


def test_replay_finds_samples_that_the_seed_does_not_give(tmp_path, spec, monkeypatch):
    draw = tasks.shard.draw_replicates
    with monkeypatch.context() as patch:
        patch.setattr(
            tasks.shard, "draw_replicates", lambda sampler, seed, *rest: draw(sampler, seed + 1, *rest)
        )
        bigjump.run(spec, tmp_path / "s")
    bigjump.verify(tmp_path / "s")
    with pytest.raises(RunError, match="spec and seed do not give"):
        bigjump.verify(tmp_path / "s", replay=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 4}, "seed = 4 contradicts"),
        ({"event": {"kind": "ruin", "a": 1.0, "b": 0.9}}, r"event\.b is 0\.9, but 0\.8"),
        ({"algorithms": {"sba": {"w": 0.1}}}, r"algorithms\.sba\.w is 0\.1, but 0\.05"),
        ({"sweep": {"alpha": 1.6, "n": 4, "a": [1, 2]}}, "cannot gain or lose an axis"),
    ],
)
def test_a_contradiction_is_named_and_changes_nothing(store, spec, change, message):
    before = files_of(store)
    with pytest.raises(InputError, match=message):
        bigjump.run(spec | change, store)
    assert files_of(store) == before


def test_growth_along_every_axis_leaves_full_chunks_untouched(tmp_path, spec):
    small = spec | {"sweep": {"alpha": 1.6, "n": 8, "mean": 0.0}, "algorithms": {"sba": {}}}
    large = spec | {"replicates": 4100, "sweep": {"alpha": [1.3, 1.6], "n": [4, 8], "mean": [-0.1, 0.0]}}
    bigjump.run(small, tmp_path / "s")
    full = {path: state for path, state in files_of(tmp_path / "s/samples/c").items() if path.name != "2"}
    assert bigjump.run(large, tmp_path / "s")["process_mean"].values.tolist() == [-0.1, 0.0]
    assert len(full) == 2
    assert full.items() <= files_of(tmp_path / "s").items()
    assert_holds(tmp_path / "s", large)
    assert len(xr.open_zarr(tmp_path / "s").attrs["runs"]) == 2
    bigjump.run(small, tmp_path / "s")  # asking for less takes nothing away
    assert_holds(tmp_path / "s", large)


def test_a_newer_format_and_a_foreign_path_are_refused(store, spec, tmp_path):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["format_version"] = 4
    (store / "zarr.json").write_text(json.dumps(root))
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis/draft.tex").write_text("years of work")
    before = files_of(tmp_path)
    for attempt in (lambda: bigjump.run(spec, store), lambda: bigjump.summarize(store)):
        with pytest.raises(InputError, match="upgrade bigjump"):
            attempt()
    for path in ("thesis", "thesis/draft.tex"):
        with pytest.raises(InputError, match="name a new or empty folder"):
            bigjump.run(spec, tmp_path / path)
    assert files_of(tmp_path) == before


def in_own_mounts(script, folder, specs):
    """Run a shell script that may mount things, with `bigjump` as a function."""
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        pytest.skip("this needs a mount namespace")
    for name, spec in specs.items():
        (folder / name).write_text(tomli_w.dumps(spec))
    command = [
        "unshare",
        "-rm",
        "sh",
        "-c",
        f'bigjump() {{ "$0" -m bigjump "$@"; }}; {script}',
        sys.executable,
    ]
    environment = os.environ | {"PYTHONPATH": str(Path(bigjump.__file__).parent.parent)}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_a_full_disk_gives_a_clear_error_and_loses_nothing(tmp_path, spec):
    spec = spec | {"replicates": 200_000, "shard_size": 10_000, "algorithms": {"guided": {}}}
    script = (
        "mkdir d; mount -t tmpfs -o size=700k small d; bigjump run spec --store d/s; echo $?; cp -r d/s s"
    )
    done = in_own_mounts(script, tmp_path, {"spec": spec})
    assert done.stdout == "1\n"
    assert "The disk is full" in done.stderr
    assert "Traceback" not in done.stderr
    bigjump.run(spec, tmp_path / "s")
    assert_holds(tmp_path / "s", spec)


def test_a_read_only_store_can_be_read_and_refuses_to_grow(store, tmp_path, spec):
    script = (
        "mount --bind -o ro s s; for s in same more; do bigjump run $s --store s >/dev/null; echo $?; done"
    )
    done = in_own_mounts(script, tmp_path, {"same": spec, "more": spec | {"replicates": 5000}})
    assert done.stdout.split() == ["0", "2"]
    assert "read-only" in done.stderr
    assert_holds(store, spec)


@settings(derandomize=True, deadline=None, database=None)
@given(st.integers(0, 1000), st.integers(-300, 0), st.lists(st.integers(0, 500), max_size=6))
def test_moments_combine_at_any_scale(seed, exponent, cuts):
    values = np.random.default_rng(seed).exponential(size=500) - 0.2
    parts = np.array([moments.chunk(part) for part in np.split(values * 10.0**exponent, sorted(cuts))])
    whole = moments.combine(parts)
    unit = whole["scale"] / 10.0**exponent
    assert whole["mean"] / 10.0**exponent == pytest.approx(values.mean(), rel=1e-12, abs=0)
    for power in (2, 3, 4):
        assert whole[f"m{power}"] * unit**power == pytest.approx(
            np.sum((values - values.mean()) ** power), rel=1e-11, abs=0
        )
