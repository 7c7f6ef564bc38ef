"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from bigjump.compiling.numba_internals import (
    cache_on_disk,
    helper_pipeline,
    ignore_constants,
    kernel_pipeline,
    known_options,
)

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's type stubs leave out some of the options used here.
_njit: Any = numba.njit

# There is no fastmath, which would make bits depend on the CPU. Helpers allocate nothing, so they do without
# Numba's runtime: its atomic reference counts on every array argument cost more than the arithmetic.
_KERNEL = {"error_model": "numpy", "nogil": True} | known_options(no_cfunc_wrapper=True)
_INNER = {"error_model": "numpy"} | known_options(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
_INLINE = _INNER | known_options(forceinline=True)
_HELPER = _INNER | known_options(forceinline=False)  # or it would inherit the setting of its first caller


def inline(function: Function) -> Function:
    """A helper on a hot path, callable from compiled code only."""
    return _inner(function, _INLINE)


def helper(function: Function) -> Function:
    """A helper that is too large or too seldom reached to be worth inlining."""
    return _inner(function, _HELPER)


def expanded(function: Function) -> Function:
    """A step of a kernel that calls large helpers. Numba copies it into its caller, and does not compile it apart.

    Each function that is compiled apart optimises all that it calls once more, which takes seconds for such a step.
    """
    return _njit(inline="always", **_HELPER)(function)


def kernel(function: Function) -> Function:
    """An entry point from Python, which releases the GIL and is cached on disk where that is safe."""
    dispatcher = _njit(**_KERNEL, pipeline_class=kernel_pipeline)(function)
    cache_on_disk(dispatcher)
    return dispatcher


def _inner(function: Function, options: dict[str, Any]) -> Function:
    dispatcher = _njit(**options, pipeline_class=helper_pipeline)(function)
    ignore_constants(dispatcher)
    return dispatcher
