"""Seeded substreams: one for each block of a cell's replicates."""

import hashlib
import json

import numpy as np
from numpy.typing import NDArray

from bigjump.levy.events import Problem
from bigjump.tasks.method import Method

BLOCK = 1024

# What a substream is for: the first word of its key, so that a pilot never shares one with a sample.
SAMPLES, PILOT = 0, 1


def identity(problem: Problem, method: Method) -> str:
    """A hash of all that defines a cell. The order and grouping of jump components play no part."""
    process = problem.process
    parts = [
        [process.sigma, process.mean, problem.n, method.name],
        [part.canonical() for part in process.up.components],
        [part.canonical() for part in process.down.components],
        [problem.event.canonical(), method.canonical()],
    ]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def substreams(seed: int, cell: str, blocks: range, purpose: int = SAMPLES) -> NDArray[np.uint64]:
    """The generator state at the start of each block, one to a row.

    Every key has the same number of 32-bit words: `SeedSequence` would confuse (2**32,) with (0, 1).
    """
    head = np.r_[purpose, _words(seed), np.frombuffer(bytes.fromhex(cell)[:16], "<u4")]
    key = np.r_[head, 0, 0].astype(np.uint32)
    states = np.empty((len(blocks), 4), np.uint64)
    for row, block in enumerate(blocks):
        key[-2:] = _words(block)
        states[row] = np.random.SFC64(np.random.SeedSequence(key)).state["state"]["state"]
    return states


def _words(value: int) -> tuple[int, int]:
    return value & 0xFFFFFFFF, value >> 32
