"""The few operations that a store needs of the place where it is kept."""

import errno
import os
import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from bigjump.errors import BigjumpError, InputError, RunError
from bigjump.storage.files import outages

T = TypeVar("T")
R = TypeVar("R")

AT_ONCE = 32  # calls that wait side by side; at 30 ms each, a thousand a second


class Unwritable(RunError):
    """A write that the store refused."""

    read_only = False


class Files(ABC):
    """Objects under one root, by keys such as "samples/zarr.json". Small and picklable."""

    listable = True  # if not, `listing` finds nothing
    why_unwritable = "cannot be written to"  # after its name, unless it is `WritableFiles`
    if_denied: Mapping[str, str] = {  # what to do where an action is not permitted
        "read": "Ask for read access",
        "write to": "It is read-only for this user. Ask for write access, or work on a copy",
        "delete from": "A run must be able to delete its own drafts and its claim. Ask for that, or work on a copy",
    }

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
            advice = f". {self.if_denied['read']}" if isinstance(error, PermissionError) else ""
            raise RunError(f"cannot read the store {self.name}: {_cause(error)}{advice}") from None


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
    def writing(self, action: str = "write to") -> Iterator[None]:
        try:
            yield
        except BigjumpError:
            raise
        except Exception as error:
            raise self._refusal(action, error) from None

    def _refusal(self, action: str, error: Exception) -> Unwritable:
        code = getattr(error, "errno", None)
        read_only = isinstance(error, PermissionError) or code == errno.EROFS
        if code in (errno.ENOSPC, errno.EDQUOT):
            advice = "The disk is full. Finished samples are safe: free some space, and run again to go on"
        elif read_only:
            advice = self.if_denied[action]
        else:
            advice = "Finished samples are safe: mend the cause, and run again to go on"
        refusal = Unwritable(f"cannot {action} the store {self.name}: {_cause(error)}. {advice}")
        refusal.read_only = read_only
        return refusal


def writable(files: Files) -> WritableFiles:
    if not isinstance(files, WritableFiles):
        raise InputError(f"{files.name} {files.why_unwritable}")
    return files


def together(action: Callable[[T], R], items: Iterable[T], at_once: int = AT_ONCE) -> list[R]:
    """Overlap calls that mostly wait, for a disk or a server. After a failure no further call begins."""
    queue = deque(enumerate(items))
    results: list[Any] = [None] * len(queue)

    def serve() -> None:
        try:
            while True:
                try:
                    place, item = queue.popleft()
                except IndexError:
                    return
                results[place] = action(item)
        finally:
            queue.clear()

    with ThreadPoolExecutor(at_once) as pool:
        helpers = [pool.submit(serve) for _ in range(min(len(results), at_once) - 1) if queue]
        try:
            serve()
            wait(helpers)
        except KeyboardInterrupt:
            with outages.hurry():
                wait(helpers)
            raise
    for helper in helpers:
        helper.result()
    return results


def redact(text: str) -> str:
    """The text without what a URL in it, or the environment, holds by way of credentials."""
    text = re.sub(r"://\S*@", "://***@", text)
    text = re.sub(r"(://[^\s?]*)\?\S*", r"\1?***", text)
    for name, value in os.environ.items():
        if len(value.strip()) >= 6 and re.search("KEY|SECRET|TOKEN|PASSWORD|CONNECTION_STRING", name):
            text = text.replace(value.strip(), "***")
    return text


def _cause(error: BaseException) -> str:
    if isinstance(error, outages.GaveUp) and error.__cause__:
        return f"{error} ({_cause(error.__cause__)})"
    return redact(getattr(error, "strerror", None) or str(error) or type(error).__name__).rstrip(".")
