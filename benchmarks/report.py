"""The time to write the report of 10,000 cells, beside the release's in the same run.

    python -m benchmarks.report [STORE] [--cells N]

The release fills the store, so that both builds can read it. That takes about seven minutes, so name a STORE to
keep it for the next time. The rest takes about three. With `--cells 1000` the whole takes about two.
"""

import argparse
import math
import time
from pathlib import Path
from typing import Any

import tomli_w

from benchmarks.release import Build, builds
from benchmarks.startup import ONE_CELL, Seconds


def spec_of(cells: int) -> dict[str, Any]:
    """So many cells, to the next hundred."""
    levels = [1 + k / 20 for k in range(math.ceil(cells / 100))]
    return {
        "replicates": 2000,
        "sweep": {"alpha": [1.2 + k / 25 for k in range(20)], "n": [1, 2, 3, 4, 5], "a": levels},
        "process": ONE_CELL["process"],
        "event": {"kind": "ruin"},
        "algorithms": {"crude": {}},
    }


def seconds(build: Build, store: Path) -> float:
    start = time.perf_counter()
    build.python("-m", "bigjump", "report", str(store))
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store", nargs="?", type=Path)
    parser.add_argument("--cells", type=int, default=10_000)
    given = parser.parse_args()
    with builds() as both:
        store = given.store.resolve() if given.store else both.release.folder / "store"
        if not store.exists():
            spec = both.release.folder / "spec.toml"
            spec.write_text(tomli_w.dumps(spec_of(given.cells)), "utf-8")
            both.release.python("-m", "bigjump", "run", str(spec), "--store", str(store))
        seconds(both.present, store)  # compiles the sampler of paths, and lists the fonts
        print(f"the report: {Seconds(*(seconds(build, store) for build in both))}")


if __name__ == "__main__":
    main()
