"""What `guided` draws from, and what it keeps of the path in hand."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.estimators.common.kernels.schedule import Schedule
from bigjump.estimators.common.kernels.tables import Record, Records
from bigjump.estimators.guided.kernels.forced import Forced, Strata
from bigjump.estimators.guided.kernels.laws import Laws


class GuidedModel(NamedTuple):
    level: float
    dates: Schedule
    certain: float  # the part of the answer that is known exactly
    windows: Records
    strata: Strata
    laws: Laws
    paths: int  # a replicate is the mean of so many, drawn independently
    # Empty, except for a pilot, which is told here the stratum of each replicate's last path.
    drawn_strata: NDArray[np.int64]


class Route(NamedTuple):
    """What is drawn first of a path. Up to `start` it must not cross, and then it must by `stop`."""

    plan: Record
    window: Record
    forced: Forced
    jumps: int  # how many are forced
    start: float
    stop: float


class Path(NamedTuple):
    """How far a path has come. Its likelihood ratio is `weight` times exp(log_weight), and 0 once it cannot pay."""

    now: float
    position: float
    crossed: bool
    undrawn: (
        float  # time before `now` over which the rest has not been drawn, as the path had already crossed
    )
    log_weight: float
    weight: float
