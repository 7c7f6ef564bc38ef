"""The tables of a spec as models, with each of pydantic's complaints put in the spec's own words."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from bigjump.applications.claims import Treaty
from bigjump.applications.insurer import Insurer
from bigjump.applications.option import Asset, Option
from bigjump.estimators import METHODS
from bigjump.levy.base import Table
from bigjump.levy.events import EVENTS
from bigjump.levy.process import KINDS, Process
from bigjump.spec.faults import Fault, Path, dotted, missing, not_a_number, unknown_key, wrong

Model = TypeVar("Model", bound=Table)

# The tables of each way to ask. Of several that have a key, the last is named as its home.
_HEADINGS: list[dict[Path, Iterable[type[Table]]]] = [
    {("process", "jumps"): KINDS.values(), ("event",): EVENTS.values(), ("process",): [Process]},
    {("insurer", "claims"): KINDS.values(), ("insurer", "treaty"): [Treaty], ("insurer",): [Insurer]},
    {("asset", "jumps"): KINDS.values(), ("option",): [Option], ("asset",): [Asset]},
]
_LISTS = ("jumps", "claims")
_BOUNDS = {
    "greater_than": "greater than {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "less than {lt:g}",
    "less_than_equal": "at most {le:g}",
}
_SHAPES = {"string_type": "text in quotes", "dict_type": "a table, such as {c = 2}", "tuple_type": "a list"}
_REMARKS = {
    ("alpha", "greater than 1"): ", or the jumps would have no mean",
    ("alpha", "less than 2"): " for stable jumps; the layered kind takes any alpha",
    ("b", "finite_number"): "; for ruin with no cap, leave b out",
    ("M", "greater than 1"): ", or the price would have no mean",
    ("eta_up", "greater than 1"): ", or the price would have no mean",
    ("share", "at most 1"): "; write 0.4 for 40%",
}


@cache
def numeric_keys(model: type[Table]) -> list[str]:
    """The keys of a table that hold one number, and so can be swept."""
    return [key for key, field in model.model_fields.items() if _is_number(field.annotation)]


def _is_number(annotation: Any) -> bool:
    parts = get_args(annotation)
    if get_origin(annotation) is Annotated or type(None) in parts:
        return _is_number(parts[0])
    return annotation is float


def domain(field: FieldInfo) -> tuple[float, float]:
    """The ends of the range that a numeric key may lie in, whatever the other keys are."""
    rules = list(_rules(field))
    lows = [getattr(rule, name) for rule in rules for name in ("gt", "ge") if hasattr(rule, name)]
    highs = [getattr(rule, name) for rule in rules for name in ("lt", "le") if hasattr(rule, name)]
    return float(max(lows, default=-math.inf)), float(min(highs, default=math.inf))


def _rules(annotation: Any) -> Iterator[Any]:
    parts = (
        [annotation.annotation, *annotation.metadata]
        if isinstance(annotation, FieldInfo)
        else get_args(annotation)
    )
    for part in parts:
        yield from _rules(part)
    if not parts:
        yield annotation


def check_keys(values: Mapping[str, Any], path: Path, known: Iterable[str]) -> None:
    keys = list(known)
    for key, value in values.items():
        if key not in keys:
            # Each model of an asset has its own parameters, which only share names with keys elsewhere.
            raise unknown_key((*path, key), value, keys, {} if path[-1:] == ("parameters",) else homes(path))


def homes(path: Path) -> dict[str, str]:
    """Where the keys of the other tables go: in TOML a key easily ends up under the wrong heading."""
    found = dict.fromkeys(["seed", "replicates", "precision", "shard_size"], "at the top, before any [table]")
    found["draws"] = "under [insurer.uncertainty]"
    if path[:1] == ("sweep",):
        return found
    own = [headings for headings in _HEADINGS if path[:1] in headings] or reversed(_HEADINGS)
    tables = {("algorithms", "NAME"): METHODS.values()} | {at: of for each in own for at, of in each.items()}
    for table, models in tables.items():
        heading = f"[[{dotted(table)}]]" if table[-1] in _LISTS else f"[{dotted(table)}]"
        if table != path[:2] and not table[0] == "algorithms" == "".join(path[:1]):
            found |= {key: f"under {heading}" for model in models for key in numeric_keys(model)}
            if any("monitoring" in model.model_fields for model in models):
                found["monitoring"] = f"under {heading}"
        if len(table) > 1:
            found[table[-1]] = f"under the heading {heading}"
    return found | {"n": "under [sweep]"}


def build(
    model: type[Model], values: Mapping[str, Any], path: Path, swept: Mapping[Path, Path], context: Any = None
) -> Model:
    """`swept` maps the places that were filled from [sweep] to their keys there."""
    try:
        return model.model_validate(values, context=context)
    except ValidationError as error:
        raise _fault(error.errors()[0], model, path, swept) from None


def _fault(error: Mapping[str, Any], model: type[Table], table: Path, swept: Mapping[Path, Path]) -> Fault:
    place = (*table, *(str(part + 1 if isinstance(part, int) else part) for part in error["loc"]))
    path, value, kind = swept.get(place, place), error["input"], error["type"]
    bound = _BOUNDS[kind].format(**error["ctx"]) if kind in _BOUNDS else ""
    remark = _REMARKS.get((place[-1], bound or kind), "")
    sweepable = table[0] != "algorithms" and place[-1] in numeric_keys(model)
    if kind == "missing":
        where = "in this table or under [sweep]" if sweepable else "in this table"
        return missing(path, f"give it a value {where}")
    if bound:
        return wrong(path, value, f"must be {bound}{remark}")
    if kind == "finite_number":
        return wrong(path, value, f"is not a finite number{remark or '; give one that is'}")
    if kind == "float_type":
        return not_a_number(path, value, sweepable=sweepable)
    if kind == "value_error":
        return Fault(path, f"{dotted(path)}: {error['ctx']['error']}")
    if kind in _SHAPES:
        return wrong(path, value, f"must be {_SHAPES[kind]}")
    return wrong(path, value, "is not of the form that this key takes; see docs/spec.md")
