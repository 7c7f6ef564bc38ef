"""Pairs of random specs whose answers must be related, as tests/relations defines them.

    python -m benchmarks.relations [PAIRS] [--first SEED] [--relation NAME ...] [--release COMMIT]

Prints each pair that disagrees or crashes, as specs. Then it counts the verdicts for each relation, and sets the
spread of the differences beside that of chance. Exits 1 if any pair fails. To see one pair again, ask for 1 pair,
with its seed and its relation.
"""

import argparse
import itertools
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import special

from benchmarks.release import CHECKOUT, unpack
from tests.relations.pairs import Pair, Shown, claims_of, judge, through_run
from tests.relations.relations import RELATIONS, Claim

_VERDICTS = ("agrees", "disagrees", "crashes", "untrusted", "refused", "vague", "slow")
_PATIENCE = 30.0  # CPU seconds for one pair
_WARM_UP = {
    "process": {"jumps": [{"kind": "exponential", "side": "both", "rate": 1.0}]},
    "event": {"kind": "ruin", "a": 5.0},
}


def _timed(seed: int, name: str, claim: Claim, show: Callable[..., Shown]) -> tuple[Pair, float]:
    signal.setitimer(signal.ITIMER_PROF, _PATIENCE)  # its signal ends the process, even within a kernel
    began = time.process_time()
    return judge(seed, name, claim, show), time.process_time() - began


def _judged(given: argparse.Namespace) -> Iterator[tuple[Pair, float]]:
    """In a process of their own, so that a kernel that hangs or dies is one more crash."""
    if given.public:
        show = through_run
    else:
        from tests.relations.shortcut import directly as show  # a release may lack what this imports
    through_run(_WARM_UP, 0, 1)  # compiling is not a pair's time
    pool = ProcessPoolExecutor(1)
    try:
        for seed in itertools.count(given.first):
            for name, claim in claims_of(seed, given.relation or RELATIONS):
                try:
                    yield pool.submit(_timed, seed, name, claim, show).result()
                except BrokenProcessPool:
                    pool = ProcessPoolExecutor(1)
                    detail = f"it took over {_PATIENCE:g} CPU seconds, or its process died"
                    yield Pair(seed, name, claim, "crashes", detail=detail), _PATIENCE
    finally:
        pool.shutdown()


def _print_counts(pairs: list[Pair]) -> None:
    counts = Counter((pair.relation, pair.verdict) for pair in pairs)
    counts.update(("all", pair.verdict) for pair in pairs)
    print(f"\n{'relation':16}" + "".join(f"{verdict:>11}" for verdict in _VERDICTS))
    for name in [*RELATIONS, "all"]:
        if any(counts[name, verdict] for verdict in _VERDICTS):
            print(f"{name:16}" + "".join(f"{counts[name, verdict]:11,}" for verdict in _VERDICTS))
    trusted = sum(counts["all", verdict] for verdict in ("agrees", "disagrees", "vague"))
    print(f"\nEvery answer is trusted in {trusted:,} of {len(pairs):,} pairs ({trusted / len(pairs):.1%}).")


def _print_spread(pairs: list[Pair]) -> None:
    z = np.array([pair.z for pair in pairs if not pair.fails and np.isfinite(pair.z)])
    if not len(z):
        return
    print(f"In {len(z):,} equalities that hold, z has mean {z.mean():.3f}, deviation {z.std():.3f}.")
    for limit in (2, 3, 4, 5):
        expected = 2 * special.ndtr(-limit) * len(z)
        print(f"  |z| > {limit}: {np.sum(np.abs(z) > limit):,}, where chance gives {expected:.3g}")


def _on_release(given: argparse.Namespace) -> int:
    """Run this module again, with the package of an earlier commit in front of the checkout's."""
    arguments = [str(given.pairs), f"--first={given.first}", "--public"]
    arguments += [f"--relation={name}" for name in given.relation or ()]
    arguments += [f"--show={verdict}" for verdict in given.show]
    with tempfile.TemporaryDirectory(prefix="bigjump-benchmark-") as folder:
        unpack(given.release, Path(folder))
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([folder, str(CHECKOUT)])}
        command = [sys.executable, "-m", "benchmarks.relations", *arguments]
        return subprocess.run(command, cwd=folder, env=environment).returncode


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pairs", nargs="?", type=int, default=20_000, help="how many; default: 20,000")
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="the first seed")
    parser.add_argument(
        "--relation", action="append", choices=RELATIONS, metavar="NAME", help=", ".join(RELATIONS)
    )
    parser.add_argument(
        "--show", action="append", choices=_VERDICTS, default=[], help="print these pairs too"
    )
    parser.add_argument("--public", action="store_true", help="go through bigjump.run, which is slower")
    parser.add_argument(
        "--release", metavar="COMMIT", help="test the package of this commit, such as 956c444"
    )
    given = parser.parse_args()
    if given.pairs < 1 or given.first < 0:
        parser.error("the number of pairs must be positive, and the first seed 0 or more")
    if given.release:
        return _on_release(given)
    pairs, seconds = [], []
    for pair, taken in itertools.islice(_judged(given), given.pairs):
        pairs.append(pair)
        seconds.append(taken)
        if pair.fails or pair.verdict in given.show:
            print(pair, flush=True)
    _print_counts(pairs)
    _print_spread(pairs)
    slowest = pairs[int(np.argmax(seconds))]
    print(
        f"Seeds {given.first} to {pairs[-1].seed} took {sum(seconds):.0f} CPU seconds. The median pair took "
        f"{np.median(seconds):.3f}, and the slowest {max(seconds):.1f} (seed {slowest.seed}, {slowest.relation})."
    )
    return int(any(pair.fails for pair in pairs))


if __name__ == "__main__":
    sys.exit(main())
