"""Noticing that an estimator's code has changed: a hash of its functions, and of all that they name.

docs/estimators.md says what is seen and what is not.
"""

import hashlib
import inspect
import numbers
import sys
from collections.abc import Callable, Iterator, Mapping, Set
from functools import cached_property
from types import FunctionType, MappingProxyType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from bigjump.estimators.custom import code_text
from bigjump.estimators.custom.definition import Definition
from bigjump.estimators.custom.origin import is_library

# Where a library's object holds a user's function or numbers: a decorated function, one compiled by Numba, a partial,
# a method, a property, and a frozen distribution of SciPy.
_HOLDERS = (
    "__wrapped__",
    "py_func",
    "func",
    "args",
    "keywords",
    "__func__",
    "__self__",
    "fget",
    "dist",
    "kwds",
)


class Fingerprint(NamedTuple):
    python: str  # the version that `bytecode` belongs to
    bytecode: str
    syntax: str  # empty unless every function's source was found

    def __str__(self) -> str:
        return " ".join(self)

    @classmethod
    def parse(cls, text: str) -> "Fingerprint":
        return cls(*text.split(" "))

    def matches(self, other: "Fingerprint") -> bool | None:
        """None if it cannot be told: under another version of Python, with no source."""
        if self.syntax and self.syntax == other.syntax:
            return True
        if self.python == other.python:
            return self.bytecode == other.bytecode
        return False if self.syntax and other.syntax else None


def fingerprint(definition: Definition) -> Fingerprint:
    changed = _walked(definition, _bytecode, set()).changed
    bytecode = _walked(definition, _bytecode, changed)
    syntax = _walked(definition, code_text.syntax, changed)
    python = f"{sys.implementation.name}-{sys.version_info.major}.{sys.version_info.minor}"
    return Fingerprint(python, bytecode.digest, syntax.digest if syntax.complete else "")


def own_modules(definition: Definition) -> set[str]:
    """The modules of the user's that an estimator's code lies in."""
    return _walked(definition, _bytecode, set()).modules


def _walked(definition: Definition, read: Callable[[FunctionType], Any], skipped: set[Any]) -> "_Walk":
    function = definition.steps["draw"].function
    walk = _Walk(read, skipped, _package(getattr(function, "__module__", None) or ""))
    drawing = {role: step.function for role, step in definition.steps.items() if role != "assess"}
    walk.digest = hashlib.sha256(repr(walk.value(drawing)).encode()).hexdigest()[:16]
    return walk


def _bytecode(function: FunctionType) -> Any:
    return code_text.bytecode(function.__code__)


def _package(module: str) -> str:
    return module.partition(".")[0]


class _Walk:
    """Turns a value into plain data, going into the user's own functions, classes, objects and modules."""

    def __init__(self, read: Callable[[FunctionType], Any], skipped: set[Any], home: str) -> None:
        self._read, self._skipped = read, skipped
        self._home = home  # the estimator's package, which is its own even when installed
        self._open: list[int] = []  # the values that are being described, for those that contain themselves
        self._functions: dict[FunctionType, str] = {}
        self.changed: set[Any] = set()  # what the code itself changes, such as caches and counters
        self.modules: set[str] = set()
        self.complete, self.digest = True, ""

    def value(self, value: Any, attributes: Set[str] = frozenset()) -> Any:
        """Of a module, only the `attributes` count."""
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, str | bytes | numbers.Number | range | slice):
            return repr(value)
        if id(value) in self._skipped or id(value) in self._open:
            return "..."
        self._open.append(id(value))
        found = self._compound(value, attributes)
        self._open.pop()
        return found

    def _compound(self, value: Any, attributes: Set[str]) -> Any:
        if isinstance(value, FunctionType) and self._is_own(value.__globals__.get("__name__", "")):
            if value not in self._functions:
                self._functions[value] = hashlib.sha256(repr(self._function(value)).encode()).hexdigest()
            return self._functions[value]
        if isinstance(value, ModuleType):
            if not self._is_own(value.__name__):
                return value.__name__
            names = sorted(attributes & vars(value).keys())
            return [(name, self.value(vars(value)[name], attributes)) for name in names]
        if isinstance(value, type):
            return self._class(value) if self._is_own(value.__module__) else value.__name__
        if self._is_own(type(value).__module__):
            return self.value(type(value)), self._contents(value), self._fields(value)
        contents = self._contents(value)
        return self._foreign(value) if contents is None else contents

    def _is_own(self, module: str) -> bool:
        at_home = _package(module) == self._home and self._home not in ("bigjump", *sys.stdlib_module_names)
        if at_home or not is_library(module):
            self.modules.add(module)
            return True
        return False

    def _function(self, function: FunctionType) -> Any:
        code, text = function.__code__, self._read(function)
        self.complete &= text is not None
        attributes = {name for part in code_text.nested(code) for name in part.co_names}
        assigned, changed = code_text.changed_names(code)
        named = []
        for name, variable, value in _outer_values(function):
            if name in assigned:
                self.changed.add(variable)
            if name in changed and not isinstance(value, ModuleType):
                self.changed.add(id(value))
            if variable not in self._skipped:
                named.append((name, self.value(value, attributes)))
        return text, self.value(function.__defaults__), self.value(function.__kwdefaults__), named

    def _class(self, kind: type) -> Any:
        members = {name: member for name, member in vars(kind).items() if _is_written(kind, name)}
        return self.value(kind.__bases__), self.value(dict(sorted(members.items())))

    def _fields(self, instance: Any) -> Any:
        kind = type(instance)
        fields = getattr(instance, "__dict__", {}) | {
            name: getattr(instance, name, None) for name in getattr(kind, "__slots__", ())
        }
        lazy = [name for name in fields if isinstance(getattr(kind, name, None), cached_property)]
        return self.value({name: fields[name] for name in sorted(fields) if name not in lazy})

    def _contents(self, value: Any) -> Any:
        if isinstance(value, dict | MappingProxyType):
            return [(self.value(key), self.value(item)) for key, item in value.items()]
        if isinstance(value, list | tuple):
            return [self.value(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(repr(self.value(item)) for item in value)
        if hasattr(type(value), "__array__"):
            array = np.asarray(value)
            if array.dtype.hasobject:
                return self.value(array.tolist())
            return array.dtype.str, array.shape, hashlib.sha256(array.tobytes()).hexdigest()
        return None

    def _foreign(self, value: Any) -> Any:
        """A library's function by its name and an object by its type, with whatever they hold of the user's."""
        name = getattr(value, "__name__", type(value).__name__)
        wrapped = getattr(value, "__wrapped__", None)
        if isinstance(wrapped, FunctionType):
            is_own = self._is_own(wrapped.__globals__.get("__name__", ""))
            return self.value(wrapped) if is_own else name
        held = [getattr(value, key, None) for key in _HOLDERS]
        return name, [
            self.value(each) for each in held if each is not None and not isinstance(each, ModuleType)
        ]


def _is_written(kind: type, name: str) -> bool:
    """Whether its author typed a member of a class. What Python adds, as to a dataclass, varies with its version."""
    if not name.endswith("_"):
        return True
    function = inspect.unwrap(vars(kind)[name])
    return (
        isinstance(function, FunctionType) and function.__code__.co_qualname == f"{kind.__qualname__}.{name}"
    )


def _outer_values(function: FunctionType) -> Iterator[tuple[str, Any, Any]]:
    """Each name that it reads from outside, something that identifies that variable, and its value."""
    cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    scope: Mapping[str, Any] = function.__globals__
    for name in sorted(code_text.outer_names(function.__code__)):
        if name in cells:
            try:
                yield name, (id(cells[name]), name), cells[name].cell_contents
            except ValueError:  # it has no value yet
                continue
        elif name in scope:
            yield name, (id(scope), name), scope[name]
