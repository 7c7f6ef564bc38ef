"""A commented spec to start from."""

import os
from contextlib import suppress
from importlib import resources
from pathlib import Path

from bigjump.disk import written_whole
from bigjump.errors import InputError

DEFAULT_NAME = "spec.toml"


def init(path: str | os.PathLike[str] = DEFAULT_NAME) -> Path:
    """Write a small, commented spec that runs as it is, and return its path.

    Given a folder, it writes `spec.toml` there. It never replaces a file, and a failure leaves nothing behind.
    """
    text = resources.files(__package__).joinpath("starter.toml").read_bytes()
    target = Path(os.path.expanduser(path))
    if os.path.isdir(target) or os.fspath(path).endswith(("/", os.sep)):
        target /= DEFAULT_NAME
    if os.path.lexists(target):
        raise InputError(f"{target} already exists and was left as it is; give another name")
    new_folders = [folder for folder in target.parents if not os.path.lexists(folder)]
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with written_whole(target, replace=False) as file:
            file.write(text)
    except OSError as error:
        for folder in new_folders:
            with suppress(OSError):
                folder.rmdir()
        raise InputError(f"cannot write {target}: {error.strerror}; give another path") from None
    return target
