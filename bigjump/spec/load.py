"""Loading a spec from wherever it is kept."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from bigjump.errors import InputError
from bigjump.spec import limits, syntax, values
from bigjump.spec.algorithms import is_built_in
from bigjump.spec.amend import amended, numbers
from bigjump.spec.faults import Fault, Path
from bigjump.spec.forms import form_of
from bigjump.spec.forms.base import Form
from bigjump.spec.forms.template import Number
from bigjump.spec.grid import expand, swept_axes
from bigjump.spec.model import Spec
from bigjump.spec.text import Statement
from bigjump.spec.tidy import tidy
from bigjump.storage.reading import Store, is_store

SpecSource = str | os.PathLike[str] | Mapping[str, Any] | Spec

# Solve opens a file several times, and long lists are slow to parse.
_parse = lru_cache(maxsize=1)(syntax.parse)


def load_spec(
    source: SpecSource,
    *,
    sweep: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    only: Mapping[str, Any] | None = None,
) -> Spec:
    """Check a spec, given as a TOML file, a mapping of the same shape, or a store or pack for its latest.

    `sweep` adds axes and `fixed` sets numbers, by name or by path, in place of whatever the spec has for them.
    `only` replaces the table of that name. Whether each method can run its cells is left to `Method.assess`.
    """
    changed = sweep or fixed or only is not None
    if isinstance(source, Spec) and not changed:
        return source
    with _opened(source) as document:
        return expand(amended(document, sweep or {}, fixed or {}, only) if changed else document)


def load_stored(document: dict[str, Any]) -> Spec:
    """One of a store's specs, for reading: no estimator of a user's is looked for, so its cells cannot all be drawn."""
    with _opened_stored(document) as tidied:
        return expand(tidied, runnable=False)


def read_spec(source: SpecSource) -> dict[str, Any]:
    """A spec as JSON data, with its keys checked but not its numbers, of which some may be missing."""
    with _opened(source) as document:
        return values.as_json(document)


def read_axes(source: SpecSource) -> dict[str, tuple[Any, ...]]:
    """The axes that a spec sweeps. Some of its numbers may be missing."""
    with _opened(source) as document:
        return swept_axes(form_of(document)(document))


def read_form(source: SpecSource) -> Form:
    """For the names and the places of a spec's numbers."""
    with _opened(source) as document:
        return form_of(document)(document)


def read_notes(stored: dict[str, Any]) -> list[str]:
    """What a description says of a stored spec's sweep as a whole, without the time that its cells take."""
    with _opened_stored(stored) as document:
        return form_of(document)(document).notes()


def find_number(source: SpecSource, key: str) -> Number:
    """The number that a name or a path means, which needs no value; of several that follow one name, the first."""
    with _opened(source) as document:
        return numbers(document, key)[0]


@contextmanager
def _opened(source: SpecSource) -> Iterator[dict[str, Any]]:
    """The tidy spec. A fault that is found in it meanwhile gets the file's name and the line."""
    given, name, statements = _given(source)
    try:
        yield tidy(values.plain(given))
    except Fault as fault:
        nearest = (fault.path[:length] for length in range(len(fault.path), 0, -1))
        line = next((f", line {statements[path].line}" for path in nearest if path in statements), "")
        raise InputError(f"{name}{line}: {fault}" if name else str(fault)) from None


@contextmanager
def _opened_stored(document: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The tables of a user's estimators were tidied when they were stored, and are taken as they are."""
    tables = document["algorithms"]
    built_in = {label: table for label, table in tables.items() if is_built_in(label, table)}
    with _opened(document | {"algorithms": built_in}) as tidied:
        yield tidied | {"algorithms": tables | {label: tidied["algorithms"][label] for label in built_in}}


def _given(source: SpecSource) -> tuple[Mapping[str, Any], str, dict[Path, Statement]]:
    if isinstance(source, Spec):
        return source.to_dict(), "", {}
    if isinstance(source, Mapping):
        return source, "", {}
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a spec is the path of a TOML file or a mapping, not {type(source).__name__}")
    name = os.fspath(source)
    if "\n" not in name and "\0" not in name and is_store(name):
        return Store(name).specs[-1], "", {}
    document, statements = _parse(_read(name), name)
    return document, name, statements


def _read(name: str) -> bytes:
    if "\n" in name:
        raise InputError("the spec is TOML text, not a path; save it to a file, or pass tomllib.loads(text)")
    try:
        with open(os.path.expanduser(name), "rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(
            f"there is no spec {name}; check the path, or write one with `bigjump init`"
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the spec {name}: {getattr(error, 'strerror', error)}") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(
            f"{name} is over the limit of {limits.FILE_BYTES // 10**6} MB for a spec; is it the right file?"
        )
    return data
