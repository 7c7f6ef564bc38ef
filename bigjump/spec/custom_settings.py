"""The settings of a user's estimator, checked against the keywords of its functions."""

import math
from typing import Any

from bigjump.estimators.custom.definition import REQUIRED, Definition
from bigjump.spec import values
from bigjump.spec.faults import Fault, Path, missing, not_a_number, wrong

_INFINITE = (math.inf, -math.inf, "inf", "-inf")


def tidy_settings(definition: Definition, given: dict[str, Any], path: Path) -> dict[str, Any]:
    """With the defaults written in, so that a store says what was used and needs no code to compare two specs."""
    settings = {}
    for key, default in definition.defaults.items():
        if key in given:
            settings[key] = _like(default, given[key], (*path, key))
        elif default is REQUIRED:
            raise missing((*path, key), f"{definition.name} has no default for it, so give it a value")
        elif isinstance(default, int | float | str) and not _is_nan(default):
            settings[key] = _like(default, default, (*path, key))
    return values.as_json(settings)


def _like(default: Any, value: Any, path: Path) -> Any:
    """The value in the type of its default. A whole number for a default does not forbid a fraction."""
    if isinstance(default, bool):
        if not isinstance(value, bool):
            raise wrong(path, value, "must be true or false")
        return value
    if isinstance(default, str):
        if not isinstance(value, str):
            raise wrong(path, value, "must be text in quotes")
        return value
    if value in _INFINITE:
        return float(value)
    if not isinstance(default, int | float):
        _check_finite(value, path)
        return value
    if isinstance(value, list):
        raise not_a_number(path, value)
    number = values.number(value, path)
    return int(value) if isinstance(default, int) and number.is_integer() else number


def _check_finite(value: Any, path: Path) -> None:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check_finite(item, path)
    elif isinstance(value, float) and not math.isfinite(value):
        raise Fault(path, f"{path[-1]} holds {value}, which is not a finite number; give one that is")


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)
