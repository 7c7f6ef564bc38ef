"""Every estimator against the deterministic solver, at standard errors too small for the test suite.

    python -m benchmarks.accuracy [guided] [paper] [coverage] [truncation] [solver]

Exits 1 if an estimate is more than 4 standard errors off, or a target is missed.
"""

import math
import sys
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Work
from bigjump.errors import InputError
from bigjump.tasks import Sampler, draw
from tests.support.reference import CASES, cases
from tests.support.sampling import PAPER_SETTINGS, sampler_of
from tests.support.solver import true_probability

SEED = 2024
Line = tuple[str, bool]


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
    """Every reference case at a standard error of 0.2%, or half of that where it is cheap."""
    for case in CASES:
        began = time.thread_time()
        sampler = sampler_of(case, "guided")
        note = f"prepared in {time.thread_time() - began:.2f} s"
        yield line(case, "guided", to_precision(sampler, 0.001 if sampler.facts.cost < 1000 else 0.002), note)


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


def coverage() -> Iterator[Line]:
    """How often guided's 95% interval holds the truth, over 400 runs of 10,000 replicates and over 2,000."""
    longest = cases("paper")[-1]
    for case in [
        *cases("paper-small-n"),
        longest,
        *cases("paper-large-n"),
        *cases("six-jumps"),
        *cases("layered"),
    ]:
        sampler, hits = sampler_of(case, "guided"), []
        for seed in range(2000):
            ratios = draw(sampler, seed, 0, 10_000)[0] / case["probability"]
            hits.append(abs(ratios.mean() - 1) <= 1.96 * ratios.std(ddof=1) / np.sqrt(len(ratios)))
        first, whole = np.mean(hits[:400]), np.mean(hits)
        yield (
            f"{case['name']:15} n {case['n']:<7} covered {first:.2%} and {whole:.2%}",
            min(first, whole) >= 0.92,
        )


def truncation() -> Iterator[Line]:
    """The estimated bias of each default cutoff, beside the true one from the solver."""
    for case in [*cases("stable"), *cases("stable-down"), *cases("layered")]:
        exact, _ = true_probability(case, accuracy=2e-5)
        for method, most in (("guided", 0.001), ("sba-ara", 0.005), ("crude", 0.005)):
            facts = sampler_of(case, method).facts
            if facts.cutoff:
                bias = true_probability(case, cutoff=facts.cutoff, accuracy=2e-5)[0] / exact - 1
                text = f"{case['name']:15} {method:8}cutoff {facts.cutoff:.2f} estimated {facts.bias:.3%}"
                yield f"{text} true {bias:.3%}", abs(bias) < most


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


def main() -> int:
    parts = {part.__name__: part for part in (guided, paper, coverage, truncation, solver)}
    missed = 0
    for name in sys.argv[1:] or parts:
        print(f"\n{parts[name].__doc__}")
        for text, passed in parts[name]():
            print(text if passed else f"{text}  MISSED", flush=True)
            missed += not passed
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
