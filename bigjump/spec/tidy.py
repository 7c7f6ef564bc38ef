"""A spec's data in one form, whichever way it was written. Numbers in range are left to the models."""

import math
from collections.abc import Iterator
from typing import Any

from bigjump.spec import limits, values
from bigjump.spec.algorithms import BUDGET_KEYS, tidy_algorithms, tidy_budget
from bigjump.spec.faults import Fault, Path, dotted, missing, shown, wrong
from bigjump.spec.forms import QUESTION_TABLES, form_of
from bigjump.spec.forms.base import Form
from bigjump.spec.forms.monitoring import is_continuous
from bigjump.spec.tables import check_keys

DEFAULT_SEED = 0

_KEYS = ("seed", *BUDGET_KEYS, "shard_size", "sweep", "only", *QUESTION_TABLES, "algorithms")


def tidy(given: dict[str, Any]) -> dict[str, Any]:
    if not given:
        raise Fault((), "the spec is empty; `bigjump init` writes one to start from")
    check_keys(given, (), _KEYS)
    form = form_of(given)
    for key, fix in form.required.items():
        if key not in given:
            raise missing((key,), fix)
        values.table(given[key], (key,))
    document = {"seed": values.whole(given.get("seed", DEFAULT_SEED), ("seed",), 0, limits.SEED)}
    document |= tidy_budget(given, ())
    if "shard_size" in given:
        document["shard_size"] = values.whole(given["shard_size"], ("shard_size",), 1, limits.SHARD_SIZE)
    question = form.tidy(given)
    algorithms = tidy_algorithms(given.get("algorithms", {}))
    sweep = _sweep(
        values.table(given.get("sweep", {}), ("sweep",)), form(question | {"algorithms": algorithms})
    )
    only = {"only": _only(values.table(given["only"], ("only",)))} if given.get("only", {}) != {} else {}
    return {**document, "sweep": sweep, **only, **question, "algorithms": algorithms}


def _sweep(table: dict[str, Any], form: Form) -> dict[str, list[Any]]:
    sweep: dict[str, list[Any]] = {}
    for key, given in flattened(table):
        path = ("sweep", *key.split("."))
        if key != "n":
            form.check_key(path, given)
        if key in sweep:
            raise Fault(path, f"{dotted(path)} is given twice; keep one")
        sweep[key] = _axis(values.several(given), path)
        if key == "n" and form.name not in ("process", "model") and sweep[key] != [1]:
            fix = "sweep " + (
                "capital or horizon" if form.name == "insurer" else "barrier, strike or maturity"
            )
            raise wrong(
                path, given, f"has no meaning for an {form.name}, whose numbers are in its own units; {fix}"
            )
        if key == "alpha" and form.name == "process" and min(sweep[key]) <= 1:
            raise wrong(path, min(sweep[key]), "must be greater than 1, or the jumps would have no mean")
    if len(sweep) > limits.SWEPT_KEYS:
        raise Fault(("sweep",), f"sweep has {len(sweep)} keys; sweep at most {limits.SWEPT_KEYS}")
    return sweep


def _only(table: dict[str, Any]) -> dict[str, list[Any]]:
    only = {
        key: [_value(item, ("only", *key.split("."))) for item in values.several(given)]
        for key, given in flattened(table)
    }
    if len({len(column) for column in only.values()}) > 1 or not all(only.values()):
        raise Fault(
            ("only",), "the lists under [only] must have the same length, with a value for each combination"
        )
    return only


def flattened(table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads `jumps.1.rate` as three tables, one inside the other; here it is one key."""
    for key, value in table.items():
        if isinstance(value, dict) and value and key != "n":
            yield from ((f"{key}.{inner}", item) for inner, item in flattened(value))
        else:
            yield key, value


def _axis(given: list[Any], path: Path) -> list[Any]:
    if not given:
        raise wrong(path, given, "has no values; give at least one")
    if len(given) > limits.CELLS:
        raise wrong(
            path, given, f"has {len(given):,} values, and the limit is {limits.CELLS:,} cells; give fewer"
        )
    axis: dict[float, None] = {}
    for item in given:
        value = _value(item, path)
        if value in axis:
            raise wrong(path, given, f"has the repeated value {shown(item)}; remove it, or correct it")
        axis[value] = None
    return list(axis)


def _value(item: Any, path: Path) -> float:
    if path[1:] == ("n",):
        return values.whole(item, path, 1, limits.N)
    if values.is_infinite(path[-1], item) or is_continuous(path, item):
        return math.inf
    return values.number(item, path)
