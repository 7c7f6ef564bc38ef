"""Every estimator against values that it did not produce, at standard errors too small for the test suite.

    python -m benchmarks.accuracy [PART ...]

The parts are guided, hard, extremes, random, awkward, increments, coverage, paper, truncation and solver.
Exits 1 if an estimate is more than 4 standard errors off, or a target is missed.
"""

import math
import sys
import time
from collections import Counter
from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Line, Work, report
from bigjump.errors import InputError
from bigjump.estimators import METHODS
from bigjump.tasks import Sampler, draw, prepare
from tests.support.awkward import awkward as awkward_spec
from tests.support.extremes import extreme
from tests.support.hard import SLOW, WRONG
from tests.support.increments import MEASURES, distribution_errors, laws_of
from tests.support.reference import CASES, cases
from tests.support.sampling import PAPER_SETTINGS, answer, deviation_from_crude, only_problem, sampler_of
from tests.support.solver import true_probability
from tests.support.specs import random_case

SEED = 2024
_EXTREMES, _RANDOM, _AWKWARD, _RUNS = 2000, 100, 4000, 2000
_SLOW_COVERED = ("a-million-claims", "light-side-of-stable", "long-and-common")


def measured(sampler: Sampler, replicates: int) -> Work:
    return Work.of(*draw(sampler, SEED, 0, replicates))


def to_precision(sampler: Sampler, precision: float) -> Work:
    """The count comes from a trial under another seed, so that the stopping point cannot bias the estimate."""
    trial = Work.of(*draw(sampler, SEED + 1, 0, int(max(3e8 / sampler.facts.cost, 30_000))))
    return measured(sampler, math.ceil(1.2 * (trial.relative_error / precision) ** 2))


def line(case: dict, method: str, work: Work, note: str = "", passed: bool = True) -> Line:
    deviation = work.deviation(case["probability"])
    text = (
        f"{case['name']:15} alpha {case['alpha']:<4} n {case['n']:<7} {method:8}{work.mean:.5e} "
        f"+- {work.standard_error:6.2%} {deviation:+5.1f} se {work.seconds:6.1f} s  {note}"
    )
    return text, passed and abs(deviation) <= 4


def guided() -> Iterator[Line]:
    """Every reference case at a standard error of 0.1%."""
    for case in CASES:
        yield line(case, "guided", to_precision(sampler_of(case, "guided"), 0.001))


def hard() -> Iterator[Line]:
    """The cases that defeat a simple sampler, at a standard error of 0.25%."""
    for name, (spec, truth, accuracy) in (WRONG | SLOW).items():
        found = answer(spec, precision=0.0025, seed=SEED)
        text = (
            f"{name:27}{found.mean / truth:.4f} +- {found.std_error / truth:.4f} of the truth  {found.flags}"
        )
        yield text, found.trusted and abs(found.mean - truth) <= 4 * found.std_error + accuracy * truth


def extremes() -> Iterator[Line]:
    """Random specs over many orders of magnitude, run with the default replicates, against exact answers."""
    deviations, doubts = [], Counter[str]()
    for seed in range(_EXTREMES):
        family, spec, truth = extreme(seed)
        found = answer(spec, seed=seed)
        if not found.trusted:
            doubts[family] += 1
            continue
        deviations.append((found.mean - truth) / (found.std_error + 1e-7 * truth))
        if abs(deviations[-1]) > 4:  # by chance in one of eight such runs, so it is drawn again, more closely
            again = answer(spec, seed=_EXTREMES + seed, replicates=10 * int(found.replicates))
            deviation = (again.mean - truth) / (again.std_error + 1e-7 * truth)
            text = f"spec {seed} ({family}): {deviations[-1]:+.1f} se, and {deviation:+.1f} with ten times as many"
            yield text, abs(deviation) <= 4
    yield (
        f"trusted: {len(deviations)} of {_EXTREMES}; the others: {dict(doubts)}",
        len(deviations) >= 0.99 * _EXTREMES,
    )
    yield _spread(deviations)


def random() -> Iterator[Line]:
    """Random mixtures of kinds, with caps and barriers, against the solver at a standard error of 0.5%."""
    deviations = []
    for seed in range(_RANDOM):
        case = random_case(seed)
        (truth, accuracy), work = true_probability(case), to_precision(sampler_of(case, "guided"), 0.005)
        deviations.append((work.mean / truth - 1) / math.hypot(work.standard_error, accuracy))
        if not work.agrees(truth, accuracy):
            yield f"case {seed}: {work.mean:.5e} +- {work.standard_error:.2%}, not {truth:.5e}", False
    yield _spread(deviations)


def awkward() -> Iterator[Line]:
    """Random options, insurers and processes with near ties, atoms and narrow laws: guided against crude."""
    deviations = []
    for seed in range(_AWKWARD):
        if (deviation := deviation_from_crude(awkward_spec(seed), 20_000, seed)) is not None:
            deviations.append(deviation)
            if abs(deviation) > 4:
                again = deviation_from_crude(awkward_spec(seed), 1_000_000, _AWKWARD + seed, finer=100)
                yield (
                    f"spec {seed}: {deviation:+.1f} se, and {again:+.1f} with more, and a finer cutoff",
                    abs(again) <= 4,
                )
    yield _spread(deviations)


def _spread(deviations: list[float]) -> Line:
    mean, spread, most = np.mean(deviations), np.std(deviations), np.max(np.abs(deviations))
    text = f"{len(deviations)} deviations, in se: mean {mean:+.2f}, spread {spread:.2f}, most {most:.1f}"
    return text, abs(mean) * math.sqrt(len(deviations)) <= 4


def increments() -> Iterator[Line]:
    """The largest error in the distribution function of one of guided's increments, over lengths and tilts."""
    for name, (jumps, density, ends) in MEASURES.items():
        times = np.geomspace(*ends, 9)
        worst = max(
            distribution_errors(laws_of([jumps], tilt, ends[1]), density, times).max() for tilt in (0, 0.5)
        )
        yield f"{name:15}{worst:.1e}", worst < 1e-6


def coverage() -> Iterator[Line]:
    """How often guided's 95% interval holds the truth, in 2,000 runs of 4,096 replicates. Chance alone gives 0.5%."""
    known = [*cases("paper-small-n"), cases("paper")[-1], *cases("paper-large-n", "six-jumps", "layered")]
    samplers = {f"{c['name']}, n {c['n']}": (sampler_of(c, "guided"), c["probability"]) for c in known}
    for name in _SLOW_COVERED:
        samplers[name] = prepare(only_problem(SLOW[name].spec), METHODS["guided"]()), SLOW[name].truth
    for name, (sampler, truth) in samplers.items():
        runs = (draw(sampler, seed, 0, 4096)[0] / truth for seed in range(_RUNS))
        covered = np.mean([abs(run.mean() - 1) <= 1.96 * run.std(ddof=1) / 64 for run in runs])
        yield f"{name:27}{covered:.2%}", 0.94 <= covered <= 0.96


def paper() -> Iterator[Line]:
    """The paper's algorithms: 400,000 replicates on its grid, a standard error of 2% elsewhere."""
    for case in CASES:
        on_grid = case["name"] in ("paper", "paper-small-n", "uncentred")
        if case["name"] in ("paper-large-n", "six-jumps"):
            continue
        for method in ("sba", "sba-ara"):
            try:
                sampler = sampler_of(case, method, **(PAPER_SETTINGS[method] if on_grid else {}))
            except InputError:
                continue
            count = 400_000 if method == "sba" else 100_000
            work = measured(sampler, count) if on_grid else to_precision(sampler, 0.018)
            published = case.get("published_relative_error", {}).get(method)
            if published and method == "sba":
                ratio = work.relative_error / published
                yield line(
                    case, method, work, f"relative error {ratio:.3f} of published", abs(ratio - 1) <= 0.15
                )
            else:
                yield line(case, method, work, passed=on_grid or work.standard_error <= 0.02)
        sampler = sampler_of(case, "crude")
        count = math.ceil(100 / case["probability"])
        if count * sampler.facts.cost < 6e9:
            yield line(case, "crude", measured(sampler, count))


def truncation() -> Iterator[Line]:
    """The estimated bias of each default cutoff, beside the true one from the solver."""
    for case in [*cases("stable"), *cases("stable-down"), *cases("layered")]:
        exact, _ = true_probability(case, accuracy=2e-5)
        for method in ("sba-ara", "crude"):
            facts = sampler_of(case, method).facts
            if facts.cutoff:
                bias = true_probability(case, cutoff=facts.cutoff, accuracy=2e-5)[0] / exact - 1
                text = f"{case['name']:15} {method:8}cutoff {facts.cutoff:.2f} estimated {facts.bias:.3%}"
                yield f"{text} true {bias:.3%}", abs(bias) < 0.005


def solver() -> Iterator[Line]:
    """The solver's CPU time for five digits, beside the time that guided would take for the same error."""
    (case,) = [case for case in cases("paper") if (case["alpha"], case["n"]) == (1.6, 200)]
    began = time.process_time()
    value, error = true_probability(case, accuracy=2e-5)
    seconds = time.process_time() - began
    work = measured(sampler_of(case, "guided"), 1_000_000)
    theirs = work.seconds * (work.standard_error / error) ** 2
    note = f"solver {value:.5e} to {error:.0e} in {seconds:.1f} s, for which guided needs {theirs:.2g} s"
    yield line(case, "guided", work, note)


if __name__ == "__main__":
    sys.exit(report(guided, hard, extremes, random, awkward, increments, coverage, paper, truncation, solver))
