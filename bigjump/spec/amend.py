"""Changing a tidy spec's numbers by name, for a caller that looks for the right value of one."""

from collections.abc import Mapping
from typing import Any

from bigjump.spec import values
from bigjump.spec.faults import Fault, Path
from bigjump.spec.forms import form_of
from bigjump.spec.forms.template import Number, rival, written
from bigjump.spec.tidy import flattened, tidy

Document = dict[str, Any]


def numbers(document: Document, key: str) -> list[Number]:
    """The numbers that a name or a path means. Unlike a key under [sweep], it wins over a component's own value."""
    form = form_of(document)(document)
    places = form.targets(key) or form.named(key)
    if not form.targets(key) and len(places) != 1:
        raise Fault((), form.why_not_one(key))
    return [form.numbers[place] for place in places]


def amended(document: Document, sweep: Mapping[str, Any], fixed: Mapping[str, Any], only: Any) -> Document:
    """With `fixed` values written in, and further axes under [sweep], in place of whatever set those numbers."""
    for key, value in flattened(values.plain(fixed)):
        places = [number.place for number in numbers(document, key)]
        document = _unswept(document, places)
        for place in places:
            document = written(document, place, value)
    for key, axis in flattened(values.plain(sweep)):
        if key != "n":
            places = [number.place for number in numbers(document, key)]
            document = _unswept(document, places)
            if not form_of(document)(document).targets(key):
                document = written(document, places[0], None)
        document = document | {"sweep": document["sweep"] | {key: axis}}
    return tidy(document | ({} if only is None else {"only": values.plain(only)}))


def _unswept(document: Document, places: list[Path]) -> Document:
    form = form_of(document)(document)
    taken = {*places, *map(rival, places)}
    sweep = document["sweep"]
    kept = {
        key: sweep[key] for key in sweep if not (form.targets(key) and taken.issuperset(form.targets(key)))
    }
    return document | {"sweep": kept}
