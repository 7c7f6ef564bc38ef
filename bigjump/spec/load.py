"""Loading a spec from wherever it is kept."""

import os
from collections.abc import Mapping
from typing import Any

from bigjump.errors import InputError
from bigjump.spec import limits, syntax, values
from bigjump.spec.faults import Fault, Path
from bigjump.spec.grid import expand
from bigjump.spec.model import Spec
from bigjump.spec.text import Statement
from bigjump.spec.tidy import tidy
from bigjump.storage.reading import Store, is_store

SpecSource = str | os.PathLike[str] | Mapping[str, Any] | Spec


def load_spec(source: SpecSource) -> Spec:
    """Check a spec, given as a TOML file, a mapping of the same shape, or a store or pack for its latest.

    Whether each method can run its cells is left to `Method.assess`.
    """
    if isinstance(source, Spec):
        return source
    if isinstance(source, Mapping):
        return _checked(source, "", {})
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a spec is the path of a TOML file or a mapping, not {type(source).__name__}")
    name = os.fspath(source)
    if "\n" not in name and "\0" not in name and is_store(name):
        return _checked(Store(name).specs[-1], "", {})
    document, statements = syntax.parse(_read(name), name)
    return _checked(document, name, statements)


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


def _checked(given: Mapping[str, Any], name: str, statements: dict[Path, Statement]) -> Spec:
    try:
        return expand(tidy(values.plain(given)))
    except Fault as fault:
        nearest = (fault.path[:length] for length in range(len(fault.path), 0, -1))
        line = next((f", line {statements[path].line}" for path in nearest if path in statements), "")
        raise InputError(f"{name}{line}: {fault}" if name else str(fault)) from None
