"""A store in a folder. Whatever `move` has put in place survives a power cut once the call returns."""

import errno
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

from bigjump.storage.files.base import R, WritableFiles, together

_ABSENT = (FileNotFoundError, NotADirectoryError)
_SHARING_SECONDS = 5.0  # how long another program may keep a file open on Windows, as a virus scanner does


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
        with self.writing(), suppress(*_ABSENT):
            if os.path.isdir(path):
                shutil.rmtree(path, ignore_errors=True)  # a cancelled task may still be writing there
            else:
                patiently(os.remove, path)

    def _path(self, key: str) -> str:
        return f"{self.root}/{key}"


def patiently(action: Callable[..., R], *arguments: object) -> R:
    """Windows refuses to replace or remove a file while it is open, and to open one while it is being replaced."""
    deadline = time.monotonic() + _SHARING_SECONDS
    while sys.platform == "win32" and time.monotonic() < deadline:
        with suppress(PermissionError):
            return action(*arguments)
        time.sleep(0.01)
    return action(*arguments)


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


def sync_folder(folder: str, sync: Callable[[int], object] = os.fsync) -> None:
    """Make a folder's names durable, where the system offers that."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:  # as on Windows
        return
    try:
        sync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOTTY):
            raise
    finally:
        os.close(descriptor)


def flush_drive(folder: str) -> None:
    """On macOS, `fsync` only hands data to the drive. One full sync then makes it write all that it was handed."""
    if sys.platform == "darwin":
        import fcntl

        sync_folder(folder, lambda descriptor: fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC))
