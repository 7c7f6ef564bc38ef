"""Which names a mark can have. Each is also the name of an array, and so of a folder."""

from collections.abc import Iterable, Sequence

from bigjump.errors import RunError

_TAKEN = ("samples", "records", "cells", "field", "shard", "replicate")  # by other arrays and dimensions
_MOST_MARKS, _LONGEST_NAME = 64, 64


def check_names(marks: Sequence[str], axes: Iterable[str], known: Iterable[str]) -> None:
    """Refuse marks that cannot join a store with these axes and these `known` marks."""
    if len(marks) > _MOST_MARKS:
        raise RunError(f"its estimator gives {len(marks)} marks, and the limit is {_MOST_MARKS}")
    # Some file systems take names that differ only by case for the same.
    taken = {name.lower(): name for name in (*_TAKEN, *axes)}
    spelt = {name.lower(): name for name in known}
    for name in marks:
        if not (name.isascii() and name.isidentifier() and name[0].isalpha() and len(name) <= _LONGEST_NAME):
            raise RunError(
                f"the mark {name!r} needs another name: a letter, and then letters, digits and underscores, "
                f"{_LONGEST_NAME} at most"
            )
        if name.lower() in taken:
            raise RunError(
                f"the mark {name!r} needs another name, as {taken[name.lower()]!r} is an axis or an array of the store"
            )
        if spelt.setdefault(name.lower(), name) != name:
            raise RunError(f"the marks {name!r} and {spelt[name.lower()]!r} differ only by case; rename one")


def check_unchanged(marks: Sequence[str], held: Sequence[str]) -> None:
    """Every replicate of a cell has the same marks, or a condition on one would miss part of the answer."""
    if tuple(marks) != tuple(held):
        ours, theirs = (", ".join(names) or "none" for names in (marks, held))
        raise RunError(
            f"its estimator now gives other marks ({ours}) than its stored replicates have ({theirs}); "
            "use a new label or a new store"
        )
