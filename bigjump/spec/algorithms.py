"""The [algorithms] table: labels, their methods and their budgets."""

import json
import re
from typing import Any, NamedTuple

from bigjump.errors import InputError
from bigjump.estimators import DEFAULT_METHOD, METHODS
from bigjump.estimators.custom.definition import ENTRY_POINTS, Definition, find, known_names
from bigjump.estimators.custom.method import Custom
from bigjump.spec import limits, values
from bigjump.spec.custom_settings import tidy_settings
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
    name, definition = _named_method(label, table, path)
    if "method" not in table:
        label = name
    elif named in METHODS and named != name:
        raise wrong((*path, "method"), name, f"would report {name} as {named}; choose another label")
    else:
        table = table | {"method": name}
    keys = definition.defaults if definition else METHODS[name].model_fields
    check_keys(table, path, [*keys, *BUDGET_KEYS, "method"])
    settings = table | tidy_budget(table, path)
    if definition:
        settings |= tidy_settings(definition, table, path)
    method_of(label, settings, path)
    return label, settings


def _named_method(label: str, table: dict[str, Any], path: Path) -> tuple[str, Definition | None]:
    """The method's own spelling of its name, and its definition unless it is built in."""
    word = values.folded(table.get("method", label))
    if isinstance(word, str):
        if word in METHODS:
            return word, None
        try:
            definition = find(word)
        except InputError as error:
            raise Fault(path, str(error)) from error
        if definition:
            return definition.name, definition
    raise _no_method(label, table, path)


def _no_method(label: str, table: dict[str, Any], path: Path) -> Fault:
    known = [*METHODS, *known_names()]
    options = listed((f'"{name}"' for name in known), "or")
    own = (
        "An estimator of your own must first be defined with @bigjump.estimator, or installed under the entry point "
        f"{ENTRY_POINTS}"
    )
    if "method" in table:
        advice = suggestion(str(table["method"]), known)
        fix = f"{advice}Use" if advice else "use"
        return wrong((*path, "method"), table["method"], f"is not known; {fix} {options}. {own}")
    inner = [key for key, value in table.items() if isinstance(value, dict)]
    if inner:
        meant = dotted(("algorithms", f"{label}.{inner[0]}"))
        return Fault((*path, inner[0]), f"the dot splits this label in two; write [{meant}]")
    advice = suggestion(label, known)
    fix = f"{advice}A" if advice else "a"
    return Fault(
        path, f"{dotted(path)} names no method; {fix} label of your own needs method = {options}. {own}"
    )


def is_built_in(label: str, settings: dict[str, Any]) -> bool:
    return settings.get("method", label) in METHODS


def method_of(label: str, settings: dict[str, Any], path: Path) -> Method:
    """From a tidy table. A user's estimator comes without its code."""
    name = settings.get("method", label)
    own = {key: value for key, value in settings.items() if key not in (*BUDGET_KEYS, "method")}
    if name in METHODS:
        return build(METHODS[name], own, path, {})
    return Custom(estimator=name, written=json.dumps(own))


def algorithms(document: dict[str, Any], runnable: bool) -> dict[str, Algorithm]:
    """The algorithms of a tidy spec, by label."""
    found = {}
    for label, settings in document["algorithms"].items():
        budget = document | settings
        precision = budget.get("precision")
        replicates = budget.get("replicates", DEFAULT_CEILING if precision else DEFAULT_REPLICATES)
        method = method_of(label, settings, ("algorithms", label))
        if "model" in document and not method.takes_free_model:
            fix = "under [algorithms], name only estimators that you have defined with @bigjump.estimator"
            raise Fault(
                ("algorithms", label), f"{method.name} needs a Lévy process, and [model] has none; {fix}"
            )
        found[label] = Algorithm(method.runnable() if runnable else method, replicates, precision)
    return found
