"""The work of `guided`, as ratios to the last release's. The two builds draw in turns, as a machine's speed drifts.

    python -m benchmarks.work [paper] [one_jump] [corridors] [hard] [options]

All parts take about five minutes. Work is in draws: see benchmarks/measure.py.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from scipy.stats import gmean

from benchmarks.measure import Line, draw_seconds, report
from benchmarks.options import CONTRACTS, spec_of
from benchmarks.release import CHECKOUT, RELEASE, unpack
from tests.support import known
from tests.support.hard import SLOW
from tests.support.reference import cases

_ROUNDS, _DRAWS_A_ROUND = 12, 1.2e7
_PRECISION, _MOST_DRAWS, _MOST_SLOWER = 0.01, 4e8, 1.5
_ONE_JUMP = [
    (0.5, 100.0),
    (0.5, 1e4),
    (0.9, 1e3),
    (0.9, 1e5),
]  # expected claims for a premium of 1, and capital
_ALPHA = 2.5
_WARM_UP = {"process": {"sigma": 1.0}, "event": {"kind": "ruin", "a": 1.0}}
_CLEAN_UP = ExitStack()


class Effort(NamedTuple):
    w: float
    preparing: float  # in draws

    @property
    def total(self) -> float:
        """The draws to a standard error of 1%."""
        return self.preparing + self.w / _PRECISION**2


class Build:
    def __init__(self, folder: Path) -> None:
        command = [sys.executable, str(Path(__file__).with_name("timed_draws.py"))]
        environment = os.environ | {"PYTHONPATH": str(folder)}
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
        )
        self._process = _CLEAN_UP.enter_context(process)
        self.ask(spec=_WARM_UP)
        self.ask(seed=0, count=1, unit=1.0)

    def ask(self, **request: Any) -> list[float]:
        print(json.dumps(request), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())


@cache
def _builds() -> tuple[Build, Build]:
    folder = Path(_CLEAN_UP.enter_context(tempfile.TemporaryDirectory(prefix="bigjump-benchmark-")))
    unpack(RELEASE, folder)
    return Build(folder), Build(CHECKOUT)


def compare(spec: dict[str, Any], truth: float, rounds: int = _ROUNDS) -> list[Effort]:
    """The release's effort, and the present one's."""
    prepared = [build.ask(spec=spec) for build in _builds()]
    counts = [math.ceil(_DRAWS_A_ROUND / cost) for _, cost in prepared]
    results = [[], []]
    for seed in range(rounds):
        for build, count, own in zip(_builds(), counts, results, strict=True):
            own.append(build.ask(seed=seed, count=count, unit=truth))
    unit, efforts = draw_seconds(), []
    for (preparing, _), count, own in zip(prepared, counts, results, strict=True):
        seconds, means, squares = np.transpose(own)
        variance = squares.mean() - means.mean() ** 2
        cost = np.median(seconds) / count / unit
        efforts.append(Effort(variance / means.mean() ** 2 * cost, preparing / unit))
    return efforts


def paper() -> Iterator[Line]:
    """W on the paper's grid."""
    found = []
    for case in cases("paper"):
        spec = {key: case[key] for key in ("process", "event")} | {
            "sweep": {key: [case[key]] for key in ("alpha", "n")}
        }
        found.append([effort.w for effort in compare(spec, case["probability"], _ROUNDS // 2)])
    before, now = gmean(found)
    text = f"geometric mean of {len(found)} cells: {now:.0f}, and {before:.0f} in the release"
    yield f"{text}: {before / now:.2f} times less", before > 2.5 * now


def one_jump() -> Iterator[Line]:
    """W for ultimate ruin by Lomax claims, beside a compiled Asmussen-Kroese estimator."""
    found = []
    for expected, capital in _ONE_JUMP:
        truth, rival = _rival(expected, capital)
        claims = {"kind": "lomax", "alpha": _ALPHA, "rate": expected * (_ALPHA - 1)}
        book = {"capital": capital, "horizon": math.inf, "premium": 1, "claims": [claims]}
        before, now = compare({"insurer": book}, truth)
        found.append([before.w, now.w, rival])
        text = f"claims {expected}, capital {capital:<7g} W {now.w:4.0f}, release {before.w:5.0f}, rival {rival:4.0f}"
        yield text, True
    before, now, rival = gmean(found)
    yield (
        f"geometric means: {before / now:.2f} times less, and {now / rival:.1f} times the rival's",
        before > 6 * now,
    )


def corridors() -> Iterator[Line]:
    """The draws to 1% for narrow corridors, a far rebound and round sums, with preparing."""
    for case in known.cases("corridors"):
        present = _builds()[1]
        preparing, cost = present.ask(spec=case.spec)
        count = math.ceil(_ROUNDS * _DRAWS_A_ROUND / cost)
        seconds, mean, square = present.ask(seed=0, count=count, unit=case.value)
        variance = square - mean**2
        total = (preparing + seconds / count * variance / mean**2 / _PRECISION**2) / draw_seconds()
        deviation = (mean - 1) / math.sqrt(variance / count)
        yield f"{case.name:42}{total:8.1e}, {deviation:+.1f} se", total <= _MOST_DRAWS and abs(deviation) <= 4


def hard() -> Iterator[Line]:
    """The draws to 1% for the hard cases, with preparing."""
    for name, case in SLOW.items():
        yield _no_slower(name, case.spec, case.truth)


def options() -> Iterator[Line]:
    """The same for the contracts of benchmarks/options.py."""
    for contract in CONTRACTS:
        yield _no_slower(" ".join(map(str, contract)), spec_of(*contract), 1.0)


def _no_slower(name: str, spec: dict[str, Any], unit: float) -> Line:
    before, now = compare(spec, unit)
    text = f"{name:38}{now.total:8.1e}, {now.total / before.total:.2f} of the release's"
    text += f" (W {now.w:,.0f} and {before.w:,.0f})"
    return text, now.total <= _MOST_SLOWER * before.total


def _rival(expected: float, capital: float, count: int = 1_000_000) -> tuple[float, float]:
    """Asmussen and Kroese's estimate, and its W."""
    _asmussen_kroese(np.random.default_rng(0), expected, capital, 1)
    began = time.thread_time()
    samples = _asmussen_kroese(np.random.default_rng(0), expected, capital, count)
    cost = (time.thread_time() - began) / count / draw_seconds()
    return float(samples.mean()), float(samples.var() / samples.mean() ** 2 * cost)


@numba.njit
def _asmussen_kroese(rng, expected, capital, count):
    """The maximum is a geometric sum of ladder heights, of which the largest is integrated out."""
    out = np.zeros(count)
    for i in range(count):
        heights, total, largest = rng.geometric(1 - expected) - 1, 0.0, 0.0
        for _ in range(heights - 1):
            height = math.expm1(rng.standard_exponential() / (_ALPHA - 1))
            total, largest = total + height, max(largest, height)
        if heights:
            out[i] = heights * (1 + max(capital - total, largest)) ** (1 - _ALPHA)
    return out


if __name__ == "__main__":
    with _CLEAN_UP:
        sys.exit(report(paper, one_jump, corridors, hard, options))
