"""Trial runs of the sampler for big jumps, on substreams that no sample and no seed shares."""

import numpy as np

from bigjump.levy.base import Floats
from bigjump.tasks.kernels.mecke import Model
from bigjump.tasks.shard import compiled
from bigjump.tasks.streams import BLOCK, PILOT, substreams


class Pilot:
    def __init__(self, cell: str) -> None:
        self._cell, self._used = cell, 0

    def draw(self, model: Model, blocks: int) -> Floats:
        streams = substreams(0, self._cell, range(self._used, self._used + blocks), PILOT)
        self._used += blocks
        out = np.empty(blocks * BLOCK)
        compiled("mecke", model)(model, streams, 0, out)
        return out


def root_mean_square(values: Floats) -> float:
    largest = np.abs(values).max()  # squares of values near 1e-200 would underflow
    return float(largest * np.sqrt(np.mean((values / largest) ** 2))) if largest else 0.0


def effective_size(values: Floats) -> float:
    return len(values) * (values.mean() / root_mean_square(values)) ** 2 if values.any() else 0.0
