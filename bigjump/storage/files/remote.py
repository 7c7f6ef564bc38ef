"""Reading a store or a pack at an fsspec URL. Credentials come from each process's own environment."""

import io
import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext, suppress
from functools import lru_cache
from typing import Any, BinaryIO, cast

import fsspec

from bigjump.storage.files.base import AT_ONCE, Files, R, together
from bigjump.storage.files.outages import GaveUp, Server
from bigjump.storage.files.zipped import ZIP_MAGIC, Pack

S3_SCHEMES, GCS_SCHEMES, WEB_SCHEMES = ("s3", "s3a"), ("gs", "gcs"), ("http", "https")
# A public bucket that may not be listed answers 403 for an object that it lacks.
_ABSENT_STATUSES = (403, 404, 410)
_PACK_BLOCK = 2**18  # bytes in one request for part of a pack

# A file system that is not asynchronous may have one connection or one open file, which threads cannot share.
_ONE_AT_A_TIME = threading.RLock()
_server = lru_cache(maxsize=256)(Server)


class Connection:
    """The file system behind a URL. Only the URL is pickled, and each process connects for itself."""

    def __init__(self, url: str, name: str) -> None:
        self._url, self._name = url, name
        self._opened: tuple[int, Any, str] | None = (
            None  # by which process; the file system; the URL's path in it
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Connection, (self._url, self._name)

    @property
    def system(self) -> Any:
        return self.open()[0]

    def open(self) -> tuple[Any, str]:
        if self._opened is None or self._opened[0] != os.getpid():
            system, root = fsspec.url_to_fs(self._url, **_options(self._url.partition("://")[0]))
            self._opened = os.getpid(), system, root
        return self._opened[1:]

    def path(self, key: str = "") -> str:
        root = self.open()[1]  # which is empty at the top of an archive
        if root and key:
            return f"{root.rstrip('/')}/{key}"
        return root or key

    def ask(self, request: Callable[..., R], *arguments: Any, **keywords: Any) -> R:
        """Make a request that is safe to repeat, and wait out an outage."""
        with nullcontext() if self.system.async_impl else _ONE_AT_A_TIME:
            return _server(self._name).ask(lambda: request(*arguments, **keywords))


def _options(scheme: str) -> dict[str, Any]:
    """Only for file systems that are known to take them. Others pass what they do not know to their own clients."""
    options: dict[str, Any] = {}
    if scheme in (*S3_SCHEMES, *GCS_SCHEMES):
        options["use_listings_cache"] = False
    if scheme in S3_SCHEMES:
        # botocore would keep to ten requests at a time, and wait in silence for a server that fails.
        usual = {"max_pool_connections": AT_ONCE, "retries": {"total_max_attempts": 1}}
        configured = fsspec.config.conf.get("s3", {}) | fsspec.config.conf.get(scheme, {})
        options["max_concurrency"] = (
            1  # or s3fs asks for an object's size before each read, to read it in parts
        )
        options["config_kwargs"] = usual | configured.get("config_kwargs", {})
    return options


class Remote(Files):
    why_unwritable = (
        "is on a file system where bigjump cannot be sure that a write is whole and final; run into a folder, "
        "or an s3:// or gs:// bucket, and copy the store or its pack there afterwards"
    )

    def __init__(self, root: str, name: str) -> None:
        super().__init__(root, name)
        self.connection = Connection(root, name)

    def read(self, key: str) -> bytes | None:
        with self.reading():
            try:
                return self.connection.ask(self.connection.system.cat_file, self.connection.path(key))
            except Exception as error:
                if not self._means_absent(error):
                    raise
        return None

    def _means_absent(self, error: Exception) -> bool:
        # The file systems of archives raise KeyError for a member that they lack.
        return isinstance(error, FileNotFoundError | NotADirectoryError | KeyError)

    def read_many(self, keys: Sequence[str]) -> list[bytes | None]:
        return together(self.read, keys)

    def listing(self, folder: str) -> Iterator[tuple[str, int]]:
        with self.reading(), suppress(FileNotFoundError, NotADirectoryError):
            system, path = self.connection.system, self.connection.path(folder)
            system.invalidate_cache()
            # Unless told, those that walk their folders pass over one that they fail to list.
            strict = {} if system.async_impl else {"on_error": "raise"}
            for found, about in self.connection.ask(system.find, path, detail=True, **strict).items():
                yield folder + found[len(path) :], about["size"]

    def as_pack(self) -> Files | None:
        def first_bytes() -> bytes:
            with self.connection.system.open(self.connection.path(), block_size=_PACK_BLOCK) as file:
                return file.read(len(ZIP_MAGIC))

        with self.reading():
            try:
                is_zip = self.connection.ask(first_bytes) == ZIP_MAGIC
            except GaveUp:
                raise
            except Exception:  # most likely there is no file, which each file system says in its own way
                return None
        return RemotePack(self.root, self.name) if is_zip else None


class Web(Remote):
    """A store that a web server publishes. Index pages vary too much to be trusted as listings."""

    listable = False
    why_unwritable = "is on a web server, which cannot be written to; name a folder or a bucket"

    def listing(self, folder: str) -> Iterator[tuple[str, int]]:
        return iter(())

    def _means_absent(self, error: Exception) -> bool:
        return isinstance(error, FileNotFoundError) or getattr(error, "status", 0) in _ABSENT_STATUSES


class RemotePack(Pack):
    def _open(self) -> BinaryIO:
        """Read in parts, or through a temporary copy if the server sends only whole files."""
        remote = Remote(self.root, self.name)
        system, path = remote.connection.open()

        def in_parts() -> BinaryIO:
            file = system.open(path, block_size=_PACK_BLOCK)
            file.seek(-1, os.SEEK_END)
            file.read(1)
            return cast(BinaryIO, _PartsOfAPack(remote, file, size=file.tell()))

        def copied() -> BinaryIO:
            copy: Any = tempfile.TemporaryFile()  # noqa: SIM115
            with system.open(path, block_size=0) as whole:
                shutil.copyfileobj(whole, copy)
            return copy

        with suppress(ValueError):
            return remote.connection.ask(in_parts)
        return remote.connection.ask(copied)


class _PartsOfAPack(io.RawIOBase):
    """A remote file whose reads wait out an outage. They fail with `RunError`: zipfile takes `OSError` for damage."""

    def __init__(self, remote: Remote, file: BinaryIO, size: int) -> None:
        self._remote, self._file = remote, file
        self._size, self._place = size, 0

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = {os.SEEK_SET: 0, os.SEEK_CUR: self._place, os.SEEK_END: self._size}[whence]
        self._place = max(origin + offset, 0)
        return self._place

    def read(self, size: int = -1) -> bytes:
        def part() -> bytes:
            self._file.seek(self._place)
            return self._file.read(size)

        with self._remote.reading():
            data = self._remote.connection.ask(part)
        self._place += len(data)
        return data
