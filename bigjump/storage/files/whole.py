"""Writing one large file so that it appears whole or not at all, and a kill leaves nothing for good."""

import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from bigjump.storage.files.local import flush_drive, patiently, sync_folder

_HIDDEN_DRAFT = r"\.bigjump-[0-9a-f]{12}\.partial"  # of release 0.1.0, whatever its target
_ABANDONED_SECONDS = 3600.0


@contextmanager
def written_whole(target: str) -> Iterator[BinaryIO]:
    """A file to write and read, which replaces `target` if the block ends well.

    Where Linux allows, it has no name until then. Elsewhere it is a visible draft, which the next attempt removes.
    """
    folder, name = os.path.split(target)
    stem = name.encode(errors="replace")[:200].decode(errors="ignore")  # a name has at most 255 bytes
    _remove_drafts(folder, stem)
    draft, nameless = os.path.join(folder, f"{stem}.{os.urandom(6).hex()}.partial"), _nameless(folder)
    try:
        with open(draft, "x+b") if nameless is None else open(nameless, "r+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            if nameless is not None:
                # Given a descriptor, which an absolute path leaves unused, Python follows the link in /proc.
                os.link(f"/proc/self/fd/{nameless}", draft, src_dir_fd=nameless)
        flush_drive(folder)
        patiently(os.replace, draft, target)
        sync_folder(folder)
        flush_drive(folder)
    finally:
        with suppress(OSError):
            os.remove(draft)


def _nameless(folder: str) -> int | None:
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with suppress(OSError):  # as on NFS
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None


def _remove_drafts(folder: str, stem: str) -> None:
    with suppress(OSError), os.scandir(folder) as children:
        for child in children:
            with suppress(OSError):
                if re.fullmatch(re.escape(stem) + r"\.[0-9a-f]{12}\.partial", child.name) or (
                    re.fullmatch(_HIDDEN_DRAFT, child.name)
                    and time.time() - child.stat().st_mtime > _ABANDONED_SECONDS
                ):
                    os.remove(child.path)
