"""What the layers absorb of a jump."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.compiling.jit import inline
from bigjump.estimators.common.kernels.tables import Record, Records

LAYER = np.dtype(
    [
        ("stage", "i8"),
        ("retention", "f8"),
        ("width", "f8"),
        ("first_phase", "i8"),
        ("full_phase", "i8"),  # the phase in which it is used up; -1 if it never is
    ]
)
# A range of the year's sum in a layer, over which what it absorbs and what it charges are linear.
PHASE = np.dtype([("end", "f8"), ("absorbed", "f8"), ("charged", "f8")])
FILLING = np.dtype([("total", "f8"), ("phase", "i8")])  # the state of one layer

_TIE = 1e-12  # a sum this close to the end of a phase has reached it, and shares this close to 1 are all


class Layers(NamedTuple):
    terms: Records
    phases: Records
    covers: NDArray[np.bool_]  # by line and layer


@inline
def empty_layers(layers: Layers, fillings: Records) -> None:
    for j in range(len(fillings)):
        fillings[j].total, fillings[j].phase = 0.0, layers.terms[j].first_phase


@inline
def settle(layers: Layers, fillings: Records, line: int, size: float, is_sum: bool) -> tuple[float, float]:
    """Pass a jump through the layers, or a sum of jumps that are too small to reach a retention or fill a width.

    Returns what is left of it, and what the layers charge. A stage leaves `slope * seen + rest` of what it sees.
    Taking a difference instead would leave rounding where the layers absorb nearly all of a huge jump.
    """
    seen, slope, rest, charged, stage = size, 1.0, 0.0, 0.0, -1
    for j in range(len(fillings)):
        if not layers.covers[line, j]:
            continue
        layer = layers.terms[j]
        if layer.stage != stage:
            seen, slope, rest, stage = slope * seen + rest, 1.0, 0.0, layer.stage
        amount, is_within = 0.0, True
        if not is_sum:
            amount = min(max(seen - layer.retention, 0.0), layer.width)
            is_within = amount < layer.width
        elif layer.retention == 0:
            amount = seen
        if amount == 0:
            continue
        absorbed, passed, charge = _pour(layers.phases, fillings[j], amount)
        share, charged = layers.phases[fillings[j].phase].absorbed, charged + charge
        if is_within and share > 0:  # a larger jump would have been absorbed further
            slope, rest = slope - share, rest + share * (layer.retention + passed)
            if abs(slope) < _TIE:
                slope = 0.0
        else:
            rest -= absorbed
    return slope * seen + rest, charged


@inline
def _pour(phases: Records, filling: Record, amount: float) -> tuple[float, float, float]:
    """What a layer absorbs of an amount, how much falls into phases that absorb nothing, and what it charges."""
    absorbed, passed, charged = 0.0, 0.0, 0.0
    while True:
        phase = phases[filling.phase]
        part = min(amount, phase.end - filling.total)
        if phase.absorbed == 0:
            passed += part
        absorbed, charged = absorbed + part * phase.absorbed, charged + part * phase.charged
        filling.total, amount = filling.total + part, amount - part
        if filling.total < phase.end * (1 - _TIE):
            return absorbed, passed, charged
        filling.phase += 1


@inline
def slopes(layers: Layers, fillings: Records, line: int) -> tuple[float, float]:
    """What `settle` would return for each unit of a line's small jumps, until some layer changes its phase."""
    left, seen, charged, stage = 1.0, 1.0, 0.0, -1
    for j in range(len(fillings)):
        layer = layers.terms[j]
        if layers.covers[line, j] and layer.retention == 0:
            if layer.stage != stage:
                seen, stage = left, layer.stage
            phase = layers.phases[fillings[j].phase]
            left, charged = left - seen * phase.absorbed, charged + seen * phase.charged
    return left, charged


@inline
def room_in_phase(layers: Layers, fillings: Records, j: int) -> float:
    """How much more of the small jumps a layer takes before its phase ends."""
    if layers.terms[j].retention > 0:
        return math.inf
    return layers.phases[fillings[j].phase].end - fillings[j].total


@inline
def is_settled(layers: Layers, fillings: Records, line: int) -> bool:
    """Whether the layers will treat all of the year's further small jumps of a line alike."""
    for j in range(len(fillings)):
        if layers.covers[line, j] and room_in_phase(layers, fillings, j) < math.inf:
            return False
    return True


@inline
def is_full(layers: Layers, fillings: Records, j: int) -> bool:
    return fillings[j].phase == layers.terms[j].full_phase
