"""A store in a folder. Whatever a call has written survives a power cut once the call returns."""

import errno
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress

from bigjump.storage.files.base import WritableFiles

_ABSENT = (FileNotFoundError, NotADirectoryError)


class Folder(WritableFiles):
    def read(self, key: str) -> bytes | None:
        with self.reading(), suppress(*_ABSENT, IsADirectoryError), open(self._path(key), "rb") as file:
            return file.read()
        return None

    def keys(self, folder: str) -> Iterator[str]:
        with self.reading(), suppress(*_ABSENT), os.scandir(self._path(folder)) as entries:
            for entry in entries:
                if entry.is_dir():
                    yield from self.keys(f"{folder}/{entry.name}")
                else:
                    yield f"{folder}/{entry.name}"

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
            for source, target in targets.items():
                os.replace(self._path(source), self._path(target))
            for folder in folders | parents:
                sync_folder(folder)

    def remove(self, key: str) -> None:
        path = self._path(key)
        with self.writing(), suppress(FileNotFoundError):
            if os.path.isdir(path):
                shutil.rmtree(path, ignore_errors=True)  # a cancelled task may still be writing there
            else:
                os.remove(path)

    def _path(self, key: str) -> str:
        return os.path.join(self.root, key)


def _make(folder: str) -> list[str]:
    """Make a folder, and return the folders that gained an entry by it."""
    if os.path.isdir(folder):
        return []
    parent = os.path.dirname(folder)
    changed = _make(parent)
    os.makedirs(folder, exist_ok=True)
    return [*changed, parent]


def sync_folder(folder: str) -> None:
    """Make a folder's entries durable, where the system offers that."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:  # as on Windows
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)
