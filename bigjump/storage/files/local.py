"""A store in a folder. Whatever `move` has put in place survives a power cut once the call returns."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress

from bigjump.disk import flush_drive, patiently, sync_folder
from bigjump.storage.files.base import WritableFiles, together

_ABSENT = (FileNotFoundError, NotADirectoryError)


class Folder(WritableFiles):
    at_once = 4  # syncs share a journal commit, and more threads would only contend for the interpreter

    def read(self, key: str) -> bytes | None:
        with self.reading(), suppress(*_ABSENT, IsADirectoryError):
            return patiently(_contents, self._path(key))
        return None

    def listing(self, folder: str) -> Iterator[tuple[str, int]]:
        with self.reading():
            yield from self._walk(folder)

    def _walk(self, folder: str) -> Iterator[tuple[str, int]]:
        with suppress(*_ABSENT), os.scandir(self._path(folder)) as children:
            for child in children:
                if child.is_dir():
                    yield from self._walk(f"{folder}/{child.name}")
                else:
                    with suppress(FileNotFoundError):  # a running writer has moved it
                        yield f"{folder}/{child.name}", child.stat().st_size

    def names(self, folder: str) -> list[str]:
        with self.reading(), suppress(*_ABSENT):
            return os.listdir(self._path(folder))
        return []

    def make_folder(self, folder: str) -> None:
        with self.writing():
            for parent in _make(self._path(folder)):
                sync_folder(parent)

    def create(self, key: str, data: bytes) -> None:
        with self.writing(), open(self._path(key), "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())

    def move(self, targets: Mapping[str, str]) -> None:
        with self.writing():
            folders = {os.path.dirname(self._path(key)) for key in targets.values()}
            parents = {parent for folder in folders for parent in _make(folder)}
            flush_drive(self.root)  # the contents, before the names that promise them
            for source, target in targets.items():
                patiently(os.replace, self._path(source), self._path(target))
            together(sync_folder, folders | parents, self.at_once)
            flush_drive(self.root)

    def remove(self, key: str) -> None:
        path = self._path(key)
        with self.writing("delete from"), suppress(*_ABSENT):
            if os.path.isdir(path):
                shutil.rmtree(path, ignore_errors=True)  # a cancelled task may still be writing there
            else:
                patiently(os.remove, path)

    def _path(self, key: str) -> str:
        return f"{self.root}/{key}"


def _contents(path: str) -> bytes:
    with open(path, "rb", buffering=0) as file:
        return file.read()


def _make(folder: str) -> list[str]:
    """Make a folder, and return the folders that gained a child by it."""
    if os.path.isdir(folder):
        return []
    parent = os.path.dirname(folder)
    changed = _make(parent) if parent != folder else []  # a drive that does not exist is its own parent
    try:
        os.mkdir(folder)
    except FileExistsError:
        if not os.path.isdir(folder):
            raise
    return [*changed, parent]
