"""How long a user waits from start to finish, as ratios to the release in the same run.

    python -m benchmarks.startup [help] [command] [reboot] [further] [sweep]

All of them take about four minutes, and need two idle cores.
"""

import argparse
import json
import statistics
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from benchmarks.release import RELEASE, Build, Builds, builds

# The paper's model, to a standard error of 1%.
ONE_CELL: dict[str, Any] = {
    "seed": 1,
    "precision": 0.01,
    "replicates": 10**7,
    "sweep": {"alpha": [1.6], "n": [1000]},
    "process": {"sigma": 1.0, "jumps": [{"kind": "lomax", "side": "both", "rate": 0.25}]},
    "event": {"kind": "ruin", "a": 2.0, "b": 1.15},
}
SWEEP = ONE_CELL | {
    "sweep": {"alpha": [round(1.3 + 0.05 * k, 2) for k in range(10)], "n": list(range(100, 2001, 100))}
}
_REPEATS = 7
_SWEEPS = 3  # of the present build; the release's is slow enough to be steady


class Seconds(NamedTuple):
    release: float
    present: float

    def __str__(self) -> str:
        ratio = self.release / self.present
        return f"{self.present:.3g} s, and {self.release:.3g} s in the release: {ratio:.2f} times as fast"


class Runs(NamedTuple):
    """Calls of `bigjump.run` in one process."""

    seconds: float  # the median
    busy_cores: float
    gil_share: float  # of the CPU time


class Sweep(NamedTuple):
    release: Runs
    two_workers: Runs
    one_worker: Runs

    def __str__(self) -> str:
        release, two, one = self
        return (
            f"{Seconds(release.seconds, two.seconds)}\n"
            f"  two workers are {one.seconds / two.seconds:.2f} times as fast as one\n"
            f"  they keep {two.busy_cores:.2f} cores busy, and one worker {one.busy_cores:.2f}\n"
            f"  {two.gil_share:.1%} of the CPU time holds the GIL, and {release.gil_share:.1%} in the release"
        )


def help_page(both: Builds) -> Seconds:
    """`bigjump --help`."""
    return _in_turns(both, lambda build: _seconds(build, "-m", "bigjump", "--help"))


def warm_command(both: Builds) -> Seconds:
    """`bigjump run` of one cell into a new store, with its kernels in the cache."""
    return _in_turns(both, _command)


def after_reboot(both: Builds) -> Seconds:
    """The same command, when the temporary folder has been emptied since the last."""
    for build in both:
        _command(build)
        build.reboot()
    return Seconds(*map(_command, both))


def further_run(both: Builds) -> Seconds:
    """One cell by `bigjump.run` into a new store on disk, in a process that has called it before."""
    return Seconds(*(_runs(build, ONE_CELL, 2, 15).seconds for build in both))


def sweep(both: Builds) -> Sweep:
    """200 cells, in a process that has loaded everything."""
    released = _runs(both.release, SWEEP, 2, 1)
    return Sweep(released, *(_runs(both.present, SWEEP, workers, _SWEEPS) for workers in (2, 1)))


MEASUREMENTS: dict[str, tuple[str, Callable[[Builds], Seconds | Sweep]]] = {
    "help": ("bigjump --help", help_page),
    "command": ("a warm one-cell bigjump run", warm_command),
    "reboot": ("the first run after a reboot", after_reboot),
    "further": ("a further bigjump.run in one process", further_run),
    "sweep": ("a sweep of 200 cells on two workers", sweep),
}


def report(names: Sequence[str] = tuple(MEASUREMENTS)) -> None:
    """Print these measurements."""
    with builds() as both:
        print(f"From start to finish, beside release {RELEASE}:")
        for label, measure in map(MEASUREMENTS.__getitem__, names):
            print(f"{label}: {measure(both)}", flush=True)


def _in_turns(both: Builds, seconds: Callable[[Build], float]) -> Seconds:
    """The builds alternate, as a machine's speed drifts. The first round fills the caches, and does not count."""
    rounds = [[seconds(build) for build in both] for _ in range(_REPEATS + 1)]
    return Seconds(*map(statistics.median, zip(*rounds[1:], strict=True)))


def _seconds(build: Build, *arguments: str) -> float:
    began = time.perf_counter()
    build.python(*arguments)
    return time.perf_counter() - began


def _command(build: Build) -> float:
    spec = build.folder / "one-cell.toml"
    spec.write_text(tomli_w.dumps(ONE_CELL), "utf-8")
    return _seconds(build, "-m", "bigjump", "run", str(spec), "--store", "results.zarr")


def _runs(build: Build, spec: dict[str, Any], workers: int, calls: int) -> Runs:
    script = Path(__file__).with_name("timed_runs.py")
    return Runs(*json.loads(build.python(str(script), json.dumps(spec), str(workers), str(calls))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: all")
    names = parser.parse_args().names
    if unknown := [name for name in names if name not in MEASUREMENTS]:
        parser.error(f"{unknown[0]} is unknown; choose from {', '.join(MEASUREMENTS)}")
    report(names or list(MEASUREMENTS))


if __name__ == "__main__":
    main()
