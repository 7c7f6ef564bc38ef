"""Where the values under [sweep] go."""

from typing import Any

from bigjump.levy.events import EVENTS
from bigjump.levy.process import KINDS, Process
from bigjump.spec.faults import Path, wrong
from bigjump.spec.tables import check_keys, numeric_keys
from bigjump.tasks import METHODS


def targets(key: str, question: dict[str, Any]) -> list[Path]:
    """The places in the process and the event that a swept key fills."""
    if key in numeric_keys(EVENTS[question["event"]["kind"]]):
        return [("event", key)]
    if key in numeric_keys(Process):
        return [("process", key)]
    if key.startswith("jumps."):
        return [("process", *key.split("."))]
    return [
        ("process", "jumps", str(place), key)
        for place, part in enumerate(question["process"]["jumps"], 1)
        if key in numeric_keys(KINDS[part["kind"]]) and key not in part
    ]


def check_swept_key(path: Path, given: Any, question: dict[str, Any]) -> None:
    """Refuse a key that the process and the event do not have."""
    key, jumps = ".".join(path[1:]), question["process"]["jumps"]
    if path[1] == "jumps":
        return _check_address(path, given, jumps)
    if any(key in numeric_keys(method) for method in METHODS.values()):
        fix = f"give each value of {key} a label of its own under [algorithms], with its `method`"
        raise wrong(path, given, f"cannot be swept, as it belongs to an algorithm; {fix}")
    models = [EVENTS[question["event"]["kind"]], Process, *(KINDS[part["kind"]] for part in jumps)]
    known = dict.fromkeys(["alpha", "n", *(name for model in models for name in numeric_keys(model))])
    check_keys({key: given}, ("sweep",), known)


def _check_address(path: Path, given: Any, jumps: list[dict[str, Any]]) -> None:
    parts = {str(place): part for place, part in enumerate(jumps, 1)}
    if len(path) < 4 or path[2] not in parts:
        fix = f"write jumps.NUMBER.KEY, counting the spec's {len(jumps)} [[process.jumps]] from 1"
        raise wrong(path, given, f"names no component's key; {fix}")
    model = KINDS[parts[path[2]]["kind"]]
    if "parameters" not in model.model_fields:
        check_keys({".".join(path[3:]): given}, path[:3], numeric_keys(model))
    elif len(path) != 5 or path[3] != "parameters":
        check_keys({".".join(path[3:]): given}, path[:3], [*numeric_keys(model), "parameters.NAME"])


def placements(document: dict[str, Any]) -> dict[Path, str]:
    """The swept key that fills each place. A key that fills none would label cells that do not differ."""
    sweep = {key: axis for key, axis in document["sweep"].items() if key != "n"}
    # A key that names its component comes last, and so wins over one for all components.
    ordered = sorted(sweep, key=lambda key: "." in key)
    filled = {place: key for key in ordered for place in targets(key, document)}
    for key, axis in sweep.items():
        if key not in filled.values() and not (key == "alpha" and len(axis) == 1):
            raise wrong(("sweep", key), axis, f"would change nothing, as {_why_unused(key, document)}")
    return filled


def _why_unused(key: str, document: dict[str, Any]) -> str:
    for place, part in enumerate(document["process"]["jumps"], 1):
        if key in numeric_keys(KINDS[part["kind"]]):
            fix = f"remove {key} from the components that should follow it, or sweep jumps.{place}.{key}"
            return f"every component with that key has its own; {fix}"
    return f"no component is of a kind that has {key}; remove it from the sweep"
