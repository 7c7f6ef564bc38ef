"""Marks are kept with all the care that samples are."""

import itertools
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bigjump
from bigjump import InputError, RunError
from bigjump._version import sources_hash
from bigjump.storage import shards
from bigjump.storage.reading import Store
from tests.support.marked import assert_holds_marks, marked_spec
from tests.support.runs import files_of, flip

SPEC, CHUNK = marked_spec(), "time/c/0/0/1/1/1"
HERE = Path(__file__).parent


@pytest.fixture
def store(tmp_path):
    bigjump.run(SPEC, tmp_path / "s")
    return tmp_path / "s"


def test_a_store_takes_format_3_with_its_first_marks_and_they_grow_with_it(tmp_path):
    store = tmp_path / "s"
    bigjump.run(marked_spec(algorithms={"untimed": {}}), store)
    plain = xr.open_zarr(store)
    assert plain.attrs["format_version"] == 2 and set(plain.data_vars) == {"samples", "records", "cells"}
    assert "marks" not in plain.attrs and "marks" not in json.loads(plain["cells"].values.flat[0])
    assert plain.attrs["runs"][0]["driver"]["sources"] == sources_hash()

    for spec in (SPEC, marked_spec(replicates=3300, sweep={"p": [0.3, 0.6, 0.1]})):
        bigjump.run(spec, store)
        assert_holds_marks(store, spec)
    assert xr.open_zarr(store).attrs["format_version"] == 3
    before = files_of(store)
    bigjump.run(spec, store)
    assert files_of(store) == before
    assert bigjump.verify(store, replay=100)["replayed"].sum() == 24


def test_marks_that_a_worker_drafts_for_a_precision_are_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(shards.Stager, "sees_store", lambda _: True)
    monkeypatch.setattr(shards, "_this_process", lambda: (b"another", 0))
    found = bigjump.run(marked_spec(replicates=20_000, precision=0.02), tmp_path / "s")
    count = int(found["replicates"].sel(p=0.3, algorithm="timed").item())
    assert 4096 < count < 20_000
    assert_holds_marks(
        tmp_path / "s", marked_spec(replicates=count, sweep={"p": [0.3]}, algorithms={"timed": {}})
    )


DAMAGE = {
    "missing": lambda store: (store / CHUNK).unlink(),
    "torn": lambda store: os.truncate(store / CHUNK, 20),
    "bit-flipped": lambda store: flip(store / CHUNK),
    "another shard's": lambda store: shutil.copy(store / "time/c/0/0/1/1/0", store / CHUNK),
    "another mark's": lambda store: shutil.copy(store / CHUNK.replace("time", "die"), store / CHUNK),
    "the whole array": lambda store: shutil.rmtree(store / "time"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_to_a_mark_is_named_and_mended(store, damage):
    DAMAGE[damage](store)
    for read in (
        lambda: bigjump.summarize(store, where="time<0.5", select={"algorithm": "timed"}),
        lambda: bigjump.open_samples(store, marks=True).load(),
        lambda: bigjump.pack(store, store.with_suffix(".zip")),
    ):
        with pytest.raises(RunError, match="damaged"):
            read()
    if damage in ("missing", "torn", "the whole array"):  # which a listing shows, with no verify
        assert "lost" in bigjump.summarize(store)["flags"].sel(p=0.6, algorithm="timed").item()
    else:
        with pytest.raises(RunError, match=r"p=0\.6, timed: shard 1"):
            bigjump.verify(store)
    bigjump.run(SPEC, store)
    bigjump.verify(store)
    assert_holds_marks(store, SPEC)


def test_a_run_that_dies_at_any_write_leaves_marks_and_samples_in_step(tmp_path, monkeypatch):
    first = marked_spec(
        replicates=1500, sweep={"p": [0.3]}, algorithms={"untimed": {}, "timed": {"replicates": 5}}
    )
    grown = marked_spec(replicates=1500, sweep={"p": [0.3]})
    bigjump.run(first, tmp_path / "first")
    monkeypatch.setattr(os, "fsync", lambda _: None)
    move, left = os.replace, [0]

    def failing(source, target):
        if "_bigjump/claims" not in str(target):
            left[0] -= 1
            if left[0] < 0:
                raise OSError(5, "the machine is gone")
        move(source, target)

    for writes in itertools.count():
        store, left[0] = shutil.copytree(tmp_path / "first", tmp_path / str(writes)), writes
        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", failing)
            try:
                bigjump.run(grown, store)
                break
            except RunError:
                pass
        assert bigjump.open_samples(store, marks=True).load()["time"].count() >= 5
        bigjump.run(grown, store)
        bigjump.verify(store)
        assert_holds_marks(store, grown)
    assert writes > 8


def test_marks_are_packed_and_merged(store, tmp_path):
    bigjump.pack(store, tmp_path / "p.zip")
    held = bigjump.open_samples(store, marks=True)
    xr.testing.assert_identical(bigjump.open_samples(tmp_path / "p.zip", marks=True), held)
    bigjump.run(marked_spec(seed=4, shard_size=700), tmp_path / "other")
    bigjump.merge([tmp_path / "p.zip", tmp_path / "other"], tmp_path / "both")
    expected = xr.concat([held, bigjump.open_samples(tmp_path / "other", marks=True)], "replicate")
    xr.testing.assert_identical(bigjump.open_samples(tmp_path / "both", marks=True), expected)
    assert bigjump.verify(tmp_path / "both", replay=100)["replayed"].sum() == 20


def test_replay_finds_marks_that_the_seed_does_not_give(tmp_path, monkeypatch):
    draw = bigjump.tasks.shard.draw_replicates

    def altered(*arguments):
        replicates, seconds = draw(*arguments)
        replicates.marks["die"][0] += 1
        return replicates, seconds

    with monkeypatch.context() as patch:
        patch.setattr(bigjump.tasks.shard, "draw_replicates", altered)
        bigjump.run(marked_spec(algorithms={"timed": {}}), tmp_path / "s")
    with pytest.raises(RunError, match="spec and seed do not give"):
        bigjump.verify(tmp_path / "s", replay=True)


def define(mark, version=1):
    @bigjump.estimator("named", version=version)
    def named(problem, rng, count):
        return {"value": rng.random(count), mark: rng.random(count)}


@pytest.mark.parametrize("mark", ["samples", "p", "N", "../up", "_bigjump", "", "größe", "Time"])
def test_a_mark_that_cannot_name_an_array_spoils_no_other_cell(store, mark):
    define(mark)
    with pytest.raises(RunError, match=r"p=0\.3, named: the marks? '"):
        bigjump.run(marked_spec(replicates=3000, algorithms={"named": {}, "timed": {}}), store)
    bigjump.verify(store)
    assert_holds_marks(store, marked_spec(replicates=3000, algorithms={"timed": {}}))


def test_a_cell_keeps_its_marks_under_a_new_version(tmp_path):
    spec = marked_spec(algorithms={"named": {}})
    define("size")
    bigjump.run(spec, tmp_path / "old")
    define("mass", version=2)
    with pytest.raises(RunError, match=r"other marks \(mass\) than its stored replicates have \(size\)"):
        bigjump.run(spec | {"replicates": 4000}, tmp_path / "old")
    assert bigjump.verify(tmp_path / "old")["replicates"].sum() == 5000
    bigjump.run(spec | {"seed": 4}, tmp_path / "new")
    with pytest.raises(InputError, match="other marks"):
        bigjump.merge([tmp_path / "old", tmp_path / "new"], tmp_path / "both")


@pytest.mark.filterwarnings("ignore::bigjump.BigjumpWarning")
@pytest.mark.parametrize("format", [1, 2])
def test_an_older_format_gains_marks_by_growing_and_by_merging(tmp_path, format):
    store = shutil.copytree(HERE / f"format-{format}.zarr", tmp_path / "s")
    before, old = bigjump.open_samples(store).load(), Store(store).specs[-1]
    define("size")
    spec = old | {"algorithms": {"named": {}}, "replicates": 50}
    bigjump.run(spec, tmp_path / "new")
    bigjump.merge([store, tmp_path / "new"], tmp_path / "both")
    bigjump.run(spec, store)
    for each in (store, tmp_path / "both"):
        bigjump.verify(each)
        found = bigjump.open_samples(each, marks=True)
        np.testing.assert_array_equal(
            found["samples"].isel(algorithm=slice(-1)).sum("replicate"), before.sum("replicate")
        )
        assert found["size"].count() == found["samples"].sel(algorithm="named").count() >= 50


def test_the_released_format_3_opens_whole_without_its_estimator(tmp_path):
    """Its estimator gave uniform numbers u, with the marks `time` = 10 u, and `late` = u where u > 1/2 or else inf."""
    store = shutil.copytree(HERE / "format-3.zarr", tmp_path / "s")
    assert bigjump.verify(store)["replicates"].values.ravel().tolist() == [150, 150]
    found, plain = bigjump.open_samples(store, marks=True), xr.open_zarr(store)
    np.testing.assert_array_equal(found["time"], 10 * plain["samples"])
    np.testing.assert_array_equal(found["late"], plain["samples"].where(plain["samples"] > 0.5, np.inf))
    bigjump.pack(store, tmp_path / "p.zip")
    part = bigjump.summarize(tmp_path / "p.zip", where="time<=5")["mean"]
    np.testing.assert_allclose(
        part, plain["samples"].where(plain["samples"] <= 0.5, 0).mean("replicate"), atol=1e-15
    )
    bigjump.run(Store(store).specs[-1] | {"algorithms": {"timed": {}}}, store)
    assert bigjump.verify(store)["replicates"].sum() == 600


def test_a_run_that_stopped_just_before_a_cells_first_chunk_goes_on(tmp_path, monkeypatch):
    replace = os.replace

    def fail_for_chunks(source, target):
        if "/samples/c/" in str(target):
            raise OSError("the disk has gone")
        replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(RunError, match="the disk has gone"):
        patch.setattr(os, "replace", fail_for_chunks)
        bigjump.run(marked_spec(algorithms={"timed": {}}), tmp_path / "s")
    assert any(state.marks for state in Store(tmp_path / "s").cells.values())
    bigjump.run(SPEC, tmp_path / "s")
    assert_holds_marks(tmp_path / "s", SPEC)
