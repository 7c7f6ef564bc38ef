"""Whether specs can share a store: the same place on its axes must mean the same problem and method."""

from collections.abc import Iterable, Iterator
from typing import Any

from bigjump.errors import InputError
from bigjump.spec import Spec
from bigjump.spec.algorithms import method_of
from bigjump.spec.forms import QUESTION_TABLES
from bigjump.spec.forms.template import written
from bigjump.spec.load import load_stored
from bigjump.storage.reading import Store

Document = dict[str, Any]

_SHOWN = 4  # differences in one message


def check_agreement(specs: Iterable[Document], name: str, store: Store) -> None:
    """Refuse specs that contradict any of a store's. Their axes must be the store's."""
    for new in specs:
        for old in () if new in store.specs else store.specs:
            found = [*_problem_differences(new, old), *_method_differences(new, old)]
            if found:
                shown = "; ".join(
                    f"{key} is {ours}, but {theirs} in the store" for key, ours, theirs in found[:_SHOWN]
                )
                fix = "use a new store" + ("" if _problem_differences(new, old) else ", or a new label")
                raise InputError(f"{name} contradicts the store {store.name}: {shown}; {fix}")


def _problem_differences(new: Document, old: Document) -> list[tuple[str, str, str]]:
    ours, theirs = _question(new), _question(old)
    if ours == theirs:
        return []
    # They may only be written differently: a default spelt out, components reordered, a fixed alpha now swept.
    general, other = (new, old) if "alpha" in new["sweep"] else (old, new)
    one = {"algorithms": dict(list(other["algorithms"].items())[:1])}
    given = load_stored(other | one)
    sweep = other["sweep"] | {key: list(given.axes[key]) for key in general["sweep"]}
    try:
        question = _question(general, draws=len(given.axes.get("draw", [0])) - 1)
        moved = load_stored(question | one | {"sweep": sweep, "only": other.get("only", {})})
    except InputError:
        return _differences(ours, theirs)
    return [] if _problems(moved) == _problems(given) else _differences(ours, theirs)


def _question(spec: Document, draws: int = 0) -> Document:
    """The tables that say what is asked. The number of draws is only the length of an axis."""
    tables = {key: spec[key] for key in QUESTION_TABLES if key in spec}
    if "uncertainty" in tables.get("insurer", {}):
        return written(tables, ("insurer", "uncertainty", "draws"), draws)
    return tables


def _problems(spec: Spec) -> list[str]:
    return [cell.identity for cell in spec.cells]


def _method_differences(new: Document, old: Document) -> Iterator[tuple[str, str, str]]:
    for label, table in new["algorithms"].items():
        if label in old["algorithms"]:
            ours, theirs = _settings(label, table), _settings(label, old["algorithms"][label])
            if ours["method"] != theirs["method"]:
                ours, theirs = {"method": ours["method"]}, {"method": theirs["method"]}
            yield from _differences({f"algorithms.{label}": ours}, {f"algorithms.{label}": theirs})


def _settings(label: str, table: Document) -> Document:
    method = method_of(label, table, ("algorithms", label))
    return {"method": method.name} | method.settings()


def _differences(ours: Document, theirs: Document) -> list[tuple[str, str, str]]:
    """The dotted keys whose values differ, those that both sides set coming first."""
    left, right = dict(_flat(ours, "")), dict(_flat(theirs, ""))
    keys = [key for key in left | right if left.get(key) != right.get(key)]
    keys.sort(key=lambda key: key not in left or key not in right)
    return [(key, _shown(left.get(key)), _shown(right.get(key))) for key in keys]


def _flat(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and all(isinstance(part, dict) for part in value):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        for key, part in value.items():
            yield from _flat(part, f"{path}.{key}" if path else key)
    else:
        yield path, value


def _shown(value: Any) -> str:
    text = "not set" if value is None else repr(value)
    return text if len(text) <= 40 else f"{text[:37]}..."
