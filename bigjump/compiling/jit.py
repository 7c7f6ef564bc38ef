"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from bigjump.compiling.cache import KernelCache, note_source

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's type stubs leave out some of the options used here.
_njit: Any = numba.njit

# Helpers allocate nothing, so they do without Numba's runtime: its atomic reference counts on every array
# argument cost more than the arithmetic. There is no fastmath, which would make bits depend on the CPU.
_HELPER = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """A helper on a hot path, callable from compiled code only."""
    return _compiled(function, forceinline=True, **_HELPER)


def helper(function: Function) -> Function:
    """A helper that is too large or too seldom reached to be worth inlining."""
    return _compiled(function, **_HELPER)


def kernel(function: Function) -> Function:
    """An entry point from Python, which releases the GIL and is cached on disk where that is safe."""
    dispatcher = _compiled(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    dispatcher._cache = KernelCache(function)  # where `cache=True` would put Numba's own
    return dispatcher


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    note_source(function.__module__)
    return _njit(**options)(function)
