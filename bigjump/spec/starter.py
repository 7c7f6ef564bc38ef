"""A commented spec to start from."""

import os
from importlib import resources
from pathlib import Path

from bigjump.errors import InputError

DEFAULT_NAME = "spec.toml"


def init(path: str | os.PathLike[str] = DEFAULT_NAME) -> Path:
    """Write a small, commented spec that runs as it is, and return its path.

    Given a folder, it writes `spec.toml` there. It never replaces a file.
    """
    text = resources.files(__package__).joinpath("starter.toml").read_bytes()
    target = Path(os.path.expanduser(path))
    if os.path.isdir(target) or os.fspath(path).endswith(("/", os.sep)):
        target /= DEFAULT_NAME
    if os.path.lexists(target):
        raise InputError(f"{target} already exists and was left as it is; give another name")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}; give another path") from None
    return target
