"""How long a user waits before any work starts: `bigjump --help`, and loading a spec of 10,000 cells.

python -m benchmarks.startup
"""

import statistics
import subprocess
import sys
import timeit
import tomllib
from collections.abc import Callable
from pathlib import Path

from bigjump.spec import load_spec


def median_seconds(action: Callable[[], object]) -> float:
    return statistics.median(timeit.repeat(action, number=1, repeat=21))


def python(*arguments: str) -> Callable[[], object]:
    return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def main() -> None:
    bare = median_seconds(python("-c", "pass"))
    helped = median_seconds(python("-m", "bigjump", "--help"))
    print(f"bigjump --help: {helped:.3f} s, {helped / bare:.1f} times an empty Python")

    spec = tomllib.loads((Path(__file__).parents[1] / "examples/paper.toml").read_text("utf-8"))
    spec["algorithms"] = {"guided": {}}
    spec["sweep"] = {"alpha": [1.1 + k / 10 for k in range(10)], "n": range(100, 200), "a": range(2, 12)}
    print(f"loading 10,000 cells: {median_seconds(lambda: load_spec(spec)):.3f} s")


if __name__ == "__main__":
    main()
