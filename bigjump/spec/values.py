"""Single values as people write them, turned into the one form that the rest of the spec expects."""

import math
import numbers
import unicodedata
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from bigjump.spec import limits
from bigjump.spec.faults import Fault, Path, dotted, listed, missing, not_a_number, suggestion, wrong

_UNBOUNDED = ("horizon", "limit", "retention", "annual_limit")  # the keys that may be infinite


def plain(value: Any, path: Path = ()) -> Any:
    """A copy made of dicts, lists, text, numbers and booleans. A key set to None counts as left out."""
    if len(path) + "".join(path[-1:] if path[:1] != ("algorithms",) else ()).count(".") > limits.DEPTH:
        raise Fault(
            path, f"{dotted(path)} is nested deeper than any key of a spec; check its brackets and dots"
        )
    if isinstance(value, Mapping):
        items = ((str(key), item) for key, item in value.items() if item is not None)
        return {key: plain(item, (*path, key)) for key, item in items}
    if hasattr(value, "__array__"):
        value = np.asarray(value)[()]
    if isinstance(value, list | tuple | range | np.ndarray):
        if len(value[: limits.LIST_LENGTH + 1]) > limits.LIST_LENGTH:
            raise Fault(path, f"{dotted(path)} has more than {limits.LIST_LENGTH:,} values; give fewer")
        if all(type(item) is float for item in value):  # data, such as thousands of claims
            return list(value)
        return [plain(item, (*path, str(place))) for place, item in enumerate(value, 1)]
    return _scalar(value, path)


def _scalar(value: Any, path: Path) -> str | bool | int | float:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str):
        return str(value)
    if isinstance(value, numbers.Integral):
        if int(value).bit_length() > 1000:
            raise Fault(path, f"{dotted(path)} has over 300 digits; give a smaller number")
        return int(value)
    if isinstance(value, np.floating):
        return float(str(value))  # so that float32(1.6) is 1.6
    if isinstance(value, numbers.Real | Decimal):
        return float(value)
    kind = type(value).__name__
    raise Fault(path, f"{dotted(path)} is of type {kind}; a spec holds only numbers, text, lists and tables")


def as_json(value: Any) -> Any:
    """A copy of plain data. JSON has no infinity, so that becomes the text "inf"."""
    if isinstance(value, dict):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_json(item) for item in value]
    return repr(value) if isinstance(value, float) and not math.isfinite(value) else value


def is_infinite(key: str, value: Any) -> bool:
    """Whether a key that may be infinite is so, as a number or as text."""
    return key in _UNBOUNDED and folded(value) in (math.inf, "inf", "+inf", "infinity")


def with_infinities(table: dict[str, Any]) -> dict[str, Any]:
    return {key: math.inf if is_infinite(key, value) else value for key, value in table.items()}


def table(value: Any, path: Path) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise wrong(path, value, f"must be a table; write the line [{dotted(path)}] and its keys below it")
    return value


def several(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def number(value: Any, path: Path) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise not_a_number(path, value)
    if not math.isfinite(value):
        raise wrong(path, value, "is not a finite number; give one that is")
    return value + 0.0


def whole(value: Any, path: Path, least: int, most: int) -> int:
    """Also from `200.0` and `1e6`, as long as a float holds every digit."""
    if not number(value, path).is_integer():
        raise wrong(path, value, "must be a whole number; round it")
    if value < least:
        raise wrong(path, value, f"must be at least {least}")
    if value > most:
        raise wrong(path, value, f"is above the limit; give at most {most:,}")
    if isinstance(value, float) and value > 2**53:
        raise wrong(path, value, "has lost digits as a float; write it out in full, with no point")
    return int(value)


def folded(word: Any) -> Any:
    return unicodedata.normalize("NFKC", word).strip().lower() if isinstance(word, str) else word


def choice(parent: dict[str, Any], path: Path, known: Collection[str]) -> str:
    """The word at `path`, a key of `parent`, in any letter case."""
    options = listed((f'"{word}"' for word in known), "or")
    if path[-1] not in parent:
        raise missing(path, f"set it to {options}")
    word = folded(parent[path[-1]])
    if not isinstance(word, str) or word not in known:
        advice = suggestion(str(word), known)
        raise wrong(path, parent[path[-1]], f"is not known; {advice}{'Use' if advice else 'use'} {options}")
    return word
