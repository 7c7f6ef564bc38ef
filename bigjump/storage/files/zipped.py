"""A pack: a store's objects in one zip file, whose comment is the SHA-256 of all the bytes before it."""

import hashlib
import os
import threading
import zipfile
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import BinaryIO

from bigjump.errors import RunError
from bigjump.storage.files.base import Files

_MARK = b"bigjump sha256 "
_DIGITS = 64
_LOCK = threading.Lock()


def is_pack(path: str) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return file.read(4) == b"PK\x03\x04" or is_sealed(path)


def is_sealed(path: str) -> bool:
    """Whether a file ends as a pack does."""
    with open(path, "rb") as file:
        file.seek(max(os.path.getsize(path) - len(_MARK) - _DIGITS, 0))
        return file.read(len(_MARK)) == _MARK


class Pack(Files):
    def read(self, key: str) -> bytes | None:
        with self.reading(), _LOCK:
            archive, _ = self._open()
            try:
                return archive.read(key)
            except KeyError:
                return None
            except (zipfile.BadZipFile, EOFError):
                return b""  # for the decoder to refuse

    def keys(self, folder: str) -> Iterator[str]:
        with self.reading(), _LOCK:
            _, keys = self._open()
        first, beyond = bisect_left(keys, f"{folder}/"), bisect_left(keys, f"{folder}0")  # "0" follows "/"
        return iter(keys[first:beyond])

    def is_whole(self) -> bool:
        with self.reading(), open(self.root, "rb") as file:
            return _digest(file) == file.read()

    def _open(self) -> tuple[zipfile.ZipFile, list[str]]:
        state = os.stat(self.root)
        try:
            return _opened(self.root, (os.getpid(), state.st_ino, state.st_size, state.st_mtime_ns))
        except zipfile.BadZipFile:
            raise RunError(f"the pack {self.name} is cut short or damaged; get a fresh copy") from None


@lru_cache(maxsize=4)
def _opened(path: str, state: tuple[int, ...]) -> tuple[zipfile.ZipFile, list[str]]:
    archive = zipfile.ZipFile(path)
    return archive, sorted(archive.namelist())


def write_pack(file: BinaryIO, objects: Iterable[tuple[str, bytes]]) -> None:
    """Write to a new file that can also be read. Equal objects give equal bytes."""
    with zipfile.ZipFile(file, "w") as archive:
        for key, data in objects:
            member = zipfile.ZipInfo(key)
            member.external_attr = 0o100644 << 16
            archive.writestr(member, data)
        archive.comment = _MARK + bytes(_DIGITS)
    digest = _digest(file)
    file.seek(-_DIGITS, os.SEEK_END)
    file.write(digest)


def _digest(file: BinaryIO) -> bytes:
    left, digest = file.seek(0, os.SEEK_END) - _DIGITS, hashlib.sha256()
    file.seek(0)
    while left > 0 and (block := file.read(min(left, 1 << 20))):
        digest.update(block)
        left -= len(block)
    return digest.hexdigest().encode()
