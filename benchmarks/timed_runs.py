"""Time calls of `bigjump.run` in this process, with whichever bigjump it finds. `startup` runs it.

python timed_runs.py SPEC WORKERS CALLS
"""

import json
import sys
import time
from typing import Any

from numba.core.registry import CPUDispatcher

import bigjump


def time_kernels() -> list[float]:
    """From now on, the list gets the CPU seconds of each call to compiled code that releases the GIL."""
    seconds: list[float] = []
    call = CPUDispatcher.__call__

    def timed(kernel: Any, *arguments: Any, **named: Any) -> Any:
        began = time.thread_time()
        try:
            return call(kernel, *arguments, **named)
        finally:
            if kernel.targetoptions.get("nogil"):
                seconds.append(time.thread_time() - began)

    CPUDispatcher.__call__ = timed
    return seconds


def main() -> None:
    """Prints [seconds, CPU seconds, CPU seconds in kernels] for each call, after one that loads everything."""
    spec, workers, calls = json.loads(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
    corners = {key: sorted({values[0], values[-1]}) for key, values in spec["sweep"].items()}
    bigjump.run(spec | {"sweep": corners, "seed": 0}, "first.zarr", workers=workers)
    in_kernels, rows = time_kernels(), []
    for call in range(calls):
        # A cell of its own each time, as nobody asks the same question twice.
        asked = spec | {"event": spec["event"] | {"a": spec["event"]["a"] + 0.001 * (call + 1)}}
        in_kernels.clear()
        began, used = time.perf_counter(), time.process_time()
        bigjump.run(asked, f"{call}.zarr", workers=workers)
        rows.append([time.perf_counter() - began, time.process_time() - used, sum(in_kernels)])
    print(json.dumps(rows))


if __name__ == "__main__":
    main()
