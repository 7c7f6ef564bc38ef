"""A store or a pack at an fsspec URL. Credentials come from each process's own environment, and are never passed on."""

import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, BinaryIO

import fsspec

from bigjump.errors import InputError
from bigjump.storage.files.base import AT_ONCE, Files, WritableFiles, redact, together
from bigjump.storage.files.zipped import ZIP_MAGIC, Pack

_EXTRAS = {"s3": "s3", "s3a": "s3", "http": "http", "https": "http"}
# A public bucket that may not be listed answers 403 for an object that it lacks.
_ABSENT_STATUSES = (403, 404, 410)
_MOST_DELETED = 1000  # in one request to S3
_PACK_BLOCK = 2**18  # bytes in one request for part of a pack


def at_url(url: str) -> Files:
    scheme, name = url.partition("://")[0], redact(url)
    # A URL travels to the scheduler and the workers, whose logs bigjump cannot keep clean.
    if "?" in url or re.search("://[^/]*:.*@", url):
        fix = "put credentials in the environment or in fsspec's configuration"
        raise InputError(f"the store's URL {name} holds a password or a query; {fix}")
    try:
        _resolve(url)
    except ImportError as error:
        fix = f"install bigjump[{_EXTRAS[scheme]}]" if scheme in _EXTRAS else redact(str(error))
        raise InputError(f"the store {name} needs a package that is missing: {fix}") from None
    except Exception as error:
        raise InputError(f"cannot open the store {name}: {redact(str(error))}") from None
    kind = {"http": Web, "s3": S3}.get(_EXTRAS.get(scheme, ""), Remote)
    return kind(url.rstrip("/"), name)


def _resolve(url: str, key: str = "") -> tuple[Any, str]:
    options: dict[str, Any] = {"use_listings_cache": False}
    scheme = url.partition("://")[0]
    if _EXTRAS.get(scheme) == "s3":  # botocore would keep to ten requests at a time
        configured = fsspec.config.conf.get("s3", {}) | fsspec.config.conf.get(scheme, {})
        options["config_kwargs"] = {"max_pool_connections": AT_ONCE} | configured.get("config_kwargs", {})
    system, root = fsspec.url_to_fs(url, **options)
    return system, f"{root}/{key}".rstrip("/")


class _AtUrl(Files):
    def read(self, key: str) -> bytes | None:
        with self.reading():
            system, path = _resolve(self.root, key)
            try:
                return system.cat_file(path)
            except Exception as error:
                absent = isinstance(error, FileNotFoundError | NotADirectoryError)
                if not (absent or (not self.listable and getattr(error, "status", 0) in _ABSENT_STATUSES)):
                    raise
        return None

    def read_many(self, keys: Sequence[str]) -> list[bytes | None]:
        return together(self.read, keys)

    def as_pack(self) -> Files | None:
        system, path = _resolve(self.root)
        with suppress(Exception), system.open(path, block_size=_PACK_BLOCK) as file:  # most likely, no file
            if file.read(len(ZIP_MAGIC)) == ZIP_MAGIC:
                return RemotePack(self.root, self.name)
        return None


class Web(_AtUrl):
    """A store that a web server publishes. Index pages vary too much to be trusted as listings."""

    listable = False

    def listing(self, folder: str) -> Iterator[tuple[str, int]]:
        return iter(())


class RemotePack(Pack):
    def _open(self) -> BinaryIO:
        """Read in parts, or through a temporary copy if the server sends only whole files."""
        system, path = _resolve(self.root)
        with suppress(ValueError):
            file = system.open(path, block_size=_PACK_BLOCK)
            file.seek(-1, 2)
            file.read(1)
            return file
        copy: Any = tempfile.TemporaryFile()  # noqa: SIM115
        with system.open(path, block_size=0) as whole:
            shutil.copyfileobj(whole, copy)
        return copy


class Remote(_AtUrl, WritableFiles):
    def listing(self, folder: str) -> Iterator[tuple[str, int]]:
        with self.reading(), suppress(FileNotFoundError, NotADirectoryError):
            system, path = _resolve(self.root, folder)
            system.invalidate_cache()
            for found, about in system.find(path, detail=True).items():
                yield folder + found[len(path) :], about["size"]

    def names(self, folder: str) -> list[str]:
        with self.reading(), suppress(FileNotFoundError):
            system, path = _resolve(self.root, folder)
            system.invalidate_cache()
            # An object at the path itself is listed under its own name, and a folder's marker under none.
            found = (name for name in system.ls(path, detail=False) if name != f"{path}/")
            return [name.rstrip("/").rpartition("/")[2] for name in found]
        return []

    def make_folder(self, folder: str) -> None:
        with self.writing():
            system, path = _resolve(self.root, folder)
            if not system.async_impl:  # object stores have no folders, and would make a bucket
                system.makedirs(path, exist_ok=True)

    def create(self, key: str, data: bytes) -> None:
        with self.writing():
            system, path = _resolve(self.root, key)
            system.pipe_file(path, data)

    def replace(self, objects: Mapping[str, bytes], scratch: str) -> None:
        if _resolve(self.root)[0].async_impl:  # an object store's writes are atomic as they are
            self.create_many(objects)
        else:
            super().replace(objects, scratch)

    def move(self, targets: Mapping[str, str]) -> None:
        system, root = _resolve(self.root)
        with self.writing():
            if system.async_impl:
                together(lambda key: self._copy(system, f"{root}/{key}", f"{root}/{targets[key]}"), targets)
                self.remove_many(list(targets))
                return
            for source, target in targets.items():
                self.make_folder(target.rpartition("/")[0])
                system.mv(f"{root}/{source}", f"{root}/{target}")

    def _copy(self, system: Any, source: str, target: str) -> None:
        system.cp_file(source, target)

    def remove(self, key: str) -> None:
        self.remove_many([found for found, _ in self.listing(key)])  # `rm` would read a * as a pattern
        with self.writing(), suppress(FileNotFoundError):
            system, path = _resolve(self.root, key)
            if not system.async_impl and system.isdir(path):
                system.rmdir(path)

    def remove_many(self, keys: Sequence[str]) -> None:
        together(self._remove_object, keys)

    def _remove_object(self, key: str) -> None:
        with self.writing(), suppress(FileNotFoundError):
            system, path = _resolve(self.root, key)
            system.rm_file(path)


class S3(Remote):
    """s3fs looks at an object before it copies it, and deletes one at a time. These calls spare those requests."""

    def _copy(self, system: Any, source: str, target: str) -> None:
        (bucket, old, _), (_, new, _) = system.split_path(source), system.split_path(target)
        system.call_s3("copy_object", Bucket=bucket, Key=new, CopySource={"Bucket": bucket, "Key": old})

    def remove_many(self, keys: Sequence[str]) -> None:
        system, root = _resolve(self.root)
        for first in range(0, len(keys), _MOST_DELETED):
            batch = keys[first : first + _MOST_DELETED]
            objects = [{"Key": system.split_path(f"{root}/{key}")[1]} for key in batch]
            with suppress(OSError):
                bucket, request = system.split_path(root)[0], {"Objects": objects, "Quiet": True}
                if not system.call_s3("delete_objects", Bucket=bucket, Delete=request).get("Errors"):
                    continue
            super().remove_many(batch)  # names the cause, or serves a server that lacks the call
