"""Seeded substreams: one for each block of a cell's replicates."""

import hashlib
import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bigjump.levy.free_model import AnyProblem, FreeModel
from bigjump.levy.years import YearlyProblem
from bigjump.tasks.method import Method

BLOCK = 1024

# What a substream is for: the first word of its key, so that a pilot never shares one with a sample.
SAMPLES, PILOT, PATHS = 0, 1, 2


def identity(problem: AnyProblem, method: Method) -> str:
    """A hash of all that defines a cell. The order and grouping of jump components play no part."""
    if isinstance(problem, FreeModel):
        return _hash(["model", problem.numbers, method.name, method.canonical()])
    process = problem.process
    parts = [
        [process.sigma, process.hashed_mean, problem.n, method.name],
        [part.canonical() for part in process.up.components],
        [part.canonical() for part in process.down.components],
        [problem.event.canonical(), method.canonical()],
    ]
    if isinstance(problem, YearlyProblem):
        parts.append([problem.years.canonical()])
    return _hash(parts)


def _hash(parts: list[Any]) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def substreams(seed: int, cell: str, blocks: range, purpose: int = SAMPLES) -> NDArray[np.uint64]:
    """The generator state at the start of each block, one to a row.

    A key is the purpose, the seed, the start of the cell's hash and the block's number, always in nine 32-bit words:
    `SeedSequence` would confuse (2**32,) with (0, 1).
    """
    from bigjump.tasks.generator import fill_states

    head = [purpose, seed & 0xFFFFFFFF, seed >> 32, *np.frombuffer(bytes.fromhex(cell)[:16], "<u4").tolist()]
    states = np.empty((len(blocks), 4), np.uint64)
    fill_states(np.array([*head, 0, 0], np.uint64), blocks.start, states)
    return states
