"""Writing a local file so that it appears whole or not at all, even after a kill, a full disk or a power cut."""

import errno
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, TypeVar

R = TypeVar("R")

_HIDDEN_DRAFT = r"\.bigjump-[0-9a-f]{12}\.partial"  # of release 0.1.0, whatever its target
_ABANDONED_SECONDS = 3600.0
_SHARING_SECONDS = 5.0  # how long another program may keep a file open on Windows, as a virus scanner does


@contextmanager
def written_whole(
    target: str | os.PathLike[str], *, replace: bool = True, mode: int = 0o666
) -> Iterator[BinaryIO]:
    """A file to write and read, which becomes `target` if the block ends well.

    Where Linux allows, it has no name until then. Elsewhere it is a visible draft, which the next attempt removes
    if a kill has left it. With `replace=False`, a file that is already there raises `FileExistsError`.
    """
    folder, name = os.path.split(target)
    folder = folder or os.curdir
    stem = name.encode(errors="replace")[:200].decode(errors="ignore")  # a name has at most 255 bytes
    _remove_drafts(folder, stem)
    draft = os.path.join(folder, f"{stem}.{os.urandom(6).hex()}.partial")
    nameless = _nameless(folder, mode)
    descriptor = _created(draft, mode) if nameless is None else nameless
    try:
        with open(descriptor, "r+b") as file:
            yield file
            file.flush()
            os.fsync(descriptor)
            if nameless is not None:
                # Given a descriptor, which an absolute path leaves unused, Python follows the link in /proc.
                os.link(f"/proc/self/fd/{nameless}", draft, src_dir_fd=nameless)
        flush_drive(folder)
        patiently(os.replace if replace else _rename_if_free, draft, target)
        sync_folder(folder)
        flush_drive(folder)
    finally:
        with suppress(OSError):
            os.remove(draft)


def _nameless(folder: str, mode: int) -> int | None:
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with suppress(OSError):  # as on NFS
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, mode)
    return None


def _created(path: str, mode: int) -> int:
    return os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), mode)


def _rename_if_free(draft: str, target: str) -> None:
    """A hard link fails if its name is taken, whereas a rename would replace the file."""
    try:
        os.link(draft, target)
    except OSError:  # the name is taken, or this file system has no hard links
        if os.path.lexists(target):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), target) from None
        os.rename(draft, target)


def _remove_drafts(folder: str, stem: str) -> None:
    own_draft = re.compile(re.escape(stem) + r"\.[0-9a-f]{12}\.partial")
    with suppress(OSError), os.scandir(folder) as children:
        for child in children:
            with suppress(OSError):
                if own_draft.fullmatch(child.name) or _is_abandoned(child):
                    os.remove(child.path)


def _is_abandoned(file: os.DirEntry[str]) -> bool:
    if not re.fullmatch(_HIDDEN_DRAFT, file.name):
        return False
    return time.time() - file.stat().st_mtime > _ABANDONED_SECONDS


def patiently(action: Callable[..., R], *arguments: object) -> R:
    """Windows refuses to replace or remove a file while it is open, and to open one while it is being replaced."""
    deadline = time.monotonic() + _SHARING_SECONDS
    while sys.platform == "win32" and time.monotonic() < deadline:
        with suppress(PermissionError):
            return action(*arguments)
        time.sleep(0.01)
    return action(*arguments)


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
