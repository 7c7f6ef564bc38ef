"""The task that a worker runs: draw some shards of one cell, and write them if it can."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from bigjump import tasks
from bigjump.cluster.pool import cancelled
from bigjump.cluster.versions import build
from bigjump.errors import RunError
from bigjump.levy.base import Floats
from bigjump.storage.format.provenance import environment
from bigjump.storage.shards import Receipt, Slot, Stager

# Whether this process sees a run's store, by the run's own work folder.
_SEES: dict[str, bool] = {}


class Unwritten(NamedTuple):
    """A shard that the driver has to write."""

    slot: Slot
    samples: Floats
    cpu_seconds: float


@dataclass(frozen=True)
class Outcome:
    shards: list[Receipt | Unwritten]
    facts: tasks.Facts
    worker: dict[str, str]


@dataclass(frozen=True)
class DrawShards:
    slots: list[Slot]
    stager: Stager
    driver_build: str

    def __call__(self, sampler: tasks.Sampler) -> Outcome:
        if build() != self.driver_build:
            raise RunError(f"a worker has bigjump {build()}, and the driver {self.driver_build}")
        if self.stager.folder not in _SEES:
            _SEES[self.stager.folder] = self.stager.sees_store()
        return Outcome([self._shard(sampler, slot) for slot in self.slots], sampler.facts, environment())

    def _shard(self, sampler: tasks.Sampler, slot: Slot) -> Receipt | Unwritten:
        drawn = Unwritten(slot, *tasks.draw_spans(sampler, slot.draws, cancelled))
        if _SEES[self.stager.folder]:
            with suppress(RunError):  # if the driver cannot write it either, the run stops with the cause
                return self.stager.stage(*drawn)
        return drawn
