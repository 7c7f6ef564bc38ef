"""A pack: a store's objects in one zip file, whose comment is the SHA-256 of all the bytes before it."""

import hashlib
import os
import threading
import weakref
import zipfile
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import Any, BinaryIO

from bigjump.errors import RunError
from bigjump.storage.files.base import Files

ZIP_MAGIC = b"PK\x03\x04"
_MARK = b"bigjump sha256 "
_DIGITS = 64
_IN_THIS_PROCESS: weakref.WeakValueDictionary[bytes, "Pack"] = weakref.WeakValueDictionary()


def is_pack(path: str) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return file.read(len(ZIP_MAGIC)) == ZIP_MAGIC or is_sealed(path)


def is_sealed(path: str) -> bool:
    """Whether a file ends as a pack does."""
    with open(path, "rb") as file:
        file.seek(max(os.path.getsize(path) - len(_MARK) - _DIGITS, 0))
        return file.read(len(_MARK)) == _MARK


class Pack(Files):
    """It keeps its file open for as long as it is in use, and no longer: Windows cannot replace an open file."""

    why_unwritable = (
        "is a pack or another zip file, which cannot be written to; name a new folder for the store; to rerun the "
        "pack, give it in place of the spec"
    )

    def __init__(self, root: str, name: str) -> None:
        super().__init__(root, name)
        self._lock, self._pid = threading.Lock(), os.getpid()  # a forked child must not share the file

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (type(self), self.root, self.name, self._token)

    def read(self, key: str) -> bytes | None:
        with self.reading(), self._lock:
            archive = self._archive
            try:
                return archive.read(key)
            except KeyError:
                return None
            except (zipfile.BadZipFile, EOFError):
                return b""  # for the decoder to refuse

    def listing(self, folder: str) -> Iterator[tuple[str, int]]:
        with self.reading(), self._lock:
            members = self._members
        first, beyond = (bisect_left(members, (folder + end, 0)) for end in "/0")  # "0" follows "/"
        return iter(members[first:beyond])

    def is_whole(self) -> bool:
        with self.reading(), self._lock:
            return _digest(self._file) == self._file.read()

    def _open(self) -> BinaryIO:
        return open(self.root, "rb")

    @cached_property
    def _token(self) -> bytes:
        token = os.urandom(12)
        _IN_THIS_PROCESS[token] = self
        return token

    @cached_property
    def _file(self) -> BinaryIO:
        file = self._open()
        weakref.finalize(self, file.close)
        return file

    @cached_property
    def _archive(self) -> zipfile.ZipFile:
        try:
            return zipfile.ZipFile(self._file)
        except zipfile.BadZipFile:
            raise RunError(f"the pack {self.name} is cut short or damaged; get a fresh copy") from None

    @cached_property
    def _members(self) -> list[tuple[str, int]]:
        return sorted((member.filename, member.file_size) for member in self._archive.infolist())


def _arrived(kind: type[Pack], root: str, name: str, token: bytes) -> Pack:
    """An unpickled pack. A worker gets the same one with each task, and reads its directory once."""
    own = _IN_THIS_PROCESS.get(token)
    return own if own is not None and own._pid == os.getpid() else _from_elsewhere(kind, root, name, token)


@lru_cache(maxsize=4)
def _from_elsewhere(kind: type[Pack], root: str, name: str, token: bytes) -> Pack:
    return kind(root, name)


def write_pack(file: BinaryIO, objects: Iterable[tuple[str, bytes]]) -> None:
    """Write to a new file that can also be read. Equal objects give equal bytes."""
    with zipfile.ZipFile(file, "w") as archive:
        for key, data in objects:
            member = zipfile.ZipInfo(key)
            member.create_system, member.external_attr = 3, 0o100644 << 16  # a plain Unix file, on any system
            archive.writestr(member, data)
        archive.comment = _MARK + bytes(_DIGITS)
    digest = _digest(file)
    file.seek(-_DIGITS, os.SEEK_END)
    file.write(digest)


def _digest(file: BinaryIO) -> bytes:
    left, digest = file.seek(0, os.SEEK_END) - _DIGITS, hashlib.sha256()
    file.seek(0)
    while left > 0:
        block = file.read(min(left, 1 << 20))
        if not block:
            break
        digest.update(block)
        left -= len(block)
    return digest.hexdigest().encode()
