"""Time calls of `bigjump.run` in this process, with whichever bigjump it finds. `startup` runs it, on Linux.

python timed_runs.py SPEC WORKERS CALLS
"""

import ctypes
import json
import signal
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numba
import numpy as np

import bigjump

_SECONDS_BETWEEN_SAMPLES = 0.001  # of CPU time; or the system's own tick, if that is longer


@numba.extending.intrinsic
def _as_pointer(_: Any, address: Any) -> Any:
    kind = numba.types.CPointer(numba.int64)
    return kind(address), lambda context, builder, _, given: builder.inttoptr(
        given[0], context.get_value_type(kind)
    )


@contextmanager
def gil_samples() -> Iterator[np.ndarray]:
    """Yields running counts of the CPU's ticks that were spent without the GIL, and with it.

    The system interrupts the thread that is using the CPU. The handler is machine code, so it runs at once and in
    that thread, where a Python handler would wait for the GIL.
    """
    counts = np.zeros(2, np.int64)
    address = counts.ctypes.data
    holds_gil = ctypes.CFUNCTYPE(ctypes.c_int)(("PyGILState_Check", ctypes.pythonapi))

    @numba.cfunc("void(int32)")
    def sample(_: int) -> None:
        _as_pointer(address)[holds_gil()] += 1

    ctypes.CDLL(None).signal(signal.SIGPROF, ctypes.c_void_p(sample.address))
    signal.setitimer(signal.ITIMER_PROF, _SECONDS_BETWEEN_SAMPLES, _SECONDS_BETWEEN_SAMPLES)
    try:
        yield counts
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, signal.SIG_IGN)


def main() -> None:
    """Prints the fields of `startup.Runs`, for these calls after one that loads everything."""
    spec, workers, calls = json.loads(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
    corners = {key: sorted({values[0], values[-1]}) for key, values in spec["sweep"].items()}
    bigjump.run(spec | {"sweep": corners, "seed": 0}, "first.zarr", workers=workers)
    seconds = []
    with gil_samples() as counts:
        cpu_began = time.process_time()
        for call in range(1, calls + 1):
            # Cells of its own each time, as nobody asks the same question twice.
            asked = spec | {"event": spec["event"] | {"a": spec["event"]["a"] + 0.001 * call}}
            began = time.perf_counter()
            bigjump.run(asked, f"{call}.zarr", workers=workers)
            seconds.append(time.perf_counter() - began)
        busy_cores = (time.process_time() - cpu_began) / sum(seconds)
    print(json.dumps([statistics.median(seconds), busy_cores, counts[1] / counts.sum()]))


if __name__ == "__main__":
    main()
