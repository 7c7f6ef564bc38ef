"""Where a store's objects are kept: a folder, an fsspec URL, a pack or memory."""

import os
import re

from bigjump.errors import InputError
from bigjump.storage.files.base import Files, Unwritable, WritableFiles, redact, writable
from bigjump.storage.files.local import Folder
from bigjump.storage.files.memory import MemoryFiles
from bigjump.storage.files.zipped import Pack, is_pack

Location = str | os.PathLike[str] | Files

__all__ = [
    "Files",
    "Location",
    "MemoryFiles",
    "Unwritable",
    "WritableFiles",
    "is_pack",
    "is_url",
    "locate",
    "writable",
]


def is_url(name: str) -> bool:
    return re.match(r"[A-Za-z][\w+.:-]+://", name) is not None


def locate(location: Location) -> Files:
    """The files at a location, which need not exist yet."""
    if isinstance(location, Files):
        return location
    if not isinstance(location, str | os.PathLike):
        raise InputError(f"a store is a path or a URL, not {type(location).__name__}")
    name = os.fspath(location)
    if not name.strip() or "\0" in name:
        raise InputError(f"{name!r} is no path for a store; name a folder, such as results.zarr")
    if re.match(r"(s3a?|gc?s|abfss?|az|https?|s?ftp):/[^/]", name):  # what pathlib makes of a URL
        fix = "write two slashes after the colon, and pass it as text, not as a Path"
        raise InputError(f"{redact(name.replace(':/', '://', 1))} was given with one slash; {fix}")
    local = re.sub(r"^(file|local)://", "", name)
    if is_url(local):
        from bigjump.storage.files.remote import Remote  # fsspec is slow to import

        return Remote(name)
    path = os.path.abspath(os.path.expanduser(local))
    return Pack(path, name) if is_pack(path) else Folder(path, name)
