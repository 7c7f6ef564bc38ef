"""A file appears whole or not at all."""

import errno
import os
import resource
from contextlib import contextmanager

import pytest

import bigjump
from bigjump.disk import written_whole
from bigjump.report import output


@pytest.fixture(autouse=True, params=["nameless drafts", "named drafts"])
def drafts(request, monkeypatch):
    if request.param == "named drafts":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)


@contextmanager
def room_for(size):
    """The system refuses to write more than so many bytes to a file, as it does on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_init_on_a_full_disk_leaves_nothing_behind(tmp_path):
    with pytest.raises(bigjump.InputError, match="cannot write"), room_for(100):
        bigjump.init(tmp_path / "new/folder/spec.toml")
    assert not list(tmp_path.iterdir())


def test_an_earlier_report_survives_a_full_disk(tmp_path):
    page = tmp_path / "report.html"
    output.write(page, b"earlier")
    with pytest.raises(bigjump.RunError, match="cannot write"), room_for(100):
        output.write(page, bytes(200))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path, monkeypatch, hard_links):
    def refuse(*_):
        raise OSError(errno.EPERM, "no hard links")

    if not hard_links:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
        monkeypatch.setattr(os, "link", refuse)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(FileExistsError), written_whole("spec.toml", replace=False):
        with written_whole("other", replace=False) as file:
            file.write(b"first")
        os.rename("other", "spec.toml")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"first"]
