"""What the ways to ask share: tables with numbers in them, and the names of those numbers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from functools import cached_property
from typing import Any, ClassVar

from bigjump.applications.wording import Wording
from bigjump.estimators import METHODS
from bigjump.spec.algorithms import BUDGET_KEYS
from bigjump.spec.faults import Fault, Path, listed, shown, suggestion, unknown_key, wrong
from bigjump.spec.forms.template import Number, Template, Values, rival
from bigjump.spec.tables import homes, numeric_keys


class Form(ABC):
    """The question of a tidy spec, at any values of its numbers."""

    name: ClassVar[str]
    required: ClassVar[dict[str, str]]  # its tables, with what to say if one is missing

    templates: list[Template]
    components: list[Template]  # those of the templates that are jumps

    def __init__(self, document: dict[str, Any]) -> None:
        self.document = document

    @classmethod
    @abstractmethod
    def tidy(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Its tables in one form, with no unknown key. Numbers in range are left to the models."""

    @abstractmethod
    def build(self, values: Values, point: dict[str, Any]) -> Wording:
        """The question with these values in place of the written ones."""

    def at(self, point: dict[str, Any]) -> Wording:
        return self.build({place: point[key] for place, key in self.placements.items()}, point)

    def own_axes(self) -> dict[str, tuple[Any, ...]]:
        """Axes that do not come from [sweep]."""
        return {}

    def notes(self) -> list[str]:
        """What a description should say of the sweep as a whole."""
        return []

    @cached_property
    def numbers(self) -> dict[Path, Number]:
        return {number.place: number for template in self.templates for number in template.numbers()}

    def named(self, key: str) -> list[Path]:
        """The places that a name or a path may mean. A path need not start with its table or number its component."""
        parts = tuple(key.split("."))
        exact = [place for place in self.numbers if parts in (place, place[1:])]
        if exact:
            return exact
        return [place for place in self.numbers if _ends_with(place, parts)]

    def targets(self, key: str) -> list[Path]:
        """The places that a key fills: the only one of its name, or else all the components that lack it."""
        places = self.named(key)
        if len(places) == 1:
            return places
        lacking = [place for place in places if self.numbers[place].is_missing]
        in_components = all(any(map(str.isdecimal, place)) for place in lacking)
        return lacking if len(lacking) == 1 or in_components else []

    def check_key(self, path: Path, given: Any) -> None:
        """Refuse a key, which is `path` without its first part, that names no number or several."""
        key = ".".join(path[1:])
        if self.targets(key):
            return
        if self.named(key):
            raise wrong(path, given, f"is ambiguous; write {self._paths(key)}")
        self.refuse_a_setting(
            path, given, [key for method in METHODS.values() for key in numeric_keys(method)]
        )
        raise unknown_key(path, given, self._names(bare="." not in key), homes(path))

    def refuse_a_setting(self, path: Path, given: Any, others: Collection[str] = ()) -> None:
        """Refuse to sweep a key of one of the spec's algorithms, or one of `others`."""
        key, tables = ".".join(path[1:]), self.document.get("algorithms", {}).values()
        is_setting = key not in (*BUDGET_KEYS, "method") and any(key in table for table in tables)
        if is_setting or key in others:
            fix = f"give each value of {key} a label of its own under [algorithms], with its `method`"
            raise wrong(path, given, f"cannot be swept, as it belongs to an algorithm; {fix}")

    def why_not_one(self, key: str) -> str:
        if self.named(key):
            return f"{key} is ambiguous; write {self._paths(key)}"
        names = self._names(bare="." not in key)
        return f"the spec has no number called {shown(key)}; {suggestion(key, names)}it has {listed(names)}"

    def _paths(self, key: str) -> str:
        return listed((".".join(place[1:] if len(place) > 2 else place) for place in self.named(key)), "or")

    def _names(self, bare: bool) -> list[str]:
        """Each number by its path, or if `bare` by its name where that will do."""
        names = (
            place[-1] if bare and self.targets(place[-1]) else ".".join(place[1:]) for place in self.numbers
        )
        return list(dict.fromkeys(names))

    @cached_property
    def placements(self) -> dict[Path, str]:
        """The swept key that fills each place. A key that fills none would label cells that do not differ."""
        sweep = {key: axis for key, axis in self.document["sweep"].items() if key != "n"}
        # A key that names its component comes last, and so wins over one for all components.
        filled = {
            place: key for key in sorted(sweep, key=lambda key: "." in key) for place in self.targets(key)
        }
        for key, axis in sweep.items():
            why = None if key in filled.values() else self.why_unused(key)
            if why:
                raise wrong(("sweep", *key.split(".")), axis, f"would change nothing, as {why}")
        for place, key in filled.items():
            other = filled.get(rival(place))
            if other:
                raise Fault(
                    ("sweep", *key.split(".")), f"{key} and {other} each fix the other; sweep only one"
                )
        return filled

    def why_unused(self, key: str) -> str | None:
        return "another swept key names the same number; keep one"

    @cached_property
    def origins(self) -> dict[Path, Path]:
        return {place: ("sweep", *key.split(".")) for place, key in self.placements.items()}

    def fixed_alpha(self) -> float:
        """The one label of an alpha axis that is not swept: the least alpha that no sweep replaces."""
        alphas = [
            part.table.get("alpha")
            for part in self.components
            if (*part.path, "alpha") not in self.placements
        ]
        return float(min((alpha for alpha in alphas if isinstance(alpha, int | float)), default=math.inf))


def _ends_with(place: Path, parts: Path) -> bool:
    unnumbered = tuple(part for part in place if not part.isdecimal())
    return parts in (place[-len(parts) :], unnumbered[-len(parts) :])
