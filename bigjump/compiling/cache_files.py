"""The files in which kernels' machine code is kept from one process to the next.

Numba's own cache serves stale code when a helper in another file changes, fails for good on a truncated file, and
has an index that nodes with a shared home overwrite for each other. Here each compilation is one file, named after
its key. The files hold code, so only those that nobody else can have written are read.
"""

import hashlib
import os
import stat
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import platformdirs

from bigjump.disk import written_whole

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_UNUSED_SECONDS = 90 * 24 * 3600  # after which a file is taken to be an earlier version's, and removed
_USER = os.getuid() if hasattr(os, "getuid") else None  # Windows keeps both folders private by itself


def read(key: bytes) -> bytes | None:
    """What was written under this key, or None if that is missing or damaged."""
    for folder in _private_folders():
        path = folder / _name(key)
        with suppress(OSError), open(path, "rb") as file:
            if not _is_private(os.fstat(file.fileno())):
                continue
            checksum, content = file.read(_CHECKSUM_BYTES), file.read()
            if checksum == _checksum(key, content):
                with suppress(OSError):
                    os.utime(path)
                return content
    return None


def write(key: bytes, content: bytes) -> None:
    """Keep this in the first folder that takes it. If none does, the next process compiles again."""
    for folder in _private_folders(create=True):
        with suppress(OSError):
            with written_whole(folder / _name(key), mode=0o600) as file:
                file.write(_checksum(key, content) + content)
            _remove_unused(folder)
            return


def _private_folders(create: bool = False) -> Iterator[Path]:
    """The user's cache folder, which outlasts a reboot; then a temporary one, for a home that is read-only."""
    for place in (_lasting_folder, _temporary_folder):
        try:
            folder = place()
            if create:
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            found = folder.lstat()
        except (OSError, RuntimeError):  # the latter for a user with no home
            continue
        if stat.S_ISDIR(found.st_mode) and _is_private(found):
            yield folder


def _lasting_folder() -> Path:
    folder = platformdirs.user_cache_path("bigjump", appauthor=False) / "kernels"
    if not folder.is_absolute():
        raise RuntimeError("the user has no home folder")
    return folder


def _temporary_folder() -> Path:
    return Path(tempfile.gettempdir(), f"bigjump-{_USER}")


def _is_private(found: os.stat_result) -> bool:
    return _USER is None or (found.st_uid == _USER and not found.st_mode & (stat.S_IWGRP | stat.S_IWOTH))


def _name(key: bytes) -> str:
    return f"{hashlib.sha256(key).hexdigest()[:32]}.kernel"


def _checksum(key: bytes, content: bytes) -> bytes:
    """It covers the key, so that a file under another's name is not taken for it."""
    return hashlib.sha256(key + content).digest()


def _remove_unused(folder: Path) -> None:
    for path in folder.glob("*.kernel*"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _UNUSED_SECONDS:
                path.unlink()
