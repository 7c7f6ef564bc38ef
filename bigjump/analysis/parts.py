"""The part of an answer that meets some conditions: which cells can tell it, and what fraction of the whole it is."""

import math
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from bigjump.analysis.grid import Grid
from bigjump.analysis.path_laws import JUMP_MARKS, about_capped, about_summed, summed_size
from bigjump.analysis.selection import Selection
from bigjump.arrays import Floats
from bigjump.errors import BigjumpWarning, InputError
from bigjump.estimators.guided.marking import least_big_jump
from bigjump.levy.limits import cap_of, level_of
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.reading import Store

_SLACKS_OF_ROOM = 1e3


def check_has_marks(store: Store) -> None:
    if not any(state.marks for state in store.cells.values()):
        raise InputError(
            f"the store {store.name} has no marks; run with marks = true under [algorithms.guided], or with an "
            "estimator that returns marks"
        )


def marked_grid(
    store: Store, marks: Sequence[str], select: Selection | None, first: int | None = None
) -> Grid:
    """The selected cells that have all these marks. An algorithm that has none such is left out, with a warning."""
    check_has_marks(store)
    known = dict.fromkeys(name for state in store.cells.values() for name in state.marks)
    for name in marks:
        if name not in known:
            raise InputError(f"the store {store.name} has no mark {name!r}; choose from {', '.join(known)}")
    wanted, named = set(marks), " and ".join(dict.fromkeys(marks))
    grid = Grid.of(store, select, first)
    labels = {place: grid.coords["algorithm"][place[-1]] for place in grid.indices}
    having = {labels[place] for place in grid.indices if wanted <= set(grid.state(place).marks)}
    if not having:
        raise InputError(f"none of the selected cells has the marks asked for ({named}); select others")
    # A cell that has no samples yet stays, and says so.
    unmarked = [
        place
        for place in grid.indices
        if not wanted <= set(grid.state(place).marks)
        and (grid.state(place).facts or labels[place] not in having)
    ]
    if unmarked:
        whose = ", ".join(dict.fromkeys(labels[place] for place in unmarked))
        message = f"cells of {whose} are left out, as they lack a mark that is asked for ({named})"
        warnings.warn(message, BigjumpWarning, stacklevel=3)
    return grid.without(unmarked)


def too_fine(grid: Grid, place: Index) -> Iterator[str]:
    """A doubt if a condition asks about an overshoot or a jump on a scale that its cell only approximates."""
    if not grid.conditions:
        return
    wording, state = grid.cells[place].wording, grid.state(place)
    slack, finest, summed = map(state.largest_fact, ("slack", "finest", "summed"))
    at_the_level = {"overshoot": 0.0, "final": wording.level}
    overshoots = [
        abs(limit - at_the_level[mark]) for mark, _, limit in grid.conditions if mark in at_the_level
    ]
    if any(overshoot < finest for overshoot in overshoots):
        yield f"an overshoot below about {finest:.1g} may be stored as 0, so ask for a limit beyond that"
    elif any(0 < overshoot < _SLACKS_OF_ROOM * slack for overshoot in overshoots):
        yield f"an overshoot is exact only to about {slack:.1g}, so ask for a limit well beyond that, or for 0"
    jumps = [abs(limit) for mark, _, limit in grid.conditions if mark in JUMP_MARKS]
    # The surplus is at most half the cap, so a capped claim leaves a deficit of the other half or more.
    farthest = max(2 * max(overshoots, default=0.0), max(jumps, default=0.0))
    if wording.capped_at < math.inf and farthest >= wording.capped_at:
        yield about_capped(wording)
    size = summed_size(summed, wording)
    if any(jump < size for jump in jumps):
        yield f"{about_summed(size)}; ask for a limit beyond that"
    if summed and any(mark == "big_jumps" for mark, _, _ in grid.conditions):
        problem = grid.cells[place].levy_problem
        if summed > least_big_jump(level_of(problem), cap_of(problem)):
            yield f"{about_summed(size)}, and some of them count as big"


def fractions(part: Rows, whole: Rows) -> tuple[Floats, Floats]:
    """The part over the whole, and that ratio's standard error by the delta method.

    A sample L adds (1 - fraction) L to the error if it lies in the part, and -fraction L if it does not.
    """
    with np.errstate(all="ignore"):
        unit = whole["scale"]
        inside, all_squares = _squares(part, unit), _squares(whole, unit)
        fraction = np.where(whole["mean"] != 0, part["mean"] / whole["mean"], np.nan)
        squares = (1 - fraction) ** 2 * inside + fraction**2 * np.maximum(all_squares - inside, 0.0)
        error = np.sqrt(squares) / np.abs(whole["count"] * whole["mean"] / unit)
    # With no sample on one side of the conditions, the error cannot be told.
    both_sides = (part["nonzero"] > 0) & (part["nonzero"] < whole["nonzero"])
    return fraction, np.where(both_sides, error, np.nan)


def _squares(found: Rows, unit: Floats) -> Floats:
    """The sum of the squares of the samples, in this unit."""
    return found["m2"] * (found["scale"] / unit) ** 2 + found["count"] * (found["mean"] / unit) ** 2
