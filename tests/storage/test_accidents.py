"""What happens to stores in use: truncated copies, interrupted runs, growth and their users' own notes."""

import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import xarray as xr
import zarr

import bigjump
from bigjump import disk
from bigjump.storage.files import Folder
from bigjump.storage.reading import Store
from tests.support.runs import assert_holds, files_of


@pytest.mark.parametrize(("shard", "kept"), [(1, 0), (1, 0.5), (0, 0.999), (2, 0.5)])
def test_a_truncated_chunk_is_flagged_and_mended_without_verify(store, spec, shard, kept):
    chunk = store / f"samples/c/0/1/0/{shard}"
    os.truncate(chunk, int(chunk.stat().st_size * kept))
    flags = bigjump.summarize(store)["flags"].values.ravel()
    assert ["lost" in own for own in flags] == [False, False, True, False]
    bigjump.run(spec, store)
    assert_holds(store, spec)


def test_so_is_one_of_format_1_which_has_no_sizes(tmp_path):
    store = shutil.copytree(Path(__file__).parent / "format-1.zarr", tmp_path / "s")
    os.truncate(store / "samples/c/0/0/0/0/0", 300)
    assert sum("lost" in own for own in bigjump.summarize(store)["flags"].values.ravel()) == 1


@pytest.mark.parametrize("note", ["", "5", '{"a": 1}', "[[[0, 0, 0], [-9, 99]]]"])
def test_a_garbled_note_of_damage_harms_no_reader(store, note):
    (store / "_bigjump/damaged.json").write_text(note)
    assert not any("lost" in own for own in bigjump.summarize(store)["flags"].values.ravel())


@pytest.mark.parametrize("precision", [None, 0.04])
def test_a_sound_store_is_summarised_without_reading_a_sample(tmp_path, spec, monkeypatch, precision):
    spec = spec | ({"precision": precision, "replicates": 10**6, "shard_size": 7000} if precision else {})
    bigjump.run(spec, tmp_path / "s")
    (tmp_path / "s/samples/c/0/0/0/0").write_bytes(b"")
    bigjump.run(spec, tmp_path / "s")
    bigjump.verify(tmp_path / "s")
    keys, read = [], Folder.read
    monkeypatch.setattr(Folder, "read", lambda self, key: keys.append(key) or read(self, key))
    bigjump.summarize(tmp_path / "s")
    assert {key.partition("/")[0] for key in keys} == {"zarr.json", "cells", "records", "_bigjump"}


def test_the_replicate_axis_follows_what_was_drawn(tmp_path, spec):
    def interrupt(state):
        if state.replicates:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bigjump.run(spec | {"replicates": 10**10}, tmp_path / "s", progress=interrupt)
    samples = xr.open_zarr(tmp_path / "s")["samples"]
    assert 0 < samples.sizes["replicate"] < 10**7
    assert samples.isel(replicate=-1).notnull().any()


def test_an_axis_that_an_earlier_release_left_too_long_is_cut_back(store, spec):
    source = Store(store)
    source.files.replace(replace(source.root, length=10**10).objects(), "_bigjump")
    assert bigjump.open_samples(store).sizes["replicate"] == 2500
    bigjump.run(spec, store)
    assert xr.open_zarr(store).sizes["replicate"] == 2500


def test_open_samples_is_sorted_after_growth(store, spec):
    summary = bigjump.run(spec | {"sweep": {"alpha": [1.6, 1.2], "n": [6, 2]}}, store)
    means = bigjump.open_samples(store).sel(n=slice(3, 9)).mean("replicate")
    assert means["n"].values.tolist() == [4, 6, 8]
    xr.testing.assert_allclose(means, summary["mean"].sel(n=slice(3, 9)), atol=0)


@pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")
def test_a_users_own_attributes_are_no_damage_and_are_kept(store, spec, tmp_path):
    zarr.open_array(store / "samples").attrs["units"] = "probability"
    zarr.open_group(store).attrs["doi"] = "10.0/example"
    bigjump.verify(store)
    zarr.consolidate_metadata(store)
    before = files_of(store)
    bigjump.run(spec, store)
    assert files_of(store) == before
    bigjump.run(spec | {"replicates": 3000}, store)
    bigjump.verify(store)
    grown = xr.open_zarr(store)
    assert (grown.attrs["doi"], grown["samples"].attrs["units"]) == ("10.0/example", "probability")
    bigjump.pack(store, tmp_path / "p.zip")
    with zarr.storage.ZipStore(tmp_path / "p.zip", mode="r") as zipped:
        assert xr.open_zarr(zipped).attrs["doi"] == "10.0/example"
    zarr.open_group(store).attrs["shard_size"] = 5
    with pytest.raises(bigjump.RunError, match=r"zarr\.json is missing or altered"):
        bigjump.verify(store)


@pytest.mark.parametrize("nameless", [True, False])
def test_a_killed_pack_leaves_nothing_for_good(store, tmp_path, nameless):
    if nameless and disk._nameless(str(tmp_path), 0o666) is None:
        pytest.skip("this file system has no nameless files")
    code = f"""
import os
from bigjump import disk
if not {nameless}:
    del os.O_TMPFILE
with disk.written_whole({str(tmp_path / "p.zip")!r}):
    os.kill(os.getpid(), 9)"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == -signal.SIGKILL
    assert len(list(tmp_path.glob("p.zip.*.partial"))) == len(list(tmp_path.iterdir())) - 1 == (not nameless)
    (hidden := tmp_path / ".bigjump-0123456789ab.partial").touch()
    os.utime(hidden, (0, 0))
    for source in (store, tmp_path / "p.zip"):
        bigjump.pack(source, tmp_path / "p.zip")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["p.zip", "s"]


def test_a_write_that_fails_as_the_store_grows_is_not_called_damage(store, spec, monkeypatch):
    replace, grown = os.replace, spec | {"replicates": 3500}

    def fail_for_the_root(source, target):
        if str(target) == str(store / "zarr.json"):
            raise OSError("the disk has gone")
        replace(source, target)

    def fail_to_recover(_):
        raise bigjump.RunError("the disk has gone")

    for name, fault in (
        ("os.replace", fail_for_the_root),
        ("bigjump.storage.writing.writer.Writer.prepare_store", fail_to_recover),
    ):
        with monkeypatch.context() as patch, pytest.raises(bigjump.RunError, match="the disk has gone"):
            patch.setattr(name, fault)
            bigjump.run(grown, store)
        assert bigjump.verify(store)["replicates"].sum() == 4 * 2500
    bigjump.run(grown, store)
    assert_holds(store, grown)
    assert not list(store.glob("_bigjump/work/*"))
