"""Every use of a private part of Numba. Each only saves time, and is done without where Numba has changed.

Numba has no public way to store machine code elsewhere than in its own cache, nor to turn off its reference counts.
"""

import pickle
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numba

from bigjump.compiling import cache_files
from bigjump.compiling.cache_key import cache_key
from bigjump.errors import BigjumpWarning


def known_options(**options: Any) -> dict[str, Any]:
    """Those of these undocumented options of `njit` that this Numba has."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def cache_on_disk(dispatcher: Any) -> None:
    """Put our cache where `cache=True` would put Numba's own."""
    with _or_compile_each_time():
        from numba.core.caching import NullCache

        class Cache(NullCache):
            def load_overload(self, *arguments: Any, **named: Any) -> Any:
                with _or_compile_each_time():
                    return _load(dispatcher, *arguments, **named)

            def save_overload(self, *arguments: Any, **named: Any) -> None:
                with _or_compile_each_time():
                    _save(dispatcher, *arguments, **named)

        dispatcher._cache = Cache()


@contextmanager
def _or_compile_each_time() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        warnings.warn(
            f"compiled code cannot be kept with Numba {numba.__version__} ({type(error).__name__}: {error}), so "
            "each run compiles it again. Results are the same; an older Numba or a newer bigjump starts faster",
            BigjumpWarning,
            stacklevel=1,
        )


def _load(dispatcher: Any, signature: Any, context: Any) -> Any:
    from numba.core.compiler import CompileResult
    from numba.core.runtime import rtsys

    stored = cache_files.read(_key(dispatcher, signature, context))
    if stored is None:
        return None
    rtsys.initialize(context)  # finished code needs the allocator, but not the rest of the compiler
    with suppress(Exception):  # whatever is wrong with the file, compiling again replaces it
        return CompileResult._rebuild(context, *pickle.loads(stored))
    return None


def _save(dispatcher: Any, signature: Any, compiled: Any) -> None:
    from numba.core import serialize

    if not compiled.library.has_dynamic_globals:  # addresses that hold in this process only
        key = _key(dispatcher, signature, compiled.target_context)
        cache_files.write(key, serialize.dumps(compiled._reduce()))


def _key(dispatcher: Any, signature: Any, context: Any) -> bytes:
    target = context.codegen().magic_tuple(), [_layout(argument) for argument in signature]
    return cache_key(dispatcher, target, _options)


def _options(dispatcher: Any) -> list[tuple[str, Any]]:
    return sorted(dispatcher.targetoptions.items())


def _layout(kind: Any) -> list[Any]:
    """A Numba type in full: its name leaves out a named tuple's module and fields."""
    parts = [_layout(part) for part in getattr(kind, "types", ())]
    return [str(kind), getattr(kind, "instance_class", None), getattr(kind, "fields", None), parts]
