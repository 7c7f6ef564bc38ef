"""What one worker does: prepare a cell, and draw a range of its replicates."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np

from bigjump.arrays import Floats
from bigjump.errors import InputError, RunError
from bigjump.levy.free_model import AnyProblem, FreeModel
from bigjump.replicates import Replicates
from bigjump.tasks.method import Method, Sampler
from bigjump.tasks.streams import BLOCK, identity, substreams

_DRAWS_BETWEEN_POLLS = 5e7


def prepare(problem: AnyProblem, method: Method, cancelled: Callable[[], bool] = lambda: False) -> Sampler:
    """Build a cell's tables. The result does not depend on the seed."""

    def poll() -> None:
        if cancelled():
            raise CancelledError

    if isinstance(problem, FreeModel) and not method.takes_free_model:
        raise InputError(f"{method.name} needs a Lévy process, and [model] has none")
    method.assess(problem)
    return Sampler(identity(problem, method), *method.build(problem, poll))


def draw(
    sampler: Sampler, seed: int, start: int, stop: int, cancelled: Callable[[], bool] = lambda: False
) -> tuple[Floats, float]:
    """The samples alone of `draw_replicates`, and their CPU seconds."""
    replicates, seconds = draw_replicates(sampler, seed, start, stop, cancelled)
    return replicates.samples, seconds


def draw_replicates(
    sampler: Sampler, seed: int, start: int, stop: int, cancelled: Callable[[], bool] = lambda: False
) -> tuple[Replicates, float]:
    """Replicates `start` up to `stop`, and the CPU seconds that they took, without compiling."""
    fill = compiled(sampler.kernel, sampler.model, sampler.marks)
    skipped = start % BLOCK  # a block can only be drawn from its beginning
    streams = substreams(seed, sampler.identity, range(start // BLOCK, -(-stop // BLOCK)))
    began = time.thread_time()
    out = _room_for(stop - start + skipped, sampler.marks)
    batch = max(int(_DRAWS_BETWEEN_POLLS / sampler.facts.cost), 1)
    if getattr(import_module(sampler.kernel), "WHOLE_BLOCKS", False):
        batch = BLOCK
    for first in range(0, len(out), batch):
        if cancelled():
            raise CancelledError
        fill(sampler.model, streams, first, out[first : first + batch])
    seconds = time.thread_time() - began
    columns = list(np.ascontiguousarray(out[skipped:].T)) if sampler.marks else [out[skipped:]]
    replicates = Replicates.from_columns(columns, sampler.marks)
    if not np.isfinite(replicates.samples).all():
        # In a store, NaN would pass for a replicate that was never drawn.
        raise RunError("a replicate came out infinite or NaN; rescale the process towards sizes near 1")
    return replicates, seconds


def draw_spans(
    sampler: Sampler, spans: Iterable[tuple[int, int, int]], cancelled: Callable[[], bool] = lambda: False
) -> tuple[Replicates, float]:
    """The replicates of each (seed, start, stop) end to end, and their CPU seconds."""
    parts, seconds = zip(*(draw_replicates(sampler, *span, cancelled) for span in spans), strict=True)
    return Replicates.joined(parts), sum(seconds)


def compiled(kernel: str, model: Any, marks: tuple[str, ...] = ()) -> Any:
    """A kernel's `fill`, imported by name and ready to run."""
    fill = import_module(kernel).fill
    if not getattr(fill, "overloads", True):
        with suppress(OSError):  # the machine code is usable even if a full disk keeps it out of the cache
            fill(model, np.empty((0, 4), np.uint64), 0, _room_for(0, marks))
    return fill


def _room_for(count: int, marks: tuple[str, ...]) -> Floats:
    return np.empty((count, 1 + len(marks)) if marks else count)
