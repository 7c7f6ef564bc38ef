"""[insurer], with its claims, its treaties and the uncertainty of its fit."""

import math
from collections.abc import Iterator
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
from bigjump.spec.forms.monitoring import with_tidy_monitoring
from bigjump.spec.forms.template import Number, Template, Values
from bigjump.spec.tables import build, check_keys

_INSURER = ("insurer",)
_CLAIMS, _TREATY, _UNCERTAINTY = (("insurer", key) for key in ("claims", "treaty", "uncertainty"))
_CONTAGION = ("insurer", "contagion")
_MOST_STAGES = 1000


class _TreatyTemplate(Template):
    def numbers(self) -> Iterator[Number]:
        yield from super().numbers()
        for place, price in enumerate(self.table.get("reinstatements", ()), 1):
            yield Number((*self.path, "reinstatements", str(place)), price, False, 0.0)


class InsurerForm(Form):
    name = "insurer"
    required: ClassVar = {"insurer": "add an [insurer] table"}

    @classmethod
    def tidy(cls, given: dict[str, Any]) -> dict[str, Any]:
        table = values.with_infinities(given["insurer"])
        check_keys(table, _INSURER, [*Insurer.model_fields, "claims", "treaty", "uncertainty"])
        table = with_tidy_monitoring(table, _INSURER)
        if "measure" in table:
            table["measure"] = values.choice(table, (*_INSURER, "measure"), ("ruin", "deficit"))
        table["claims"] = [_tidy_claims(*each) for each in numbered(table.get("claims", []), _CLAIMS)]
        if not table["claims"]:
            raise missing(_CLAIMS, "add an [[insurer.claims]] table, or let `bigjump fit` write them")
        if isinstance(table.get("treaty"), list):
            table["treaty"] = [_tidy_treaty(*each) for each in numbered(table["treaty"], _TREATY)]
        elif "treaty" in table:
            table["treaty"] = _tidy_treaty(values.table(table["treaty"], _TREATY), _TREATY)
        if "uncertainty" in table:
            table["uncertainty"] = _tidy_uncertainty(values.table(table["uncertainty"], _UNCERTAINTY))
        return {"insurer": table}

    def __init__(self, document: dict[str, Any]) -> None:
        super().__init__(document)
        self.table = document["insurer"]
        lines = list(numbered(self.table["claims"], _CLAIMS))
        self.insurer = Template(Insurer, self.table, _INSURER)
        # With no treaty written, a sweep may still give the terms of one.
        given = self.table.get("treaty", {})
        treaties = numbered(given, _TREATY) if isinstance(given, list) else [(given, _TREATY)]
        self.treaties = [_TreatyTemplate(Treaty, *each) for each in treaties]
        self.components = [
            Template(KINDS[part["kind"]], part | {"side": "up"}, at, ANY_TAIL) for part, at in lines
        ]
        self.policies = [Template(Policy, part, at) for part, at in lines]
        self.templates = [self.insurer, *self.components, *self.policies, *self.treaties]

    def named(self, key: str) -> list[Path]:
        """A bare `limit` means the one that is written, and never that of a treaty which is not there.

        A bare `loading` is the insurer's own, unless the only ones that are written are treaties'.
        """
        places = super().named(key)
        if key == "loading" and "premium" in self.insurer.table:
            return [*places, *((*treaty.path, key) for treaty in self.treaties if key in treaty.table)]
        if key != "limit":
            return places
        places = [place for place in places if "treaty" in self.table or place[:2] != _TREATY]
        return [place for place in places if self.numbers[place].value is not None] or places

    def build(self, values: Values, point: dict[str, Any]) -> InsurerWording:
        ceding = (treaty for treaty in self.treaties if "treaty" in self.table or treaty.holes(values))
        treaties = tuple(treaty.at(values, self.origins) for treaty in ceding)
        book = Book(self.insurer.at(values, self.origins), self._claims(values), treaties)
        try:
            fitted = InsurerWording(book.problem(), book)
        except InputError as error:
            raise Fault(_INSURER, str(error)) from None
        return self._drawn(book, values, point["draw"]) if point.get("draw") else fitted

    def _claims(self, values: Values) -> tuple[Claims, ...]:
        lines = []
        for table, (template, policy) in enumerate(zip(self.components, self.policies, strict=True)):
            sizes = template.at(values, self.origins)
            if sizes.activity == math.inf:
                fix = "claims need a kind with a `rate`, such as lomax or pareto"
                raise wrong((*template.path, "kind"), sizes.kind, f"has infinitely many jumps here; {fix}")
            limit, name = policy.at(values, self.origins).limit, self.table["claims"][table].get("name")
            lines.append(Claims(sizes, limit, name, self._contagion(table, values)))
        return tuple(lines)

    def _contagion(self, table: int, values: Values) -> float:
        """That of a table's line. Any of the line's tables may give it, and a sweep overrules them."""
        name = self.table["claims"][table].get("name")
        own = [
            at
            for at, part in enumerate(self.table["claims"])
            if at == table or (name and part.get("name") == name)
        ]
        swept = [at for at in own if (*self.policies[at].path, "contagion") in values]
        given = {self.policies[at].at(values, self.origins).contagion for at in swept or own} - {None}
        if len(given) > 1:
            words = f'the tables of the line "{name}" give it different values of contagion; give it once'
            raise Fault((*self.policies[table].path, "contagion"), words)
        return given.pop() if given else 0.0

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return build(Uncertainty, self.table["uncertainty"], _UNCERTAINTY, {})

    @cached_property
    def _uncertain_places(self) -> list[list[Path]]:
        """For each key, its one place, or the places of a number that several lines share."""
        places: list[list[Path]] = []
        for key in self._uncertainty.keys:
            found = [place for place in self.named(key) if place[:2] == _CLAIMS or place == _CONTAGION]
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
            drawn = {**values, **{place: value for shared, value in by_key for place in shared}}
            book = fitted.with_claims(self._claims(drawn), self.insurer.at(drawn, self.origins).contagion)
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
    table = tidy_kind(table, path, KINDS, [*Policy.model_fields, "name"])
    return table | {"name": _name(table["name"], (*path, "name"))} if "name" in table else table


def _name(given: Any, path: Path) -> str:
    if not isinstance(given, str) or not given.strip() or not given.strip().isprintable():
        raise wrong(path, given, 'must be the name of a line, in quotes, such as "fire"')
    return given.strip()


def _tidy_treaty(table: dict[str, Any], path: Path) -> dict[str, Any]:
    check_keys(table, path, Treaty.model_fields)
    table = values.with_infinities(table)
    if "stage" in table:
        table["stage"] = values.whole(table["stage"], (*path, "stage"), 1, _MOST_STAGES)
    if "lines" in table:
        table["lines"] = [_name(name, (*path, "lines")) for name in values.several(table["lines"])]
        if not table["lines"]:
            raise wrong(
                (*path, "lines"), [], "covers nothing; name some lines, or leave it out for all of them"
            )
    if not isinstance(table.get("reinstatements", []), list):
        fix = "must list the price of each, as a share of the premium, such as [1.0] for one at 100%"
        raise wrong((*path, "reinstatements"), table["reinstatements"], fix)
    return table


def _tidy_uncertainty(table: dict[str, Any]) -> dict[str, Any]:
    check_keys(table, _UNCERTAINTY, Uncertainty.model_fields)
    most = {"draws": limits.CELLS, "seed": limits.SEED}
    return table | {
        key: values.whole(table[key], (*_UNCERTAINTY, key), 0, most[key]) for key in most if key in table
    }
