"""The work to a standard error of 1%, for every estimator and two rivals, side by side in one run.

    python -m benchmarks.estimators [--plot FILE]

It takes about ten minutes, and needs the `benchmarks` extra. Times are CPU times of one thread, and each is
divided by the time of a draw measured straight after it.
"""

import argparse
import time

import numpy as np
from matplotlib.figure import Figure

from benchmarks import rivals
from benchmarks.measure import Work, draw_seconds, work_of
from bigjump.errors import InputError
from tests.support.reference import CASES
from tests.support.sampling import PAPER_SETTINGS, sampler_of

METHODS = ("guided", "sba", "sba-ara", "crude")
NUMPY, SUBSET = "NumPy Algorithm 2", "OpenTURNS subset"
_DRAWS = 1.5e9  # for each measurement
_SUBSET_RUNS = 16


def measured(case: dict, method: str) -> Work | None:
    """One estimator's work, or None if it refuses the case or cannot get hits in the time allowed."""
    settings = PAPER_SETTINGS.get(method, {}) if case["name"].startswith("paper") else {}
    try:
        sampler = sampler_of(case, method, **settings)
    except InputError:
        return None
    work = work_of(sampler, _DRAWS / (10 if method in ("guided", "crude") else 1))
    if method == "crude":  # its variance is known, and would take hours to measure
        return work._replace(relative_error=np.sqrt(1 / case["probability"] - 1))
    return work if work.hits >= 50 else None


def numpy_rival(case: dict) -> Work:
    generator, began = np.random.default_rng(1), time.thread_time()
    batches = [rivals.numpy_algorithm_2(generator, case["alpha"], case["n"], 200) for _ in range(500)]
    return Work.of(np.concatenate(batches), time.thread_time() - began)


def subset_rival(case: dict) -> Work:
    """A whole run counts as one replicate, as its samples are not independent."""
    began = time.process_time()
    estimates = [rivals.subset_sampling(seed, case["alpha"], case["n"]) for seed in range(_SUBSET_RUNS)]
    return Work.of(np.array(estimates), time.process_time() - began)


def plot(table: dict[tuple[str, int], float], path: str) -> None:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for method in ("crude", SUBSET, "sba-ara", NUMPY, "sba", "guided"):
        points = [(n, seconds) for (name, n), seconds in table.items() if name == method]
        axes.loglog(*zip(*sorted(points), strict=True), "o-", label=method)
    axes.set(
        xlabel="n", ylabel="CPU seconds to a standard error of 1%", title="The paper's model, alpha = 1.6"
    )
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, metadata={"Date": None} if path.endswith(".svg") else None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", help="write the figure to this file")
    options = parser.parse_args()
    unit = draw_seconds()
    print(f"One draw takes {unit * 1e9:.2f} ns.")
    print(
        "case, alpha, n, method: relative error, draws a replicate, W in draws, CPU seconds to 1%, estimate / truth"
    )
    curves = {}
    for case in CASES:
        on_curve = case["name"].startswith("paper") and case["alpha"] == 1.6
        if case["name"] == "paper" and not on_curve:
            continue
        found = {method: measured(case, method) for method in METHODS}
        if on_curve and case["n"] in (200, 600, 1000):
            found[NUMPY] = numpy_rival(case)
        if on_curve and case["n"] == 200:
            found[SUBSET] = subset_rival(case)
        for method, work in found.items():
            if work is None:
                continue
            seconds = work.w * unit / 0.01**2
            print(
                f"{case['name']:15}{case['alpha']:<5}{case['n']:<8}{method:18}{work.relative_error:9.2f}"
                f"{work.cost:14,.0f}{work.w:10.3g}{seconds:10.3g}"
                f"{work.mean / case['probability']:8.3f} +- {work.standard_error:.3f}",
                flush=True,
            )
            if on_curve:
                curves[method, case["n"]] = seconds
    if options.plot:
        plot(curves, options.plot)


if __name__ == "__main__":
    main()
