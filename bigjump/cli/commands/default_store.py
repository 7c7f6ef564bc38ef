"""A name for the store of a question that was asked without one."""

from itertools import count
from typing import TYPE_CHECKING

from bigjump.errors import InputError

if TYPE_CHECKING:
    from bigjump.spec import Spec


def name_for(stem: str, spec: "Spec") -> str:
    """The first of STEM.zarr, STEM-2.zarr and so on that holds no other question, since specs get edited."""
    names = (f"{stem}-{number}.zarr" if number > 1 else f"{stem}.zarr" for number in count(1))
    return next(name for name in names if not _holds_another_question(name, spec))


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
