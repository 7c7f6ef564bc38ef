"""Any fsspec URL is read. Only those where a write is whole and final are written to."""

import pickle
import shutil

import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem

import bigjump
from bigjump import InputError, RunError
from tests.support.runs import files_of


def assert_reads_like(url, store):
    assert bigjump.summarize(url).equals(bigjump.summarize(store))
    assert bigjump.verify(url, replay=1)["replicates"].sum() == 4 * 2500
    assert pickle.loads(pickle.dumps(bigjump.open_samples(url))).equals(bigjump.open_samples(store))


def test_a_store_and_a_pack_are_read_over_sftp_and_not_written_to(store, spec, tmp_path, monkeypatch):
    pytest.importorskip("paramiko")
    from tests.support.sftp_server import LOGIN, sftp_server

    bigjump.pack(store, tmp_path / "p.zip")
    before = files_of(tmp_path)
    monkeypatch.setitem(fsspec.config.conf, "sftp", LOGIN)
    with sftp_server(tmp_path) as port:
        site = f"sftp://me@127.0.0.1:{port}"
        for url in (f"{site}/s", f"{site}/p.zip", f"zip://::{site}/p.zip"):
            assert_reads_like(url, store)
        with pytest.raises(InputError, match="cannot be sure that a write is whole and final"):
            bigjump.run(spec, f"{site}/new")
        assert files_of(tmp_path) == before
        (store / "samples/c/0/1/0/1").unlink()
        with pytest.raises(RunError, match="shard 1 is missing"):
            bigjump.verify(f"{site}/s")


def test_a_sound_store_in_an_archive_is_sound(store, spec, tmp_path):
    bigjump.pack(store, tmp_path / "p.zip")
    shutil.make_archive(tmp_path / "outer", "zip", tmp_path, "s")
    shutil.make_archive(tmp_path / "outer", "tar", tmp_path, "s")
    for url in (
        f"zip://::file://{tmp_path}/p.zip",
        f"zip://s::file://{tmp_path}/outer.zip",
        f"tar://s::file://{tmp_path}/outer.tar",
    ):
        assert_reads_like(url, store)
        with pytest.raises(InputError, match=r"cannot be"):
            bigjump.run(spec, url)


def test_a_packs_own_checksum_is_verified_under_zip(store, tmp_path):
    bigjump.pack(store, tmp_path / "p.zip")
    (tmp_path / "p.zip").write_bytes((tmp_path / "p.zip").read_bytes()[:-1] + b"x")
    with pytest.raises(RunError, match="checksum"):
        bigjump.verify(f"zip://::file://{tmp_path}/p.zip")


@pytest.mark.parametrize("url", ["az://container/s", "abfs://container/s", "simplecache::memory://cached/s"])
def test_nothing_is_written_where_a_write_may_not_be_final(spec, url):
    class Azure(MemoryFileSystem):
        """Stands in for adlfs."""

    for scheme in ("az", "abfs"):
        fsspec.register_implementation(scheme, Azure, clobber=True)
    before = set(MemoryFileSystem.store)
    with pytest.raises(InputError, match="run into a folder, or an s3:// or gs:// bucket"):
        bigjump.run(spec, url)
    assert set(MemoryFileSystem.store) == before
