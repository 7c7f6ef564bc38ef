"""Calling a user's function for one block at a time, and checking what it returns."""

import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.errors import BigjumpError, RunError
from bigjump.estimators.custom.definition import Definition
from bigjump.estimators.custom.origin import is_library_file
from bigjump.tasks.streams import BLOCK

WHOLE_BLOCKS = True  # asks the caller of `fill` not to cut a block in two, which would be drawn twice
VALUE = "value"

Words = NDArray[np.uint64]


class CustomModel(NamedTuple):
    definition: Definition
    settings: dict[str, Any]
    prepared: Any  # the function's first argument
    marks: tuple[str, ...] = ()


def fill(model: CustomModel, streams: Words, first: int, out: Floats) -> None:
    """A block is drawn whole, whatever part of it is wanted, since the function's bits depend on `count`."""
    stop = first + len(out)
    for start in range(first - first % BLOCK, stop, BLOCK):
        low, high = max(start, first), min(start + BLOCK, stop)
        out[low - first : high - first] = _rows(model, streams[start // BLOCK])[low - start : high - start]


def _rows(model: CustomModel, stream: Words) -> Floats:
    columns = block(model, stream)
    names = (VALUE, *model.marks)
    if tuple(columns) != names:
        raise RunError(
            f"{model.definition.name} returned {', '.join(names)} for one block and {', '.join(columns)} for "
            "another; return the same marks every time"
        )
    return np.column_stack(list(columns.values())) if model.marks else columns[VALUE]


def block(model: CustomModel, stream: Words) -> dict[str, Floats]:
    """One block's values, and then its marks in order of their names."""
    name = model.definition.name
    # Seeded, rather than given a state, so that the children of `rng.spawn` belong to the block too.
    seed = np.random.SeedSequence(stream.astype("<u8").view("<u4"))
    bits = np.random.SFC64(seed)
    unused = bits.state["state"]["state"]
    with blamed(name, RunError):
        returned = model.definition.steps["draw"](
            model.settings, model.prepared, np.random.Generator(bits), BLOCK
        )
    columns = _columns(name, returned)
    values = columns[VALUE]
    if not np.isfinite(values).all():
        what = "NaN" if np.isnan(values).any() else "an infinite value"
        raise RunError(f"{name} returned {what} for a replicate; each must be a finite number")
    for mark, column in columns.items():
        if values[np.isnan(column)].any():
            raise RunError(
                f"{name} returned NaN as the mark {mark} of a replicate that is not 0; give it a number, or infinity"
            )
    if model.definition.binary and not ((values == 0) | (values == 1)).all():
        raise RunError(f"{name} is declared binary, but returned a replicate that is neither 0 nor 1")
    if (bits.state["state"]["state"] == unused).all() and not seed.n_children_spawned and np.ptp(values):
        raise RunError(
            f"{name} returned replicates that vary, but did not use rng; take all randomness from it"
        )
    return columns


@contextmanager
def blamed(name: str, kind: type[BigjumpError]) -> Iterator[None]:
    """An exception in a user's code becomes one of ours, which says where it arose and can leave any worker."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if not is_library_file(frame.filename)] or frames
        where = f"{Path(own[-1].filename).name}, line {own[-1].lineno}, in {own[-1].name}"
        if isinstance(error, BigjumpError):
            raise kind(f"{name}: {error}") from error
        raise kind(f"{name} raised {type(error).__name__}: {error} ({where})") from error


def _columns(name: str, returned: Any) -> dict[str, Floats]:
    if not isinstance(returned, Mapping):
        return {VALUE: _column(name, "replicates", returned)}
    if VALUE not in returned or not all(isinstance(key, str) for key in returned):
        raise RunError(
            f"{name} returned a mapping with the keys {list(returned)}; put the replicates under {VALUE!r}, and "
            "each mark under its name"
        )
    marks = {key: _column(name, f"the mark {key}", returned[key]) for key in sorted(returned) if key != VALUE}
    return {VALUE: _column(name, "replicates", returned[VALUE])} | marks


def _column(name: str, what: str, given: Any) -> Floats:
    wanted = f"give one real number for each replicate, in the shape (count,) = ({BLOCK},)"
    if given is None:
        raise RunError(f"{name} returned None for {what}; {wanted}")
    if np.ma.is_masked(given):
        raise RunError(f"{name} returned {what} with masked entries; {wanted}")
    try:
        column = np.asarray(given)
    except ValueError:
        raise RunError(f"{name} returned {what} of a ragged shape; {wanted}") from None
    if column.shape != (BLOCK,):
        raise RunError(f"{name} returned {what} of shape {column.shape}; {wanted}")
    if column.dtype.kind not in "biuf":
        raise RunError(f"{name} returned {what} of type {column.dtype}; {wanted}")
    return column.astype(np.float64)
