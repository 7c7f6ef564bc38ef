"""Drawing from one estimator directly, with no store and no cluster."""

import math
from types import SimpleNamespace

import numpy as np
from scipy import special

import bigjump
from bigjump.errors import InputError
from bigjump.estimators import METHODS
from bigjump.levy.events import Problem
from bigjump.levy.process import KINDS
from bigjump.spec import load_spec
from bigjump.tasks import draw, prepare

LOMAX = {"kind": "lomax", "side": "both", "rate": 0.25}
PAPER_SETTINGS = {
    "sba": {"gamma": 0.25, "w": 0.05, "rho": 0.97, "d": 4},
    "sba-ara": {"gamma": 0.25, "w": 0.05, "rho": 0.97, "d": 4, "kappa": 0.5, "r": 1.5},
}
_MOST_CRUDE_COST = 1e4
_SHOWN = ("mean", "std_error", "replicates", "trusted", "flags", "cutoff", "bias")


def ruin(n, a, b=None, *, jumps=(), sigma=0.0, mean=0.0, alpha=1.6):
    event = {"kind": "ruin", "a": a} | ({"b": b} if b else {})
    return {
        "process": {"sigma": sigma, "mean": mean, "jumps": list(jumps)},
        "event": event,
        "alpha": alpha,
        "n": n,
    }


def barrier(n, a, b, c=0.0, **process):
    return ruin(n, a, **process) | {"event": {"kind": "barrier", "a": a, "b": b, "c": c}}


def brownian_ruin(n, a, mean=0.0):
    """The reflection principle, for unit volatility."""
    root = np.sqrt(n)
    return special.ndtr((mean - a) * root) + np.exp(2 * mean * a * n + special.log_ndtr(-(mean + a) * root))


def problem_of(case):
    jumps = [
        ({"alpha": case["alpha"]} if "alpha" in KINDS[part["kind"]].model_fields else {}) | part
        for part in case["process"].get("jumps", [])
    ]
    return Problem.model_validate(
        {"process": case["process"] | {"jumps": jumps}, "event": case["event"], "n": case["n"]}
    )


def sampler_of(case, method, **settings):
    return prepare(problem_of(case), METHODS[method](**settings))


def samples_of(case, method, count, **settings):
    return draw(sampler_of(case, method, **settings), 1, 0, count)[0]


def enough_samples(sampler, precision):
    """As many as the relative standard error needs, with room for a truth below their mean; 4 million at most."""
    found = draw(sampler, 1, 0, 4096)[0]
    while (
        len(found) < 4e6
        and not (found / (found.mean() or np.nan)).std() < 0.9 * precision * len(found) ** 0.5
    ):
        found = np.r_[found, draw(sampler, 1, len(found), len(found) * 3 // 2)[0]]
    return found


def assert_estimates(samples, truth, precision, accuracy=0.0):
    """Within 4 standard errors of a truth known to `accuracy`, at a relative standard error of `precision` or less."""
    ratios = samples / truth
    error = ratios.std(ddof=1) / np.sqrt(len(ratios))
    assert 0 < error <= precision, f"the relative standard error is {error:.4f}"
    assert abs(ratios.mean() - 1) <= 4 * error + accuracy, (
        f"estimate / truth = {ratios.mean():.5f} +- {error:.5f}"
    )


def answer(spec, algorithm="guided", settings=(), **budget):
    """What a user would see of a spec with one cell."""
    found = bigjump.run(spec | budget | {"algorithms": {algorithm: dict(settings)}}, workers=1)
    return SimpleNamespace(**{name: found[name].values.item() for name in _SHOWN})


def assert_trusted(found, truth, precision, accuracy=0.0):
    """Trusted, within 4 standard errors of the truth, and at a relative standard error of `precision` or less."""
    assert found.trusted, found.flags
    assert found.std_error <= precision * found.mean
    assert abs(found.mean - truth) <= 4 * found.std_error + accuracy * truth, f"{found} is not {truth}"


def only_problem(spec):
    (cell,) = load_spec(spec).cells
    return cell.problem


def deviation_from_crude(spec, replicates, seed=0, finer=1):
    """In standard errors, allowing for crude's stated bias. None where crude is too slow, or has too few hits.

    If crude has a cutoff, it is so many times `finer` than its default.
    """
    problem = only_problem(spec)
    try:
        if METHODS["crude"]().assess(problem) > _MOST_CRUDE_COST:
            return None
    except InputError:
        return None
    crude, guided = (prepare(problem, METHODS[name]()) for name in ("crude", "guided"))
    if crude.facts.cutoff and finer > 1:
        crude = prepare(problem, METHODS["crude"](cutoff=crude.facts.cutoff / finer))
    plain, tilted = (draw(sampler, seed, 0, replicates)[0] for sampler in (crude, guided))
    if np.count_nonzero(plain) < 100:
        return None
    errors = [samples.std() / replicates**0.5 for samples in (plain, tilted)]
    unseen = (3 / replicates + crude.facts.bias) * plain.mean()
    return (tilted.mean() - plain.mean()) / math.hypot(*errors, unseen)
