"""The memory that a worker process needs. With less, Dask pauses it for good, or kills it again and again."""

import math
from typing import NamedTuple

from bigjump.errors import InputError

_OWN_BYTES = 390e6  # Python and the libraries, once Numba has compiled `guided`; half of it if that is cached
_BYTES_A_REPLICATE = 32  # of a shard that a thread stages: drawn, padded, compressed and summed up
_BYTES_A_MARK = 16  # more, for each mark of each replicate
_USABLE_SHARE = 0.8  # Dask pauses a worker beyond this share of its limit


class Shards(NamedTuple):
    """Those of a run, as far as their memory goes."""

    size: int
    marks: int

    def __str__(self) -> str:
        with_marks = f" with {self.marks} marks" if self.marks else ""
        return f"shards of {self.size:,} replicates{with_marks}"


def needed(threads: int, shards: Shards) -> float:
    """In bytes, for one process."""
    for_a_thread = shards.size * (_BYTES_A_REPLICATE + shards.marks * _BYTES_A_MARK)
    return (_OWN_BYTES + threads * for_a_thread) / _USABLE_SHARE


def check_job(memory: int, cores: int, processes: int, shards: Shards) -> None:
    least = processes * needed(cores // processes, shards)
    if memory < least:
        raise InputError(
            f"a job with cores={cores} and processes={processes} needs memory={in_words(least)} for {shards}, "
            f"and has {in_words(memory)}; ask for that much, or for fewer "
            "processes or cores, or give a new store a smaller shard_size"
        )


def check_workers(workers: list[tuple[int, int]], shards: Shards) -> None:
    """Of each worker, its limit (0 for none) and its threads. One that has enough can do the run."""
    if workers and all(0 < limit < needed(threads, shards) for limit, threads in workers):
        limit, threads = max(workers)
        raise InputError(
            f"the cluster's workers have too little memory: one with --nthreads {threads} needs "
            f"{in_words(needed(threads, shards))} for {shards}, and has "
            f"{in_words(limit)}; start them with a higher --memory-limit, or give a new store a smaller shard_size"
        )


def in_words(size: float) -> str:
    """Rounded up, and as the job option `memory` takes it."""
    return f"{math.ceil(size / 1e6)}MB" if size < 1e9 else f"{math.ceil(size / 1e8) / 10:g}GB"
