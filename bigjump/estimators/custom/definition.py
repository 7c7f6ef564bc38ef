"""The `estimator` decorator, and finding an estimator by its name."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module, metadata
from typing import Any, TypeVar

from bigjump.errors import InputError
from bigjump.estimators import METHODS

Function = TypeVar("Function", bound=Callable[..., Any])

ENTRY_POINTS = "bigjump.estimators"
REQUIRED = inspect.Parameter.empty  # the default of a setting that has none
_SHIPPED = {"asmussen-kroese": "bigjump.estimators.asmussen_kroese"}
_SPEC_KEYS = ("method", "replicates", "precision")
_ARGUMENTS = {"draw": ("problem", "rng", "count"), "prepare": ("problem",), "assess": ("problem",)}

_defined: dict[str, "Definition"] = {}  # by name, in lower case


@dataclass(frozen=True)
class Step:
    """One of an estimator's functions, with the settings that it takes and their defaults."""

    function: Callable[..., Any]
    defaults: dict[str, Any]

    def __call__(self, settings: Mapping[str, Any], *arguments: Any) -> Any:
        return self.function(*arguments, **{key: settings[key] for key in self.defaults if key in settings})


@dataclass(frozen=True)
class Definition:
    name: str
    version: int
    steps: dict[str, Step]  # "draw", and perhaps "prepare" and "assess"
    defaults: dict[str, Any]  # of the settings of all its steps
    binary: bool


def estimator(
    name: str,
    *,
    version: int = 1,
    prepare: Callable[..., Any] | None = None,
    assess: Callable[..., float | None] | None = None,
    binary: bool = False,
) -> Callable[[Function], Function]:
    """Make `function(problem, rng, count, *, settings...)` a method that specs can name under [algorithms].

    The function returns `count` independent replicates, whose expectation is the answer; or a mapping with those as
    `value`, and marks under other names. All its randomness must come from `rng`, a NumPy `Generator`. Raise
    `version` with every change to the code.

    `prepare(problem)` is called once for each cell, and the function then gets its result in place of `problem`.
    `assess(problem)` is called for every cell before any is drawn. It raises `InputError` to refuse one, and may
    return the cost of a replicate, in random numbers. Both can take settings as keywords, too. `binary` promises
    replicates of 0 or 1, and so gives exact binomial intervals.

    The function itself is returned as it is. Defining a name again replaces its estimator.
    """
    _check_name(name)
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise InputError(f"version = {version!r} of the estimator {name} must be a whole number, 1 or more")

    def define(function: Function) -> Function:
        given = {"draw": function, "prepare": prepare, "assess": assess}
        steps = {role: _step(name, role, each) for role, each in given.items() if each is not None}
        _defined[name.lower()] = Definition(name, version, steps, _settings(name, steps), bool(binary))
        return function

    return define


def find(name: str) -> Definition | None:
    """Defined in this process, shipped, or installed. The name is only looked up, and is never itself imported."""
    key = name.lower()
    if key not in _defined and key in _SHIPPED:
        import_module(_SHIPPED[key])
    if key not in _defined:
        _load_installed(key)
    return _defined.get(key)


def known_names() -> list[str]:
    installed = metadata.entry_points(group=ENTRY_POINTS).names
    return sorted({*(each.name for each in _defined.values()), *_SHIPPED, *installed})


def _load_installed(key: str) -> None:
    entries = {
        each.value: each for each in metadata.entry_points(group=ENTRY_POINTS) if each.name.lower() == key
    }
    if len(entries) > 1:
        raise InputError(f"the estimator {key} is installed as {' and as '.join(entries)}; uninstall one")
    for target, entry in entries.items():
        try:
            entry.load()
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"the installed estimator {key} ({target}) does not load: {cause}") from error
        if key not in _defined:
            raise InputError(
                f'the entry point {key} names {target}, which has no @bigjump.estimator("{key}")'
            )


def _check_name(name: Any) -> None:
    if not isinstance(name, str):
        raise InputError('an estimator needs a name; write @bigjump.estimator("mine", version=1)')
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", name):
        raise InputError(
            f"{name!r} is no name for an estimator; use a letter, and then letters, digits, - and _"
        )
    if name.lower() in METHODS:
        raise InputError(f"{name} is a built-in method; give your estimator another name")


def _step(name: str, role: str, function: Any) -> Step:
    arguments = _ARGUMENTS[role]
    try:
        signature = inspect.signature(function)
        taken = signature.bind_partial(*arguments).arguments
    except (TypeError, ValueError):
        which = f"the estimator {name}" if role == "draw" else f"{role} of the estimator {name}"
        raise InputError(f"{which} must be a function of ({', '.join(arguments)})") from None
    defaults = {
        key: parameter.default
        for key, parameter in signature.parameters.items()
        if key not in taken and parameter.kind in (parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD)
    }
    return Step(function, defaults)


def _settings(name: str, steps: dict[str, Step]) -> dict[str, Any]:
    defaults: dict[str, Any] = {}
    for step in steps.values():
        for key, default in step.defaults.items():
            if key in _SPEC_KEYS:
                raise InputError(
                    f"the estimator {name} cannot have a setting {key}, as every algorithm has that key"
                )
            if key in defaults and repr(defaults[key]) != repr(default):
                raise InputError(
                    f"the functions of the estimator {name} differ in the default of {key}; give them one"
                )
            defaults[key] = default
    return defaults
