"""[insurer], with its claims, its treaty and the uncertainty of its fit."""

import math
from functools import cached_property
from typing import Any, ClassVar

from bigjump.applications.claims import Claims, Policy, Treaty
from bigjump.applications.insurer import Book, Insurer
from bigjump.applications.insurer_wording import InsurerWording
from bigjump.applications.uncertainty import Uncertainty
from bigjump.errors import InputError
from bigjump.levy.base import ANY_TAIL
from bigjump.levy.process import KINDS
from bigjump.spec import limits, values
from bigjump.spec.faults import Fault, Path, dotted, listed, missing, wrong
from bigjump.spec.forms.base import Form
from bigjump.spec.forms.components import numbered, tidy_kind
from bigjump.spec.forms.template import Template, Values
from bigjump.spec.tables import build, check_keys

_INSURER = ("insurer",)
_CLAIMS, _TREATY, _UNCERTAINTY = (("insurer", key) for key in ("claims", "treaty", "uncertainty"))


class InsurerForm(Form):
    name = "insurer"
    required: ClassVar = {"insurer": "add an [insurer] table"}

    @classmethod
    def tidy(cls, given: dict[str, Any]) -> dict[str, Any]:
        table = values.with_infinities(given["insurer"])
        check_keys(table, _INSURER, [*Insurer.model_fields, "claims", "treaty", "uncertainty"])
        if "monitoring" in table:
            table["monitoring"] = values.choice(table, (*_INSURER, "monitoring"), ("continuous", "end"))
        table["claims"] = [_tidy_claims(*each) for each in numbered(table.get("claims", []), _CLAIMS)]
        if not table["claims"]:
            raise missing(_CLAIMS, "add an [[insurer.claims]] table, or let `bigjump fit` write them")
        if "treaty" in table:
            table["treaty"] = values.with_infinities(values.table(table["treaty"], _TREATY))
            check_keys(table["treaty"], _TREATY, Treaty.model_fields)
        if "uncertainty" in table:
            table["uncertainty"] = _tidy_uncertainty(values.table(table["uncertainty"], _UNCERTAINTY))
        return {"insurer": table}

    def __init__(self, document: dict[str, Any]) -> None:
        super().__init__(document)
        self.table = document["insurer"]
        lines = list(numbered(self.table["claims"], _CLAIMS))
        self.insurer = Template(Insurer, self.table, _INSURER)
        self.treaty = Template(Treaty, self.table.get("treaty", {}), _TREATY)
        self.components = [
            Template(KINDS[part["kind"]], part | {"side": "up"}, at, ANY_TAIL) for part, at in lines
        ]
        self.policies = [Template(Policy, part, at) for part, at in lines]
        self.templates = [self.insurer, *self.components, *self.policies, self.treaty]

    def named(self, key: str) -> list[Path]:
        """A bare `limit` means the one that is written, and never that of a treaty which is not there.

        A bare `loading` is the insurer's own, unless the only one that is written is the treaty's.
        """
        places = super().named(key)
        if key == "loading" and "premium" in self.insurer.table and "loading" in self.treaty.table:
            return [*places, (*_TREATY, key)]
        if key != "limit":
            return places
        places = [place for place in places if "treaty" in self.table or place[:2] != _TREATY]
        return [place for place in places if self.numbers[place].value is not None] or places

    def build(self, values: Values, point: dict[str, Any]) -> InsurerWording:
        ceding = "treaty" in self.table or self.treaty.holes(values)
        treaty = self.treaty.at(values, self.origins) if ceding else None
        book = Book(self.insurer.at(values, self.origins), self._claims(values), treaty)
        try:
            fitted = InsurerWording(book.problem(), book)
        except InputError as error:
            raise Fault(_INSURER, str(error)) from None
        return self._drawn(book, values, point["draw"]) if point.get("draw") else fitted

    def _claims(self, values: Values) -> tuple[Claims, ...]:
        lines = []
        for template, policy in zip(self.components, self.policies, strict=True):
            sizes = template.at(values, self.origins)
            if sizes.activity == math.inf:
                fix = "claims need a kind with a `rate`, such as lomax or pareto"
                raise wrong((*template.path, "kind"), sizes.kind, f"has infinitely many jumps here; {fix}")
            lines.append(Claims(sizes, policy.at(values, self.origins).limit))
        return tuple(lines)

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return build(Uncertainty, self.table["uncertainty"], _UNCERTAINTY, {})

    @cached_property
    def _uncertain_places(self) -> list[list[Path]]:
        """For each key, its one place, or the places of a number that several lines share."""
        places: list[list[Path]] = []
        for key in self._uncertainty.keys:
            found = [place for place in self.named(key) if place[:2] == _CLAIMS]
            sources = {self.placements.get(place, self.numbers[place].value) for place in found}
            if len(sources) != 1 or any(set(found) & set(earlier) for earlier in places):
                fix = "name each once, by a path such as claims.1.rate"
                raise wrong((*_UNCERTAINTY, "keys"), key, f"does not name one number of the claims; {fix}")
            if self.numbers[found[0]].value is None and found[0] not in self.placements:
                raise missing(found[0], "give the fitted value, which its draws are centred on")
            places.append(found)
        return places

    def _drawn(self, fitted: Book, values: Values, draw: int) -> InsurerWording:
        places = self._uncertain_places
        centres = [values.get(place, self.numbers[place].value) for place, *_ in places]
        try:
            by_key = zip(places, self._uncertainty.draw(draw, centres), strict=True)
            drawn = {place: value for shared, value in by_key for place in shared}
            book = fitted.with_claims(self._claims({**values, **drawn}))
            return InsurerWording(book.problem(), book)
        except (Fault, InputError) as error:
            raise Fault(_UNCERTAINTY, f"in draw {draw} of {dotted(_UNCERTAINTY)}, {error}") from None

    def own_axes(self) -> dict[str, tuple[Any, ...]]:
        if "uncertainty" not in self.table or not self._uncertain_places or not self._uncertainty.draws:
            return {}
        return {"draw": tuple(range(self._uncertainty.draws + 1))}

    def notes(self) -> list[str]:
        notes = []
        stressed = dict.fromkeys(key for place, key in self.placements.items() if place[:2] == _CLAIMS)
        if stressed and self.insurer.at(self._first_values(), self.origins).loading is not None:
            notes.append(
                f"The premium is a loading, so it moves with {listed(stressed)}; to hold it fixed, give premium instead"
            )
        if self.own_axes():
            keys, draws = listed(self._uncertainty.keys), self._uncertainty.draws
            notes.append(f"Draws: {draws:,} of {keys}, at the premiums above; draw 0 is the fit itself")
        return notes

    def _first_values(self) -> Values:
        return {place: self.document["sweep"][key][0] for place, key in self.placements.items()}


def _tidy_claims(table: dict[str, Any], path: Path) -> dict[str, Any]:
    if "side" in table:
        raise wrong(
            (*path, "side"), table["side"], "has no meaning, as claims always lower the surplus; remove it"
        )
    return tidy_kind(table, path, KINDS, Policy.model_fields)


def _tidy_uncertainty(table: dict[str, Any]) -> dict[str, Any]:
    check_keys(table, _UNCERTAINTY, Uncertainty.model_fields)
    most = {"draws": limits.CELLS, "seed": limits.SEED}
    return table | {
        key: values.whole(table[key], (*_UNCERTAINTY, key), 0, most[key]) for key in most if key in table
    }
