"""The few operations that a store needs of the place where it is kept."""

import errno
import os
import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from bigjump.errors import BigjumpError, InputError, RunError

T = TypeVar("T")
R = TypeVar("R")

AT_ONCE = 32  # calls that wait side by side; at 30 ms each, a thousand a second


class Unwritable(RunError):
    """A write that the store refused."""

    read_only = False


class Files(ABC):
    """Objects under one root, by keys such as "samples/zarr.json". Small and picklable."""

    listable = True  # if not, `listing` finds nothing

    def __init__(self, root: str, name: str) -> None:
        self.root = root
        self.name = name  # safe to show

    def __repr__(self) -> str:
        return f"<files of {self.name}>"

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """An object's bytes, or None if there is no such object."""

    def read_many(self, keys: Sequence[str]) -> list[bytes | None]:
        return [self.read(key) for key in keys]

    @abstractmethod
    def listing(self, folder: str) -> Iterator[tuple[str, int]]:
        """The key and the size of every object under a folder, at any depth."""

    def as_pack(self) -> "Files | None":
        """The pack at this very location, where only a request can tell that there is one."""
        return None

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except BigjumpError:
            raise
        except Exception as error:  # every fsspec back end has errors of its own
            raise RunError(f"cannot read the store {self.name}: {_cause(error)}") from None


class WritableFiles(Files):
    at_once = AT_ONCE
    shared = True  # whether other processes can reach it

    @abstractmethod
    def names(self, folder: str) -> list[str]:
        """What a folder holds directly."""

    @abstractmethod
    def make_folder(self, folder: str) -> None: ...

    @abstractmethod
    def create(self, key: str, data: bytes) -> None:
        """Write a new object durably. Makes no folder."""

    def create_many(self, objects: Mapping[str, bytes]) -> None:
        together(lambda key: self.create(key, objects[key]), objects, self.at_once)

    @abstractmethod
    def move(self, targets: Mapping[str, str]) -> None:
        """Rename objects, each atomically, and all durably. Fails for one that is gone."""

    @abstractmethod
    def remove(self, key: str) -> None:
        """Remove an object or a whole folder, if it is there."""

    def remove_many(self, keys: Sequence[str]) -> None:
        for key in keys:
            self.remove(key)

    def replace(self, objects: Mapping[str, bytes], scratch: str) -> None:
        """Write objects, each atomically, by way of the folder `scratch`. Only for notes, which need no claim."""
        targets = {f"{scratch}/{os.urandom(8).hex()}": key for key in objects}
        self.create_many({draft: objects[key] for draft, key in targets.items()})
        self.move(targets)

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except BigjumpError:
            raise
        except Exception as error:
            raise self._refusal(error) from None

    def _refusal(self, error: Exception) -> Unwritable:
        code = getattr(error, "errno", None)
        read_only = isinstance(error, PermissionError) or code == errno.EROFS
        if code in (errno.ENOSPC, errno.EDQUOT):
            advice = "The disk is full. Finished samples are safe: free some space, and run again to go on"
        elif read_only:
            advice = "It is read-only for this user. Ask for write access, or work on a copy"
        else:
            advice = "Finished samples are safe: mend the cause, and run again to go on"
        refusal = Unwritable(f"cannot write to the store {self.name}: {_cause(error)}. {advice}")
        refusal.read_only = read_only
        return refusal


def writable(files: Files) -> WritableFiles:
    if not files.listable:
        raise InputError(
            f"{files.name} is on a web server, which cannot be written to; name a folder or a bucket"
        )
    if not isinstance(files, WritableFiles):
        fix = "name a new folder for the store; to rerun the pack, give it in place of the spec"
        raise InputError(f"{files.name} is a pack or another zip file, which cannot be written to; {fix}")
    return files


def together(action: Callable[[T], R], items: Iterable[T], at_once: int = AT_ONCE) -> list[R]:
    """Overlap calls that mostly wait, for a disk or a server. After a failure no further call begins."""
    queue = deque(enumerate(items))
    results: list[Any] = [None] * len(queue)

    def serve() -> None:
        try:
            while (taken := _next_of(queue)) is not None:
                results[taken[0]] = action(taken[1])
        finally:
            queue.clear()

    with ThreadPoolExecutor(at_once) as pool:
        helpers = [pool.submit(serve) for _ in range(min(len(results), at_once) - 1) if queue]
        serve()
    for helper in helpers:
        helper.result()
    return results


def _next_of(queue: deque[T]) -> T | None:
    try:
        return queue.popleft()
    except IndexError:
        return None


def redact(text: str) -> str:
    """The text without what a URL in it, or the environment, holds by way of credentials."""
    text = re.sub(r"://\S*@", "://***@", text)
    text = re.sub(r"(://[^\s?]*)\?\S*", r"\1?***", text)
    for name, value in os.environ.items():
        if len(value.strip()) >= 6 and re.search("KEY|SECRET|TOKEN|PASSWORD|CONNECTION_STRING", name):
            text = text.replace(value.strip(), "***")
    return text


def _cause(error: Exception) -> str:
    return redact(getattr(error, "strerror", None) or str(error) or type(error).__name__).rstrip(".")
