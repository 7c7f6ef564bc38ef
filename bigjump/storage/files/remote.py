"""A store at an fsspec URL. Credentials come from each process's own environment, and are never passed on."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import fsspec

from bigjump.errors import InputError
from bigjump.storage.files.base import WritableFiles, redact, together


class Remote(WritableFiles):
    def __init__(self, url: str) -> None:
        super().__init__(url.rstrip("/"), redact(url))
        # A URL travels to the scheduler and the workers, whose logs bigjump cannot keep clean.
        if "?" in url or re.search("://[^/]*:.*@", url):
            fix = "put credentials in the environment or in fsspec's configuration"
            raise InputError(f"the store's URL {self.name} holds a password or a query; {fix}")
        try:
            self._open("")
        except ImportError as error:
            fix = "install bigjump[s3]" if url.startswith("s3") else redact(str(error))
            raise InputError(f"the store {self.name} needs a package that is missing: {fix}") from None
        except Exception as error:
            raise InputError(f"cannot open the store {self.name}: {redact(str(error))}") from None

    def read(self, key: str) -> bytes | None:
        with self.reading(), suppress(FileNotFoundError):
            system, path = self._open(key)
            return system.cat_file(path)
        return None

    def read_many(self, keys: Sequence[str]) -> list[bytes | None]:
        return together(self.read, keys)

    def keys(self, folder: str) -> Iterator[str]:
        with self.reading(), suppress(FileNotFoundError):
            system, path = self._open(folder)
            system.invalidate_cache()
            yield from (folder + found[len(path) :] for found in system.find(path))

    def names(self, folder: str) -> list[str]:
        with self.reading(), suppress(FileNotFoundError):
            system, path = self._open(folder)
            system.invalidate_cache()
            # An object at the path itself is listed under its own name, and a folder's marker under none.
            found = (name for name in system.ls(path, detail=False) if name != f"{path}/")
            return [name.rstrip("/").rpartition("/")[2] for name in found]
        return []

    def make_folder(self, folder: str) -> None:
        with self.writing():
            system, path = self._open(folder)
            if not system.async_impl:  # object stores have no folders, and would make a bucket
                system.makedirs(path, exist_ok=True)

    def create(self, key: str, data: bytes) -> None:
        with self.writing():
            system, path = self._open(key)
            system.pipe_file(path, data)

    def replace(self, objects: Mapping[str, bytes], scratch: str) -> None:
        if self._open("")[0].async_impl:  # an object store's writes are atomic as they are
            together(lambda key: self.create(key, objects[key]), objects)
        else:
            super().replace(objects, scratch)

    def move(self, targets: Mapping[str, str]) -> None:
        together(lambda source: self._move(source, targets[source]), targets)

    def _move(self, source: str, target: str) -> None:
        self.make_folder(target.rpartition("/")[0])
        with self.writing():
            (system, old), (_, new) = self._open(source), self._open(target)
            if system.async_impl:
                system.cp_file(old, new)
                system.rm_file(old)
            else:
                system.mv(old, new)

    def remove(self, key: str) -> None:
        with self.writing(), suppress(FileNotFoundError):
            system, path = self._open(key)
            system.invalidate_cache()
            together(system.rm_file, system.find(path))  # `rm` would read a * in the path as a pattern
            if not system.async_impl and system.isdir(path):
                system.rmdir(path)

    def _open(self, key: str) -> tuple[Any, str]:
        system, root = fsspec.url_to_fs(self.root, use_listings_cache=False)
        return system, f"{root}/{key}".rstrip("/")
