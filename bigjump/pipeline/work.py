"""The task that a worker runs: draw some shards of one cell, and write them if it can."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from bigjump import tasks
from bigjump.cluster.pool import cancelled
from bigjump.cluster.versions import build
from bigjump.errors import RunError
from bigjump.levy.free_model import AnyProblem
from bigjump.pipeline import stopping
from bigjump.replicates import Replicates
from bigjump.storage.format import moments
from bigjump.storage.format.moments import Rows
from bigjump.storage.format.provenance import environment
from bigjump.storage.shards import Receipt, Slot, Stager

# Whether this process sees a run's store, by the run's own work folder.
_SEES: dict[str, bool] = {}


class Unwritten(NamedTuple):
    """A shard that the driver has to write."""

    slot: Slot
    replicates: Replicates
    cpu_seconds: float


class StoppingRule(NamedTuple):
    """When a cell with a precision stops."""

    precision: float
    ceiling: int

    @property
    def first(self) -> int:
        return min(stopping.FIRST_CHECKPOINT, self.ceiling)

    def following(self, so_far: Rows, facts: Mapping[str, Any]) -> int | None:
        """The next checkpoint, which may lie beyond the ceiling, or None if the precision is reached."""
        return stopping.next_checkpoint(so_far, self.precision, facts)


class Assignment(NamedTuple):
    """The slots of one task. With a stopping rule there is one: the first, filled only up to a checkpoint."""

    slots: list[Slot]
    rule: StoppingRule | None = None


@dataclass(frozen=True)
class Outcome:
    shards: list[Receipt | Unwritten]
    facts: tasks.Facts
    marks: tuple[str, ...]
    worker: dict[str, str]


def prepare(problem: AnyProblem, method: tasks.Method) -> tasks.Sampler:
    return tasks.prepare(problem, method, cancelled=cancelled)


@dataclass(frozen=True)
class DrawShards:
    assignment: Assignment
    stager: Stager
    driver_build: str

    def __call__(self, sampler: tasks.Sampler) -> Outcome:
        if build() != self.driver_build:
            raise RunError(f"a worker has bigjump {build()}, and the driver {self.driver_build}")
        slots, rule = self.assignment
        drawn: Iterator[Unwritten]
        if rule:
            drawn = _through_checkpoints(sampler, slots[0], rule, self.stager.shard_size)
        else:
            drawn = (Unwritten(slot, *tasks.draw_spans(sampler, slot.draws, cancelled)) for slot in slots)
        return Outcome([self._staged(shard) for shard in drawn], sampler.facts, sampler.marks, environment())

    def _staged(self, shard: Unwritten) -> Receipt | Unwritten:
        if self.stager.folder not in _SEES:
            _SEES[self.stager.folder] = self.stager.sees_store()
        if _SEES[self.stager.folder]:
            with suppress(RunError):  # if the driver cannot write it either, the run stops with the cause
                return self.stager.stage(*shard)
        return shard


def _through_checkpoints(
    sampler: tasks.Sampler, first: Slot, rule: StoppingRule, size: int
) -> Iterator[Unwritten]:
    """Go from checkpoint to checkpoint for as long as a cell's first slot has room, as the driver would have asked.

    Most cells finish this way in one task, and each of their shards is written once.
    """
    seed, offset, _ = first.draws[0]
    drawn, seconds = tasks.draw_spans(sampler, [(seed, offset, offset + rule.first)], cancelled)
    while True:
        target = min(rule.following(moments.chunk(drawn.samples), sampler.facts._asdict()) or 0, rule.ceiling)
        if not len(drawn) < target <= first.stop:
            break
        more, taken = tasks.draw_spans(sampler, [(seed, offset + len(drawn), offset + target)], cancelled)
        drawn, seconds = Replicates.joined([drawn, more]), seconds + taken
    for shard, start in enumerate(range(0, len(drawn), size)):
        own, stop = drawn[start : start + size], min(start + size, len(drawn))
        slot = replace(
            first, shard=shard, start=start, stop=stop, draws=((seed, offset + start, offset + stop),)
        )
        yield Unwritten(slot, own, seconds * len(own) / len(drawn))
