"""The memory that a worker process needs. With less, Dask pauses it for good, or kills it again and again."""

import math

from bigjump.errors import InputError

_OWN_BYTES = 390e6  # Python and the libraries, once Numba has compiled `guided`; half of it if that is cached
_BYTES_A_REPLICATE = 32  # of a shard that a thread stages: drawn, padded, compressed and summed up
_USABLE_SHARE = 0.8  # Dask pauses a worker beyond this share of its limit


def needed(threads: int, shard_size: int) -> float:
    """In bytes, for one process."""
    return (_OWN_BYTES + threads * shard_size * _BYTES_A_REPLICATE) / _USABLE_SHARE


def check_job(memory: int, cores: int, processes: int, shard_size: int) -> None:
    least = processes * needed(cores // processes, shard_size)
    if memory < least:
        raise InputError(
            f"a job with cores={cores} and processes={processes} needs memory={in_words(least)} for shards of "
            f"{shard_size:,} replicates, and has {in_words(memory)}; ask for that much, or for fewer "
            "processes or cores, or give a new store a smaller shard_size"
        )


def check_workers(workers: list[tuple[int, int]], shard_size: int) -> None:
    """Of each worker, its limit (0 for none) and its threads. One that has enough can do the run."""
    if workers and all(0 < limit < needed(threads, shard_size) for limit, threads in workers):
        limit, threads = max(workers)
        raise InputError(
            f"the cluster's workers have too little memory: one with --nthreads {threads} needs "
            f"{in_words(needed(threads, shard_size))} for shards of {shard_size:,} replicates, and has "
            f"{in_words(limit)}; start them with a higher --memory-limit, or give a new store a smaller shard_size"
        )


def in_words(size: float) -> str:
    """Rounded up, and as the job option `memory` takes it."""
    return f"{math.ceil(size / 1e6)}MB" if size < 1e9 else f"{math.ceil(size / 1e8) / 10:g}GB"
