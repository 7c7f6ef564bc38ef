"""The tables of a spec as models, with each of pydantic's complaints put in the spec's own words."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import ValidationError

from bigjump.levy.base import Table
from bigjump.levy.events import EVENTS
from bigjump.levy.process import KINDS, Process
from bigjump.spec.faults import Fault, Path, dotted, missing, not_a_number, unknown_key, wrong
from bigjump.tasks import METHODS

Model = TypeVar("Model", bound=Table)

_HEADINGS: dict[str, tuple[str, Iterable[type[Table]]]] = {
    "algorithms": ("[algorithms.NAME]", METHODS.values()),
    "jumps": ("[[process.jumps]]", KINDS.values()),
    "event": ("[event]", EVENTS.values()),
    "process": ("[process]", [Process]),
}
_BOUNDS = {
    "greater_than": "greater than {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "less than {lt:g}",
    "less_than_equal": "at most {le:g}",
}
_SHAPES = {"string_type": "text in quotes", "dict_type": "a table, such as {c = 2}", "tuple_type": "a list"}
_REMARKS = {
    ("alpha", "greater_than"): ", or the jumps would have no mean",
    ("alpha", "less_than"): " for stable jumps; the layered kind takes any alpha",
    ("b", "finite_number"): "; for ruin with no cap, leave b out",
}


def numeric_keys(model: type[Table]) -> list[str]:
    """The keys of a table that hold one number, and so can be swept."""
    return [key for key, field in model.model_fields.items() if _is_number(field.annotation)]


def _is_number(annotation: Any) -> bool:
    parts = get_args(annotation)
    if get_origin(annotation) is Annotated or type(None) in parts:
        return _is_number(parts[0])
    return annotation is float


def check_keys(values: Mapping[str, Any], path: Path, known: Iterable[str]) -> None:
    keys = list(known)
    for key, value in values.items():
        if key not in keys:
            raise unknown_key((*path, key), value, keys, _homes(path))


def _homes(path: Path) -> dict[str, str]:
    """Where the keys of the other tables go: in TOML a key easily ends up under the wrong heading."""
    own = "jumps" if path[:2] == ("process", "jumps") else "".join(path[:1])
    homes = {
        key: f"under {heading}"
        for table, (heading, models) in _HEADINGS.items()
        if own not in (table, "sweep")
        for model in models
        for key in numeric_keys(model)
    }
    top = dict.fromkeys(["seed", "replicates", "precision", "shard_size"], "at the top, before any [table]")
    return homes | top | {"n": "under [sweep]", "jumps": "under the heading [[process.jumps]]"}


def build(model: type[Model], values: Mapping[str, Any], path: Path, swept: Mapping[Path, Path]) -> Model:
    """`swept` maps the places that were filled from [sweep] to their keys there."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise _fault(error.errors()[0], model, path, swept) from None


def _fault(error: Mapping[str, Any], model: type[Table], table: Path, swept: Mapping[Path, Path]) -> Fault:
    place = (*table, *(str(part + 1 if isinstance(part, int) else part) for part in error["loc"]))
    path, value, kind = swept.get(place, place), error["input"], error["type"]
    remark = _REMARKS.get((place[-1], kind), "")
    sweepable = table[0] != "algorithms" and place[-1] in numeric_keys(model)
    if kind == "missing":
        return missing(path, "give it a value in this table" + " or under [sweep]" * sweepable)
    if kind in _BOUNDS:
        return wrong(path, value, f"must be {_BOUNDS[kind].format(**error['ctx'])}{remark}")
    if kind == "finite_number":
        return wrong(path, value, f"is not a finite number{remark or '; give one that is'}")
    if kind == "float_type":
        return not_a_number(path, value, sweepable=sweepable)
    if kind == "value_error":
        return Fault(path, f"{dotted(path)}: {error['ctx']['error']}")
    if kind in _SHAPES:
        return wrong(path, value, f"must be {_SHAPES[kind]}")
    return wrong(path, value, "is not of the form that this key takes; see docs/spec.md")
