"""A spec's data in one form, whichever way it was written. Numbers in range are left to the models."""

from collections.abc import Iterator
from typing import Any

from bigjump.levy.events import EVENTS
from bigjump.levy.process import KINDS, Process
from bigjump.spec import limits, values
from bigjump.spec.algorithms import BUDGET_KEYS, tidy_algorithms, tidy_budget
from bigjump.spec.faults import Fault, Path, dotted, missing, shown, wrong
from bigjump.spec.sweep import check_swept_key
from bigjump.spec.tables import check_keys

DEFAULT_SEED = 0

_KEYS = ("seed", *BUDGET_KEYS, "shard_size", "sweep", "process", "event", "algorithms")
_REQUIRED = {
    "sweep": "add a [sweep] table with at least n, such as n = [100, 1000]",
    "process": "add a [process] table with sigma, or a [[process.jumps]] table",
    "event": 'add an [event] table, such as kind = "ruin" with a = 2',
}


def tidy(given: dict[str, Any]) -> dict[str, Any]:
    if not given:
        raise Fault((), "the spec is empty; `bigjump init` writes one to start from")
    check_keys(given, (), _KEYS)
    for key, fix in _REQUIRED.items():
        if key not in given:
            raise missing((key,), fix)
        values.table(given[key], (key,))
    document = {"seed": values.whole(given.get("seed", DEFAULT_SEED), ("seed",), 0, limits.SEED)}
    document |= tidy_budget(given, ())
    if "shard_size" in given:
        document["shard_size"] = values.whole(given["shard_size"], ("shard_size",), 1, limits.SHARD_SIZE)
    question = {"process": _process(given["process"]), "event": _event(given["event"])}
    algorithms = tidy_algorithms(given.get("algorithms", {}))
    return {**document, "sweep": _sweep(given["sweep"], question), **question, "algorithms": algorithms}


def _process(table: dict[str, Any]) -> dict[str, Any]:
    check_keys(table, ("process",), Process.model_fields)
    path, jumps = ("process", "jumps"), values.several(table.get("jumps", []))
    if len(jumps) > limits.COMPONENTS:
        raise Fault(path, f"process.jumps has {len(jumps):,} components; give at most {limits.COMPONENTS}")
    if not all(isinstance(part, dict) for part in jumps):
        raise wrong(path, table["jumps"], "must be tables; start each with the line [[process.jumps]]")
    return table | {"jumps": [_component(part, (*path, str(place))) for place, part in enumerate(jumps, 1)]}


def _component(table: dict[str, Any], path: Path) -> dict[str, Any]:
    kind = _kind(table, path, KINDS)
    words = {"kind": kind, "side": values.choice(table, (*path, "side"), ("up", "down", "both"))}
    if "distribution" in table:
        words["distribution"] = values.folded(table["distribution"])
    return table | words


def _event(table: dict[str, Any]) -> dict[str, Any]:
    return table | {"kind": _kind(table, ("event",), EVENTS)}


def _kind(table: dict[str, Any], path: Path, models: dict[str, Any]) -> str:
    if "kind" not in table:  # perhaps it is only misspelt
        check_keys(table, path, dict.fromkeys(key for model in models.values() for key in model.model_fields))
    kind = values.choice(table, (*path, "kind"), models)
    check_keys(table, path, models[kind].model_fields)
    return kind


def _sweep(table: dict[str, Any], question: dict[str, Any]) -> dict[str, list[Any]]:
    sweep: dict[str, list[Any]] = {}
    for key, given in _flattened(table):
        path = ("sweep", *key.split("."))
        check_swept_key(path, given, question)
        if key in sweep:
            raise Fault(path, f"{dotted(path)} is given twice; keep one")
        sweep[key] = _axis(values.several(given), path)
    if "n" not in sweep:
        raise missing(("sweep", "n"), "add the scales to run, such as n = [100, 1000]")
    if len(sweep) > limits.SWEPT_KEYS:
        raise Fault(("sweep",), f"sweep has {len(sweep)} keys; sweep at most {limits.SWEPT_KEYS}")
    return sweep


def _flattened(table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads `jumps.1.rate` as three tables, one inside the other; here it is one key."""
    for key, value in table.items():
        if isinstance(value, dict) and value and key != "n":
            yield from ((f"{key}.{inner}", item) for inner, item in _flattened(value))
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
        value = values.whole(item, path, 1, limits.N) if path[1] == "n" else values.number(item, path)
        if value in axis:
            raise wrong(path, given, f"has the repeated value {shown(item)}; remove it, or correct it")
        if path[1] == "alpha" and value <= 1:
            raise wrong(path, item, "must be greater than 1, or the jumps would have no mean")
        axis[value] = None
    return list(axis)
