"""Writing a figure or a page to the file that a user named."""

import os
from collections.abc import Collection
from pathlib import Path

from bigjump.disk import written_whole
from bigjump.errors import InputError, RunError

FIGURES = (".png", ".svg", ".pdf")


def target(path: str | os.PathLike[str], suffixes: Collection[str]) -> Path:
    """Checked before any work. Insisting on the suffix also keeps a slip from overwriting a spec or a pack."""
    file = Path(path).expanduser()
    if file.suffix.lower() not in suffixes:
        raise InputError(f"cannot tell the format of {file}; end its name in {' or '.join(suffixes)}")
    if file.is_dir():
        raise InputError(f"{file} is a folder; name a file")
    if not file.parent.is_dir():
        raise InputError(f"cannot write {file}, as there is no folder {file.parent}; create it first")
    return file


def write(file: Path, content: bytes) -> None:
    """An earlier file of that name survives a failure."""
    try:
        with written_whole(file) as draft:
            draft.write(content)
    except OSError as error:
        raise RunError(f"cannot write {file}: {error.strerror}") from None
