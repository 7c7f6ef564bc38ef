"""A name for the store of a question that was asked without one."""

from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from bigjump.errors import InputError

if TYPE_CHECKING:
    from bigjump.spec import Spec


def name_for(stem: str, spec: "Spec") -> str:
    """The first of STEM.zarr, STEM-2.zarr and so on that holds no other question, since specs get edited."""
    names = (f"{stem}-{number}.zarr" if number > 1 else f"{stem}.zarr" for number in count(1))
    return next(name for name in names if not _holds_another_question(name, spec))


def folder_for(stem: str, stores: dict[str, "Spec"]) -> str:
    """Likewise the first of STEM, STEM-2 and so on, for a folder that is to hold stores of these names."""
    folders = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
    return next(
        folder
        for folder in folders
        if not any(_holds_another_question(f"{folder}/{name}", spec) for name, spec in stores.items())
    )


def stem_of(spec: str) -> str:
    """A spec file's path without its suffix."""
    path = Path(spec).expanduser()
    no_file = (path.exists() and not path.is_file()) or path.is_relative_to("/dev")
    if no_file or path.suffix == ".zip" or "://" in spec:
        raise InputError("only a spec file gives its name to a store; name one with --store")
    return str(path.parent / path.stem)


def _holds_another_question(name: str, spec: "Spec") -> bool:
    from bigjump.spec.compatibility import check_agreement
    from bigjump.storage.reading import Store

    try:
        store = Store(name)
    except InputError:  # there is none yet, or the run will say what is wrong with it
        return False
    if spec.seed not in store.seeds or tuple(store.axes) != tuple(spec.axes):
        return True
    try:
        check_agreement([spec.to_dict()], "the spec", store)
    except InputError:
        return True
    return False
