"""The [algorithms] table: labels, their methods and their budgets."""

import re
from typing import Any, NamedTuple

from bigjump.estimators import DEFAULT_METHOD, METHODS
from bigjump.spec import limits, values
from bigjump.spec.faults import Fault, Path, dotted, listed, suggestion, wrong
from bigjump.spec.tables import build, check_keys
from bigjump.tasks import Method

BUDGET_KEYS = ("replicates", "precision")
DEFAULT_REPLICATES = 10_000
DEFAULT_CEILING = 10_000_000  # in place of the above, for a cell that stops at a precision


class Algorithm(NamedTuple):
    method: Method
    replicates: int
    precision: float | None


def tidy_budget(table: dict[str, Any], path: Path) -> dict[str, Any]:
    """Those of `replicates` and `precision` that the table sets."""
    budget: dict[str, Any] = {}
    if "replicates" in table:
        budget["replicates"] = values.whole(table["replicates"], (*path, "replicates"), 1, limits.REPLICATES)
    if "precision" in table:
        budget["precision"] = values.number(table["precision"], (*path, "precision"))
        if not 0 < budget["precision"] < 1:
            fix = "must lie between 0 and 1; it is a relative standard error, so write 0.01 for 1%"
            raise wrong((*path, "precision"), table["precision"], fix)
    return budget


def tidy_algorithms(given: Any) -> dict[str, dict[str, Any]]:
    if not isinstance(given, dict):
        raise wrong(("algorithms",), given, "must be a table for each algorithm, such as [algorithms.sba]")
    tidied: dict[str, dict[str, Any]] = {}
    for written, table in (given or {DEFAULT_METHOD: {}}).items():
        path = ("algorithms", written)
        label, settings = _tidy_algorithm(written, table, path)
        if label in tidied:
            raise Fault(path, f"{dotted(path)} repeats {label}; remove it, or give it a label of its own")
        tidied[label] = settings
    return tidied


def _tidy_algorithm(label: str, table: Any, path: Path) -> tuple[str, dict[str, Any]]:
    if not isinstance(table, dict):
        raise wrong(path, table, "must be under an algorithm's own heading, such as [algorithms.sba]")
    if not label.strip() or len(label) > limits.LABEL_LENGTH or re.search("[\0\ud800-\udfff]", label):
        raise Fault(path, f"{dotted(path)} is no label; use 1 to {limits.LABEL_LENGTH} characters of text")
    named = values.folded(label)
    if "method" in table:
        name = values.choice(table, (*path, "method"), METHODS)
        if named in METHODS and named != name:
            raise wrong((*path, "method"), name, f"would report {name} as {named}; choose another label")
        table = table | {"method": name}
    elif named in METHODS:
        label = name = named
    else:
        raise _no_method(label, table, path)
    check_keys(table, path, [*METHODS[name].model_fields, *BUDGET_KEYS, "method"])
    settings = table | tidy_budget(table, path)
    _method(label, settings, path)
    return label, settings


def _no_method(label: str, table: dict[str, Any], path: Path) -> Fault:
    if inner := [key for key, value in table.items() if isinstance(value, dict)]:
        meant = dotted(("algorithms", f"{label}.{inner[0]}"))
        return Fault((*path, inner[0]), f"the dot splits this label in two; write [{meant}]")
    advice = suggestion(label, METHODS)
    options = listed((f'"{name}"' for name in METHODS), "or")
    fix = f"{advice}{'A' if advice else 'a'} label of your own needs method = {options}"
    return Fault(path, f"{dotted(path)} names no method; {fix}")


def _method(label: str, settings: dict[str, Any], path: Path) -> Method:
    own = {key: value for key, value in settings.items() if key not in (*BUDGET_KEYS, "method")}
    return build(METHODS[settings.get("method", label)], own, path, {})


def algorithms(document: dict[str, Any]) -> dict[str, Algorithm]:
    """The algorithms of a tidy spec, by label."""
    found = {}
    for label, settings in document["algorithms"].items():
        budget = document | settings
        precision = budget.get("precision")
        replicates = budget.get("replicates", DEFAULT_CEILING if precision else DEFAULT_REPLICATES)
        found[label] = Algorithm(_method(label, settings, ("algorithms", label)), replicates, precision)
    return found
