"""[model]: free numbers, for a user's own estimator."""

import math
from functools import cached_property
from typing import Any, ClassVar

from bigjump.applications.free_model import ModelWording
from bigjump.levy.free_model import FreeModel
from bigjump.spec import limits, values
from bigjump.spec.faults import Fault, Path, dotted, not_a_number, suggestion, wrong
from bigjump.spec.forms.base import Form
from bigjump.spec.forms.template import Number, Values

_MISPLACED = ("seed", "replicates", "precision", "shard_size")
# An axis cannot share its name with an array of a store, or with a variable of a summary, a check or a solution.
# Stored specs are checked too, so a name that is added here would close the stores that sweep it.
_TAKEN = """
    algorithm approximation bias bytes cells checkpoint compared cpu_seconds cutoff decay_exponent description
    disagreement draw draws effective_size efficiency exact field flags fraction fraction_std_error inodes
    largest_share lower mark marks method nonzero process_mean records relative_error replayed replicate rounded
    samples shard shards solution solutions std_error stopped truncated trusted unchecked upper value variance work
"""
_TAKEN_BEGINNINGS = ("bootstrap_", "decay_exponent_", "draws_", "relative_error_", "running_", "theory_")


class ModelForm(Form):
    name = "model"
    required: ClassVar = {"model": "add a [model] table"}

    @classmethod
    def tidy(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"model": {key: _number(key, value) for key, value in given["model"].items()}}

    def __init__(self, document: dict[str, Any]) -> None:
        super().__init__(document)
        self.table = document["model"]

    @cached_property
    def numbers(self) -> dict[Path, Number]:
        """A number that is swept need not be in the table too."""
        swept = (key.removeprefix("model.") for key in self.document.get("sweep", {}))
        names = dict.fromkeys([*self.table, *swept])
        return {("model", name): Number(("model", name), self.table.get(name), False) for name in names}

    @cached_property
    def placements(self) -> dict[Path, str]:
        sweep = self.document["sweep"]
        axes = [axis.lower() for axis in {*sweep, "alpha", "n"}]
        for key in sweep:
            if key != key.lower() and axes.count(key.lower()) > 1:
                fix = f"rename it, or sweep it as model.{key}"
                raise Fault(
                    ("sweep", key),
                    f"{key} differs only in case from another axis, which some disks ignore; {fix}",
                )
            if f"model.{key}" in sweep:
                raise Fault(("sweep", key), f"{key} and model.{key} name the same number; keep one")
        return {("model", key.removeprefix("model.")): key for key in sweep}

    def build(self, values: Values, point: dict[str, Any]) -> ModelWording:
        numbers = self.table | {place[-1]: value for place, value in values.items()}
        return ModelWording(FreeModel(numbers=tuple(sorted(numbers.items()))))

    def check_key(self, path: Path, given: Any) -> None:
        key = ".".join(path[1:])
        name = key.removeprefix("model.")
        _check_name(name, path)
        if key.lower() in _TAKEN.split() or key.startswith(_TAKEN_BEGINNINGS):
            raise Fault(path, f"{key} is the name of one of bigjump's own columns; sweep it as model.{key}")
        if name in self.table:
            return
        self.refuse_a_setting(path, given)
        advice = suggestion(name, self.table)
        if advice:
            fix = f"{advice}If it is another number, give it a value under [model] too"
            raise wrong(path, given, f"is not under [model]; {fix}")

    def own_axes(self) -> dict[str, tuple[Any, ...]]:
        """Every store has an axis n, and it must not contradict a number of that name."""
        if "n" in self.table and ("model", "n") not in self.placements:
            return {"n": (int(self.table["n"]),)}
        return {}

    def fixed_alpha(self) -> float:
        return math.inf if ("model", "alpha") in self.placements else self.table.get("alpha", math.inf)


def _check_name(name: str, path: Path) -> None:
    if name in _MISPLACED:
        raise Fault(
            path, f"{dotted(path)} is in the wrong place; {name} belongs at the top, before any [table]"
        )
    if not (name.isidentifier() and name[0].isalpha() and len(name) <= limits.NAME_LENGTH):
        fix = f"use a letter, and then letters, digits and underscores, {limits.NAME_LENGTH} at most"
        raise Fault(path, f"{dotted(path)} is no name for a number; {fix}")


def _number(key: str, value: Any) -> float:
    path = ("model", key)
    _check_name(key, path)
    if key == "n":
        return float(values.whole(value, path, 1, limits.N))
    if values.is_infinite(key, value):
        return math.inf
    if isinstance(value, list):
        raise not_a_number(path, value, sweepable=True)
    return values.number(value, path)
