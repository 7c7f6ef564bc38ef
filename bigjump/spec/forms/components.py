"""Lists of jump components: [[process.jumps]], [[insurer.claims]] and [[asset.jumps]]."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from bigjump.levy.base import Table
from bigjump.levy.process import KINDS
from bigjump.spec import limits, values
from bigjump.spec.faults import Fault, Path, dotted, wrong
from bigjump.spec.forms.template import Template
from bigjump.spec.tables import check_keys


def numbered(given: Any, path: Path) -> Iterator[tuple[dict[str, Any], Path]]:
    """Each table of a list of components, with its own path."""
    parts = values.several(given)
    if len(parts) > limits.COMPONENTS:
        raise Fault(path, f"{dotted(path)} has {len(parts):,} components; give at most {limits.COMPONENTS}")
    if not all(isinstance(part, dict) for part in parts):
        raise wrong(path, given, f"must be tables; start each with the line [[{dotted(path)}]]")
    return ((part, (*path, str(place))) for place, part in enumerate(parts, 1))


def tidy_kind(
    table: dict[str, Any], path: Path, models: Mapping[str, type[Table]], further: Iterable[str] = ()
) -> dict[str, Any]:
    """A table whose keys depend on its `kind`."""
    if "kind" not in table:  # perhaps it is only misspelt
        every = dict.fromkeys(key for model in models.values() for key in model.model_fields)
        check_keys(table, path, [*every, *further])
    words = {"kind": values.choice(table, (*path, "kind"), models)}
    check_keys(table, path, [*models[words["kind"]].model_fields, *further])
    if "distribution" in table:
        words["distribution"] = values.folded(table["distribution"])
    return values.with_infinities(table) | words


def tidy_jumps(given: Any, path: Path) -> list[dict[str, Any]]:
    return [
        tidy_kind(part, place, KINDS)
        | {"side": values.choice(part, (*place, "side"), ("up", "down", "both"))}
        for part, place in numbered(given, path)
    ]


def jump_templates(parts: list[dict[str, Any]], path: Path) -> list[Template]:
    return [Template(KINDS[part["kind"]], part, place) for part, place in numbered(parts, path)]
