"""The places where a store can be kept."""

import io
import os
import pickle
import re
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace
from urllib.parse import unquote

import numpy as np
import pytest

import bigjump
from bigjump import disk
from bigjump.pipeline.request import load_request, open_run
from bigjump.replicates import Replicates
from bigjump.storage.files import MemoryFiles, _on_windows, locate, remote
from tests.support.runs import assert_holds


def test_a_store_in_memory_is_like_one_on_disk_but_other_processes_find_it_empty(store, spec):
    memory = MemoryFiles()
    bigjump.run(spec | {"replicates": 1500}, memory)
    assert bigjump.run(spec, memory)["mean"].equals(bigjump.summarize(store)["mean"])
    assert bigjump.open_samples(memory).equals(bigjump.open_samples(store))
    assert bigjump.verify(memory)["replicates"].sum() == 4 * 2500
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).names(''))"
    elsewhere = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(memory), capture_output=True)
    assert elsewhere.stdout.strip() == b"[]"


class Published(SimpleHTTPRequestHandler):
    """Serves files and no listings. Like a public bucket, it can send parts, and hide what it lacks behind 403."""

    like_a_bucket = False

    def send_head(self):
        path = Path(self.translate_path(self.path))
        if not path.is_file():
            return self.send_error(403 if self.like_a_bucket else 404)
        if not (
            self.like_a_bucket and (wanted := re.match(r"bytes=(\d+)-(\d+)", self.headers["Range"] or ""))
        ):
            return super().send_head()
        first, last = map(int, wanted.groups())
        part = path.read_bytes()[first : last + 1]
        self.send_response(206)
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        return io.BytesIO(part)

    def log_message(self, *_):
        pass


@pytest.fixture(params=[False, True], ids=["plain", "bucket"])
def site(request, tmp_path, monkeypatch):
    pytest.importorskip("aiohttp")
    monkeypatch.setattr(Published, "like_a_bucket", request.param)
    monkeypatch.setattr(remote, "_PACK_BLOCK", 2000)  # so that a small pack has parts
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Published, directory=tmp_path)) as server:
        server.socket.listen(64)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_store_and_a_pack_on_a_web_server_serve_every_reader(site, store, spec, tmp_path):
    bigjump.pack(store, tmp_path / "my pack.zip")
    for url in (f"{site}/s/", f"{site}/my%20pack.zip"):
        assert bigjump.summarize(url).equals(bigjump.summarize(store))
        assert bigjump.verify(url, replay=1)["replicates"].sum() == 4 * 2500
        assert pickle.loads(pickle.dumps(bigjump.open_samples(url))).equals(bigjump.open_samples(store))
    assert bigjump.run(url, tmp_path / "rerun")["mean"].equals(bigjump.summarize(store)["mean"])
    with pytest.raises(bigjump.InputError, match="cannot be written to"):
        bigjump.run(spec, f"{site}/s")
    with pytest.raises(bigjump.InputError, match="no store at"):
        bigjump.summarize(f"{site}/elsewhere")
    for lost, message in [
        ("samples/c/0/1/0/1", "shard 1 is missing"),
        ("records/c/0/1/0/0/0", "records are"),
    ]:
        (store / lost).unlink()
        with pytest.raises(bigjump.RunError, match=message):
            bigjump.verify(f"{site}/s")


def test_records_beyond_a_gap_are_found_without_a_listing(site, spec, tmp_path):
    with open_run(load_request(spec | {"shard_size": 2}), tmp_path / "gappy", shard_size=2) as writer:
        writer.set_facts((0, 0, 0), 2, {"cost": 1.0})
        for shard in (1, 600):
            writer.commit(
                writer.stager.stage(
                    writer.slot((0, 0, 0), shard, 2500), Replicates(np.array([0.5, 0.25])), 0.0
                )
            )
    assert bigjump.verify(f"{site}/gappy")["replicates"].sum() == 4


def test_a_file_url_is_decoded(spec, tmp_path):
    folder = tmp_path / "my résults 100%"
    bigjump.run(spec, (folder / "s").as_uri())
    bigjump.pack((folder / "s").as_uri().replace("//", "//localhost"), (folder / "p q.zip").as_uri())
    assert list(tmp_path.iterdir()) == [folder]
    assert bigjump.verify(folder / "p q.zip")["replicates"].sum() == 4 * 2500
    (folder / "s").rename(tmp_path / "as%20released")
    assert bigjump.verify(f"file://{tmp_path}/as%20released")["replicates"].sum() == 4 * 2500


@pytest.mark.parametrize("path", ["C:/my results/s", "//server/share/s"])
def test_a_file_url_of_windows_names_a_drive_or_a_server(path):
    url = PureWindowsPath(path).as_uri()
    assert unquote(_on_windows(url.removeprefix("file://"))) == path


def test_a_folder_that_holds_only_what_systems_leave_counts_as_empty(spec, tmp_path):
    names = ["Thumbs.db", ".gitkeep", "desktop.ini", ".DS_Store", "._x"]
    for name in names:
        (tmp_path / name).write_text(name)
    bigjump.run(spec, tmp_path)
    assert_holds(tmp_path, spec)
    assert [(tmp_path / name).read_text() for name in names] == names


def test_on_windows_a_file_that_is_open_elsewhere_is_waited_for(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(13, "in use")] * 3, os.replace

    def reluctant(*names):
        if refusals:
            raise refusals.pop()
        replace(*names)

    monkeypatch.setattr(disk, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(os, "replace", reluctant)
    locate(tmp_path).replace({"key": b"new"}, "")
    assert (tmp_path / "key").read_bytes() == b"new"


def test_on_macos_the_drive_is_flushed_before_and_after_a_rename(tmp_path, monkeypatch):
    seen = []
    fcntl = SimpleNamespace(
        F_FULLFSYNC=51, fcntl=lambda _, call: seen.append((call, (tmp_path / "key").exists()))
    )
    monkeypatch.setattr(disk, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", fcntl)
    locate(tmp_path).replace({"key": b"new"}, "")
    assert seen == [(51, False), (51, True)]
