"""Telling a user's own code from that of Python and of installed libraries."""

import sys
import sysconfig
from functools import cache
from pathlib import Path

import bigjump

_LIBRARY_FOLDERS = ("site-packages", "dist-packages")


@cache
def is_library_file(file: str) -> bool:
    path = Path(file)
    homes = Path(sysconfig.get_path("stdlib")), Path(bigjump.__file__).parent
    installed = any(folder in path.parts for folder in _LIBRARY_FOLDERS)
    return installed or file.startswith("<frozen ") or any(map(path.is_relative_to, homes))


def is_library(module: str) -> bool:
    """A script, a notebook and a module that cannot be found are the user's."""
    if module in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(module), "__file__", None)
    return module != "__main__" and file is not None and is_library_file(file)
