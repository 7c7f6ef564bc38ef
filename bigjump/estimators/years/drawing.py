"""Running the kernel: for replicates, and for the pilots that planning asks for."""

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.years.kernels.mixtures import PART
from bigjump.estimators.years.kernels.replicate import TRAIL, VALUE, YearlyModel, fill_rows, scratch_for
from bigjump.tasks.generator import State

_NO_PILOT = np.zeros(0, PART)


def rows(
    model: YearlyModel, streams: State, first: int, count: int, fields: int = 0, pilot: Records = _NO_PILOT
) -> Floats:
    """The kernel's rows, with the first so many `fields` of each trail."""
    out = np.zeros((count, TRAIL + fields))
    fill_rows(model, scratch_for(model), pilot, streams, first, out)
    return out


def fill(model: YearlyModel, streams: State, first: int, out: Floats) -> None:
    out[:] = rows(model, streams, first, len(out))[:, VALUE]


fill.overloads = fill_rows.overloads  # type: ignore[attr-defined]
