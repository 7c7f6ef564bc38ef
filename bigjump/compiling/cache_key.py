"""The key of a kernel in the cache: all that its machine code depends on.

Numba compiles a function's bytecode, and freezes into the result each global that the bytecode names. So the
fingerprint of a function is its bytecode and the fingerprints of those globals, which may be functions in turn.
No source file is read. A changed comment therefore compiles nothing, and an upgrade under a running process cannot
file old code under the new key.
"""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.extending import is_jitted

_NO_EFFECT_ON_CODE = {"NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS"}
_SCALARS = (bool, int, float, complex, str, bytes, slice, type(None), Enum, np.generic, np.dtype)


def cache_key(kernel: Any, target: Any, options_of: Callable[[Any], Any]) -> bytes:
    """`target` is the processor and the arguments' types. `options_of` gives a compiled function's options."""
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    settings = {name for name in os.environ if name.startswith("NUMBA_")} - _NO_EFFECT_ON_CODE
    environment = sorted((name, os.environ[name]) for name in settings)
    code = _Fingerprints(_package(kernel.py_func.__module__), options_of).of(kernel, [])
    return repr([versions, environment, target, code]).encode()


class _Fingerprints:
    """Values as plain data. What lies outside `package` is only named, since the libraries' versions cover it."""

    def __init__(self, package: str, options_of: Callable[[Any], Any]) -> None:
        self._package = package
        self._options_of = options_of
        self._numbers: dict[FunctionType, int] = {}  # each function is described once, and then referred to

    def of(self, value: Any, names: list[str]) -> Any:
        """`names` are the attributes that the code may take from `value`, if that is a module."""
        if isinstance(value, _SCALARS):
            return repr(value)
        if isinstance(value, np.ndarray):
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, tuple):
            return self.of(type(value), names), [self.of(part, names) for part in value]
        if isinstance(value, frozenset):
            return sorted(map(repr, value))
        if isinstance(value, CodeType):
            arguments = value.co_argcount, value.co_kwonlyargcount, value.co_flags, value.co_varnames
            constants = self.of(value.co_consts, names)
            return value.co_code, value.co_exceptiontable, value.co_names, arguments, constants
        if is_jitted(value):
            return self._options_of(value), self._function(value.py_func)
        if isinstance(value, FunctionType) and _package(value.__module__) == self._package:
            return self._function(value)
        if isinstance(value, ModuleType) and _package(value.__name__) == self._package:
            return self._members(vars(value), names)
        if isinstance(value, type) and issubclass(value, Enum):
            return [repr(member) for member in value]
        if isinstance(value, type) and hasattr(value, "_fields"):  # a named tuple
            defaults = getattr(value, "_field_defaults", {})
            return _name(value), value._fields, self.of(tuple(defaults.items()), names)
        return _name(value)

    def _function(self, function: Any) -> Any:
        if function in self._numbers:
            return "function", self._numbers[function]
        self._numbers[function] = len(self._numbers)
        names = sorted(set(_names(function.__code__)))
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        return (
            _name(function),
            self.of(function.__code__, names),
            self.of(function.__defaults__, names),
            [self.of(value, names) for value in enclosed],
            self._members(function.__globals__, names),
        )

    def _members(self, namespace: dict[str, Any], names: list[str]) -> list[Any]:
        """Bytecode lists its globals and attributes together, so this may hold too much but never too little."""
        return [(name, self.of(namespace[name], names)) for name in names if name in namespace]


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that a function names, also in the functions and comprehensions within it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _name(value: Any) -> str:
    return f"{getattr(value, '__module__', '')}.{getattr(value, '__name__', type(value).__name__)}"


def _package(module: str) -> str:
    return module.partition(".")[0]
