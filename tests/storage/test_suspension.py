"""A run may be suspended or killed before any of its writes. Whoever comes next loses nothing by it.

Set BIGJUMP_EVERY_WRITE=1 to try every write on S3 too, which takes minutes.
"""

import itertools
import os
import shutil
import threading
import warnings
from contextlib import suppress

import numpy as np
import pytest

import bigjump
from bigjump import BigjumpError, RunError
from bigjump.pipeline.request import load_request, open_run
from bigjump.replicates import Replicates
from bigjump.storage.files import MemoryFiles, base, buckets, local, locate, remote
from bigjump.storage.files.local import Folder
from bigjump.storage.format import layout
from bigjump.storage.inspection import inspect
from bigjump.storage.reading import Store
from bigjump.storage.writing import claim, holder
from tests.support.runs import small_spec


def request(n, replicates):
    spec = small_spec(replicates=replicates, sweep={"alpha": 1.6, "n": n}, algorithms={"crude": {}})
    return load_request(spec)


def fill(location, wanted, value):
    """A run whose samples are all `value`, so that a late write of another's shows."""
    with open_run(wanted, location, shard_size=10) as writer:
        for index, cell in zip(writer.indices, wanted.cells, strict=True):
            writer.set_facts(index, cell.method.stream_version, {"cost": 1.0})
            for shard in range(-(-cell.replicates // 10)):
                slot = writer.slot(index, shard, cell.replicates)
                if slot.start < slot.stop:
                    writer.commit(
                        writer.stager.stage(slot, Replicates(np.full(slot.stop - slot.start, value)), 0.0)
                    )
            writer.finish(index, "replicates")


def contents(files):
    folders = set(files.names("")) - {layout.ROOT}
    keys = [layout.ROOT, *(key for folder in folders for key, _ in files.listing(folder))]
    keys = [key for key in keys if not key.startswith((layout.WORK, layout.CLAIMS))]
    return dict(zip(keys, files.read_many(keys), strict=True))


def before_each_write(monkeypatch, kind, action):
    """Have `action` called before each single change to the place where a store is kept."""

    def hook(owner, name):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: (action(), original(*a, **k))[1])

    for module in (base, buckets, local, remote):  # one at a time, so that the order is known
        monkeypatch.setattr(module, "together", lambda call, items, *_: [call(item) for item in items])
    monkeypatch.setattr(claim, "HEARTBEAT", 1000.0)
    if kind is Folder:
        monkeypatch.setattr(os, "fsync", lambda _: None)
        hook(os, "replace")
    for name in ("create", "create_many", "remove_many", "_copy" if kind is buckets.S3 else "move"):
        hook(kind, name)


@pytest.fixture(params=["folder", "memory", "fsspec", "s3"])
def places(request, tmp_path):
    """New locations, and the step from one write to the next that is tried. fsspec's back ends are slow to try."""
    if request.param == "s3":
        request.getfixturevalue("bucket")
    make = {
        "folder": lambda number: locate(tmp_path / str(number)),
        "memory": lambda _: MemoryFiles(),
        "fsspec": lambda number: locate(f"memory://{tmp_path.name}/{number}"),
        "s3": lambda number: locate(f"s3://results/{number}"),
    }[request.param]
    return make, 1 if os.environ.get("BIGJUMP_EVERY_WRITE") else {"fsspec": 7, "s3": 19}.get(request.param, 1)


def test_a_run_that_wakes_after_a_takeover_changes_nothing(places, monkeypatch):
    make, stride = places
    first, sleeper, successor = request(4, 5), request([4, 5], 8), request([4, 6, 5], 15)
    countdown, left_by_successor, lost = [-1], [], 0

    def suspend():
        countdown[0] -= 1
        if countdown[0] == -1:
            with monkeypatch.context() as patch:
                patch.setattr(holder, "is_alive", lambda *_: False)
                fill(files, successor, 3.0)
            left_by_successor.append(contents(files))

    before_each_write(monkeypatch, type(make(0)), suspend)
    for writes in itertools.count(0, stride):
        files, countdown[0] = make(writes), -1
        fill(files, first, 1.0)
        files.replace({layout.samples_key((0, 0, 0), 1): b"left by a killed run"}, layout.PRIVATE)
        countdown[0] = writes
        try:
            fill(files, sleeper, 2.0)
        except RunError as error:
            lost += "lost its claim" in str(error)
        if not left_by_successor:
            break
        assert contents(files) == left_by_successor.pop(), f"suspended before write {writes}"
        assert [sum(counts) for counts in inspect(Store(files)).values()] == [15] * 3
        files.remove_many(list(contents(files)))  # some back ends slow down as they fill
    assert lost > writes / stride / 2


def test_a_merge_that_is_cut_short_anywhere_is_never_called_whole_and_can_be_finished(monkeypatch):
    sources, countdown = [MemoryFiles(), MemoryFiles()], [-1]
    fill(sources[0], request([4, 5], 15), 1.0)
    fill(sources[1], request([5, 6], 25), 2.0)
    monkeypatch.setattr("bigjump.storage.writing.writer._MOST_STAGED", 2)
    monkeypatch.setattr("bigjump.archive.merge.summarize", lambda _: None)
    bigjump.merge(sources, whole := MemoryFiles())
    expected, lock, unfinished = bigjump.open_samples(whole).compute(), threading.Lock(), 0

    def kill():
        with lock:
            if countdown[0] == 0:
                raise RunError("killed")
            countdown[0] -= 1

    before_each_write(monkeypatch, MemoryFiles, kill)
    for writes in itertools.count():
        target, countdown[0] = MemoryFiles(), writes
        with suppress(RunError):
            bigjump.merge(sources, target)
        finished, countdown[0] = countdown[0] > 0, -1
        try:
            bigjump.verify(target)
        except BigjumpError as error:
            unfinished += "run the same merge again" in str(error)
            bigjump.merge(sources, target)
        assert bigjump.open_samples(target).equals(expected), f"killed before write {writes}"
        if finished:
            break
    assert unfinished > 5


def test_the_wait_for_a_claim_that_came_with_a_copy_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(claim, "PATIENCE", 0.3)
    with open_run(request(4, 5), tmp_path / "s", shard_size=10):
        for name in ("while it runs", "after it ended"):
            shutil.copytree(tmp_path / "s", tmp_path / name)
        with pytest.warns(bigjump.BigjumpWarning, match="copied while in use; waiting"):
            fill(tmp_path / "while it runs", request(4, 5), 1.0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fill(tmp_path / "after it ended", request(4, 5), 1.0)
