"""A store in memory, for results that need not outlive the process."""

import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from weakref import WeakValueDictionary

from bigjump.storage.files.base import WritableFiles

_IN_THIS_PROCESS: WeakValueDictionary[str, "MemoryFiles"] = WeakValueDictionary()


class MemoryFiles(WritableFiles):
    """Accepted wherever a store's location is. Another process finds it empty, so its workers send their samples."""

    shared = False

    def __init__(self, root: str = "") -> None:
        super().__init__(root or f"memory://{os.urandom(12).hex()}", "in memory")
        self._objects: dict[str, bytes] = {}
        self._lock = threading.Lock()
        _IN_THIS_PROCESS[self.root] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return _find, (self.root,)

    def read(self, key: str) -> bytes | None:
        return self._objects.get(key)

    def listing(self, folder: str) -> Iterator[tuple[str, int]]:
        prefix = f"{folder}/".lstrip("/")
        with self._lock:
            return iter([(key, len(data)) for key, data in self._objects.items() if key.startswith(prefix)])

    def names(self, folder: str) -> list[str]:
        return list({key[len(folder) :].lstrip("/").partition("/")[0] for key, _ in self.listing(folder)})

    def make_folder(self, folder: str) -> None:
        """There are no folders, only keys."""

    def create(self, key: str, data: bytes) -> None:
        with self._lock:
            self._objects[key] = data

    def create_many(self, objects: Mapping[str, bytes]) -> None:
        with self._lock:
            self._objects.update(objects)

    def move(self, targets: Mapping[str, str]) -> None:
        with self.writing(), self._lock:
            for source, target in targets.items():
                self._objects[target] = self._objects.pop(source)

    def remove(self, key: str) -> None:
        self.remove_many([key, *dict(self.listing(key))])

    def remove_many(self, keys: Sequence[str]) -> None:
        with self._lock:
            for key in keys:
                self._objects.pop(key, None)


def _find(root: str) -> MemoryFiles:
    return _IN_THIS_PROCESS.get(root) or MemoryFiles(root)
