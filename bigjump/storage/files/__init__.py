"""Where a store's objects are kept: a folder, an fsspec URL, a pack or memory."""

import os
import re
from urllib.parse import unquote

from bigjump.errors import InputError
from bigjump.storage.files.base import Files, Unwritable, WritableFiles, redact, writable
from bigjump.storage.files.local import Folder
from bigjump.storage.files.memory import MemoryFiles
from bigjump.storage.files.zipped import Pack, is_pack

_UNZIPPED = "zip://::"  # before a URL, fsspec's name for what that zip file holds

Location = str | os.PathLike[str] | Files

__all__ = [
    "Files",
    "Location",
    "MemoryFiles",
    "Unwritable",
    "WritableFiles",
    "is_pack",
    "is_url",
    "local_path",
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
    path = local_path(name)
    if name.startswith(_UNZIPPED):
        archive = local_path(name.removeprefix(_UNZIPPED))
        if archive and is_pack(archive):
            return Pack(archive, name)  # so that its own checksum is verified too
    if path is None:
        from bigjump.storage.files.urls import at_url  # fsspec is slow to import

        return at_url(name)
    return Pack(path, name) if is_pack(path) else Folder(path, name)


def local_path(name: str) -> str | None:
    """The absolute path that a path or a file URL names, or None for any other URL."""
    path = re.sub(r"^(file://(localhost(?=/))?|local://)", "", name)
    if is_url(path):
        return None
    if name.startswith("file://"):
        if os.name == "nt":
            path = _on_windows(path)
        decoded = unquote(path, errors="surrogateescape")
        # Release 0.1.0 did not decode, and a store that it put under the literal name must still be found.
        if os.path.exists(decoded) or not os.path.exists(path):
            path = decoded
    return os.path.abspath(os.path.expanduser(path))


def _on_windows(path: str) -> str:
    """What follows file:// names a drive, as in file:///C:/results, or a server, as in file://server/share."""
    if re.match(r"/?[A-Za-z]:", path):
        return path.lstrip("/")
    return path if path.startswith(("/", ".", "~")) else f"//{path}"
