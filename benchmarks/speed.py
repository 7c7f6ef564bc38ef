"""The time to an answer: `guided` on hard cases beside a deterministic solver, and whole runs beside the release.

    python -m benchmarks.speed [hard] [scaled] [paper] [increments] [coverage] [waiting]

All parts take about ten minutes. It exits 1 if an estimate is over 4 standard errors off, or a target of
work is missed. Work is in draws: see benchmarks/measure.py.
"""

import math
import multiprocessing
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

from scipy.stats import gmean

from benchmarks import startup
from benchmarks.accuracy import coverage, increments
from benchmarks.measure import Line, Work, draw_seconds, report, work_of
from bigjump.estimators import METHODS
from bigjump.levy.events import Problem
from bigjump.tasks import prepare
from tests.support.hard import SLOW
from tests.support.reference import cases
from tests.support.sampling import LOMAX, only_problem, problem_of, ruin
from tests.support.solver import true_probability

_PRECISION = 0.01
_MOST_DRAWS, _MOST_IN_THE_MEAN, _MOST_GROWTH = 4e8, 1e8, 3.0
_MOST_W = {"paper": 500, "paper-large-n": 500, "six-jumps": 2500}
_SOLVER_SECONDS = 30

# These are ruined early or never, so a longer horizon alone makes them harder.
_AGAINST_A_DRIFT = ("long-horizon", "long-and-common", "small-capital")
_PAPERS_OWN = {
    "five-jumps": ruin(5000, 5.5, 1.15, jumps=[LOMAX], sigma=1.0),
    "two-at-the-cap": ruin(10**8, 2.0, 1.0, jumps=[LOMAX], sigma=1.0, alpha=3.0),
}


class Effort(NamedTuple):
    work: Work
    preparing: float  # in draws

    @classmethod
    def of(cls, problem: Problem) -> "Effort":
        began = time.thread_time()
        sampler = prepare(problem, METHODS["guided"]())
        preparing = (time.thread_time() - began) / draw_seconds()
        return cls(work_of(sampler), preparing)

    @property
    def total(self) -> float:
        """The draws to a standard error of 1%."""
        return self.preparing + self.work.w / _PRECISION**2

    def __str__(self) -> str:
        return (
            f"relative error {self.work.relative_error:5.2f}, {self.work.cost:6,.0f} draws a replicate, "
            f"W {self.work.w:6,.0f}, preparing {self.preparing:7.1e}, to 1% {self.total:7.1e}"
        )


def hard() -> Iterator[Line]:
    """Cases with very many jumps or a long horizon, to 1% with preparation; and the lattice solver asked for 1%."""
    totals = []
    for name, (spec, truth, accuracy) in SLOW.items():
        effort = Effort.of(only_problem(spec))
        totals.append(effort.total)
        text = f"{name:27}{effort}, {effort.work.deviation(truth):+.1f} se; solver: {_solver(spec, truth)}"
        yield text, effort.total <= _MOST_DRAWS and effort.work.agrees(truth, accuracy)
    yield f"geometric mean: {gmean(totals):.1e}", gmean(totals) <= _MOST_IN_THE_MEAN


def scaled() -> Iterator[Line]:
    """The same cases over 1,000 times the time, so with 1,000 times the jumps."""
    for name, (spec, _, _) in SLOW.items():
        before, after = (Effort.of(only_problem(each)) for each in (spec, _longer(name, spec)))
        ratio = after.total / before.total
        yield (
            f"{name:27}{after}, answer {after.work.mean:.1e}: {ratio:.2f} times the work",
            ratio <= _MOST_GROWTH,
        )


def paper() -> Iterator[Line]:
    """W in the paper's own setting; a geometric mean over its grid."""
    for name, most in _MOST_W.items():
        w = gmean([Effort.of(problem_of(case)).work.w for case in cases(name)])
        yield f"{name:27}W {w:,.0f}", w <= most
    for name, case in _PAPERS_OWN.items():
        effort = Effort.of(problem_of(case))
        yield f"{name:27}{effort}", effort.total <= _MOST_DRAWS


def waiting() -> Iterator[Line]:
    """Whole commands and sweeps."""
    startup.report()
    yield from ()


def _longer(name: str, spec: dict, factor: float = 1000.0) -> dict:
    """Distances grow as the path's spread does, so that the event stays about as rare."""
    event, process = spec["event"] | {"horizon": factor}, spec["process"]
    if name in _AGAINST_A_DRIFT:
        return spec | {"event": event}
    index = min(jumps["alpha"] if jumps["kind"] == "stable" else 2.0 for jumps in process["jumps"])
    spread, mean = factor ** (1 / index), process.get("mean", 0.0)
    rise = max(mean, 0.0)
    event["a"] = rise * factor + (event["a"] - rise) * spread
    if event["kind"] == "barrier":
        event |= {"b": event["b"] * spread, "c": event["c"] * spread / factor}
    return spec | {"event": event, "process": process | {"mean": rise or mean * spread / factor}}


def _solver(spec: dict, truth: float) -> str:
    """In a process of its own, as it cannot be interrupted."""
    with multiprocessing.Pool(1) as pool:
        try:
            value, seconds = pool.apply_async(_solve, [spec]).get(_SOLVER_SECONDS)
        except multiprocessing.TimeoutError:
            return f"over {_SOLVER_SECONDS} s"
        except KeyError:
            return "does not take this kind"
    error = abs(value / truth - 1)
    return f"{seconds / draw_seconds():.1e} draws, " + (f"off by {error:.0e}" if error < 0.5 else "wrong")


def _solve(spec: dict) -> tuple[float, float]:
    began = time.process_time()
    value, _ = true_probability(spec | spec["sweep"], accuracy=_PRECISION)
    return value if math.isfinite(value) else 0.0, time.process_time() - began


if __name__ == "__main__":
    Effort.of(problem_of(ruin(1, 5.0, sigma=1.0)))  # so that no case pays for loading the kernels
    sys.exit(report(hard, scaled, paper, increments, coverage, waiting))
