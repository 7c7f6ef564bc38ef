"""What marks cost: the work of a marked replicate, and the memory of reading marks and of drawing paths.

python -m benchmarks.marks [LARGEST_STORE]
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

import bigjump
from bigjump.spec import load_spec
from bigjump.storage.format import codec
from bigjump.tasks import prepare
from bigjump.tasks.shard import draw_replicates

_REPLICATES = 20_000
_BOOK = {
    "insurer": {
        "capital": 30,
        "premium": 1.2,
        "horizon": 40,
        "claims": [{"kind": "exponential", "rate": 1, "scale": 1}],
    }
}


def _process(**jumps: Any) -> dict[str, Any]:
    process = {"sigma": 1.0, "jumps": [{"side": "both"} | jumps]}
    return {
        "sweep": {"alpha": 1.6, "n": 1000},
        "process": process,
        "event": {"kind": "ruin", "a": 2, "b": 1.15},
    }


_PROBLEMS = {
    "40 exponential claims": _BOOK,
    "500 Lomax jumps, two of them big": _process(kind="lomax", rate=0.25),
    "stable jumps, two of them big": _process(kind="stable", weight=0.25),
}


def work() -> None:
    print(
        "| problem | times as long for a replicate | times as long for a given precision | bytes a replicate |"
    )
    print("|---|--:|--:|--:|")
    for name, problem in _PROBLEMS.items():
        times, works = [], []
        for marks in (False, True):
            (cell,) = load_spec(problem | {"algorithms": {"guided": {"marks": marks}}}).cells
            drawn, seconds = draw_replicates(prepare(cell.problem, cell.method), 1, 0, _REPLICATES)
            times.append(seconds)
            works.append(seconds * np.var(drawn.samples / drawn.samples.mean()))
        size = sum(len(codec.encode(column)) for column in drawn.columns) / _REPLICATES
        print(f"| {name} | {times[1] / times[0]:.1f} | {works[1] / works[0]:.1f} | {size:.0f} |")


@bigjump.estimator("uniform")
def _uniform(problem: Any, rng: np.random.Generator, count: int) -> dict[str, Any]:
    """Cheap to draw, and with few digits, so that a large store takes little disk."""
    return {"value": rng.integers(1, 5, count), "time": rng.integers(0, 256, count) / 8}


# A child's peak memory starts from its parent's, so a small process stands between this one and the command.
_MEASURE = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "bigjump", *sys.argv[1:]], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(f"{usage.ru_maxrss * 1024 / 1e6:.0f} MB, {usage.ru_utime + usage.ru_stime:.1f} s")
"""


def _measured(*arguments: Any) -> str:
    """A command's peak memory and CPU time, on Linux."""
    return subprocess.check_output([sys.executable, "-c", _MEASURE, *map(str, arguments)], text=True).strip()


def memory(folder: Path, largest: int) -> None:
    print("\n| replicates | `summary --where` | `curve` |\n|--:|--:|--:|")
    store = folder / "store"
    for replicates in (largest // 10, largest):
        spec = {"model": {}, "algorithms": {"uniform": {}}, "replicates": replicates, "shard_size": 65536}
        bigjump.run(spec, store, workers=1)
        part, curve = (
            _measured("summary", store, "--where", "time<=5"),
            _measured("curve", store, "--of", "time"),
        )
        print(f"| {replicates:,} | {part} | {curve} |")
    book = folder / "book.toml"
    book.write_text(tomli_w.dumps(_BOOK))
    for format in ("table", "csv"):
        print(
            f"100,000 paths as {format}: {_measured('paths', book, '--count', 100_000, '--format', format)}"
        )


if __name__ == "__main__":
    work()
    with tempfile.TemporaryDirectory() as scratch:
        memory(Path(scratch), int(float(sys.argv[1])) if sys.argv[1:] else 10**8)
