"""Kernels' machine code, kept from one process to the next.

Numba's own cache serves stale code when a helper in another file changes, fails for good on a truncated file, and
has an index that nodes with a shared home overwrite for each other. Here each compilation is one file, named after
all that it depends on, the processor included.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from bigjump.compiling import cache_files

_NO_EFFECT_ON_CODE = {"NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS"}

_sources: dict[str, str] = {}  # a hash for each module, by its name


class KernelCache(NullCache):
    """The two calls that a Numba dispatcher makes of its cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (stored := cache_files.read(self._key(sig, target_context))) is None:
            return None
        # Finished code needs only the allocator. Numba's cache would load all of its compiler here.
        rtsys.initialize(target_context)
        with suppress(Exception):  # whatever is wrong with it, compiling again mends
            return CompileResult._rebuild(target_context, *pickle.loads(stored))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:  # addresses that hold in this process only
            cache_files.write(self._key(sig, cres.target_context), serialize.dumps(cres._reduce()))

    def _key(self, signature: Any, context: Any) -> bytes:
        function = self._function
        settings = {name for name in os.environ if name.startswith("NUMBA_")} - _NO_EFFECT_ON_CODE
        parts = [
            [function.__module__, function.__qualname__, [_layout(argument) for argument in signature]],
            [
                sys.version,
                numba.__version__,
                llvmlite.__version__,
                np.__version__,
                context.codegen().magic_tuple(),
            ],
            sorted((name, os.environ[name]) for name in settings),
            _dependencies(function.__module__),
        ]
        return repr(parts).encode()


def _layout(kind: Any) -> list[Any]:
    """A Numba type in full: its name leaves out a named tuple's fields."""
    return [str(kind), getattr(kind, "fields", None), [_layout(part) for part in getattr(kind, "types", ())]]


def note_source(module: str) -> None:
    """Read a module's file once. Call it as the module is imported: the file may change before it is compiled."""
    if module not in _sources:
        _sources[module] = hashlib.sha256(Path(sys.modules[module].__file__ or "").read_bytes()).hexdigest()


def _dependencies(start: str) -> list[Any]:
    """The source of each module that a kernel can reach, and the constants that Numba freezes into its code."""
    found: dict[str, Any] = {}
    waiting = [start]
    while waiting:
        if (name := waiting.pop()) in found:
            continue
        note_source(name)
        values = {key: value for key, value in vars(sys.modules[name]).items() if not key.startswith("__")}
        found[name] = _sources[name], {key: _constant(value) for key, value in values.items()}
        for value in values.values():
            if isinstance(value, ModuleType):
                if value.__name__.partition(".")[0] == start.partition(".")[0]:
                    waiting.append(value.__name__)
            elif (home := str(getattr(value, "__module__", ""))) in _sources or _holds_kernels(home):
                waiting.append(home)
    return sorted(found.items())


def _holds_kernels(module: str) -> bool:
    """Whether a module lies among kernels: it may have none of its own, but named tuples that they use."""
    return ".kernels." in module


def _constant(value: Any) -> Any:
    """A global as far as machine code can depend on its value."""
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, np.generic | np.dtype | bool | int | float | complex | str | bytes):
        return repr(value)
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), [_constant(part) for part in value]
    return getattr(value, "_fields", None) if isinstance(value, type) else None
