"""What a sweep of 200 cells to 1%, and a run of one cell, spend on anything but preparing and drawing.

    python -m benchmarks.sweep

The driver's share is the CPU time of the thread that plans, schedules and summarises. The rest of the overhead is
the workers' moments and compression and the flushes' system calls, which mostly run without the GIL.
"""

import tempfile
import time
from collections import Counter
from collections.abc import Callable
from typing import Any
from unittest import mock

import bigjump
from bigjump import tasks
from tests.support.runs import small_spec

ONE = small_spec(
    precision=0.01,
    replicates=10**8,
    sweep={"alpha": 1.6, "n": 1000},
    event={"kind": "ruin", "a": 2.0, "b": 1.15},
    algorithms={"guided": {}},
)
SWEEP = ONE | {"sweep": {"alpha": [1.3 + k / 20 for k in range(10)], "n": list(range(200, 2200, 100))}}


def measure(name: str, spec: dict[str, Any], workers: int) -> float:
    spent: list[Counter[str]] = []

    def timed(function: Callable[..., Any]) -> Any:
        def call(*arguments: Any, **options: Any) -> Any:
            began = time.thread_time()
            result = function(*arguments, **options)
            spent.append(Counter({function.__name__: time.thread_time() - began}))
            return result

        return mock.patch.object(tasks, function.__name__, call)

    with tempfile.TemporaryDirectory() as folder, timed(tasks.prepare), timed(tasks.draw_spans):
        wall, cpu, driver = time.perf_counter(), time.process_time(), time.thread_time()
        bigjump.run(spec, folder, workers=workers)
        wall, cpu, driver = time.perf_counter() - wall, time.process_time() - cpu, time.thread_time() - driver
    total = sum(spent, Counter())
    print(
        f"{name}, {workers} workers: {wall:.2f} s; of {cpu:.2f} CPU s, preparing {total['prepare'] / cpu:.0%}, "
        f"drawing {total['draw_spans'] / cpu:.0%}, the driver {driver / cpu:.1%}, "
        f"moments and writing {1 - (total.total() + driver) / cpu:.1%}",
        flush=True,
    )
    return wall


def main() -> None:
    bigjump.run(ONE)  # compiles, and imports
    measure("one cell", ONE, 2)
    alone, together = (measure("200 cells", SWEEP, workers) for workers in (1, 2))
    print(f"two workers over one: {alone / together:.2f}")


if __name__ == "__main__":
    main()
