"""The tail of a random walk with Lomax steps, by two estimators of one's own. It needs no Lévy process.

    python examples/random_walk.py    # fills random-walk.zarr, which `bigjump summary` and `bigjump report` then read

The answer is P(X_1 + ... + X_n > level), where P(X > x) = (1 + x)^-alpha.
"""

import numpy as np

import bigjump

SPEC = {
    "replicates": 100_000,
    "model": {"alpha": 2.5},
    "sweep": {"n": [2, 10], "level": [10, 1e3, 1e6]},
    "algorithms": {"naive": {}, "largest-step": {}},
}


@bigjump.estimator("naive", version=1, binary=True)
def naive(problem, rng, count):
    steps = rng.pareto(problem.model["alpha"], (count, problem.n))
    return steps.sum(axis=1) > problem.model["level"]


@bigjump.estimator("largest-step", version=1)
def largest_step(problem, rng, count):
    """Each step is as likely as any other to be the largest. Let it be the last, and integrate that one out."""
    alpha, level = problem.model["alpha"], problem.model["level"]
    others = rng.pareto(alpha, (count, problem.n - 1))
    needed = np.maximum(others.max(axis=1, initial=0.0), level - others.sum(axis=1))
    return problem.n * (1 + needed) ** -alpha


if __name__ == "__main__":
    summary = bigjump.run(SPEC, "random-walk.zarr")
    print(summary[["mean", "std_error", "trusted"]].squeeze(drop=True).to_dataframe())
