"""How kernels are compiled, and where the machine code is kept."""

import hashlib
import os
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's type stubs leave out some of the options and settings used here.
_njit: Any = numba.njit
_config: Any = numba.config

# Helpers allocate nothing, so they do without Numba's runtime: its atomic reference counts on every array
# argument cost more than the arithmetic. There is no fastmath, which would make bits depend on the CPU.
_HELPER = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """A helper on a hot path, callable from compiled code only."""
    return _njit(forceinline=True, **_HELPER)(function)


def helper(function: Function) -> Function:
    """A helper that is too large or too seldom reached to be worth inlining."""
    return _njit(**_HELPER)(function)


def kernel(function: Function) -> Function:
    """An entry point from Python, which releases the GIL and is cached on disk where that is safe."""
    # Numba reads the folder when it decorates, so the user's own functions keep their cache.
    before, _config.CACHE_DIR = _config.CACHE_DIR, _CACHE
    try:
        return _njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, cache=bool(_CACHE))(function)
    finally:
        _config.CACHE_DIR = before


def _cache_folder() -> str:
    """A private, node-local folder named after the sources, or "" if there can be none.

    Numba's own choice would serve stale code when a helper in another file changes, races on NFS, and fails
    in a read-only install. The cache holds pickles, so a folder that others can write to is not used.
    """
    digest = hashlib.sha256(f"{numba.__version__} {np.__version__}".encode())
    for source in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(source.read_bytes())
    user = os.getuid() if hasattr(os, "getuid") else None
    try:
        root = Path(tempfile.gettempdir(), f"bigjump-{user}")
        root.mkdir(mode=0o700, exist_ok=True)
        found = root.lstat()
        if user is not None and (
            found.st_uid != user or found.st_mode & 0o077 or stat.S_ISLNK(found.st_mode)
        ):
            return ""
        folder = root / digest.hexdigest()[:16]
        folder.mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return ""
    return str(folder)


_CACHE = _cache_folder()
