"""Asmussen and Kroese's estimator against exact values, and brackets from the renewal equation."""

import ast
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bigjump
from bigjump import InputError
from bigjump.estimators import asmussen_kroese
from tests.support.oracles import exponential_ruin, mixed_exponential_ruin

LOMAX = {"kind": "lomax", "rate": 1.0, "alpha": 2.5}
ALGORITHMS = {"algorithms": {"asmussen-kroese": {}}, "replicates": 100_000}


def book(capital, premium, *claims, **more):
    insurer = {"capital": capital, "premium": premium, "horizon": math.inf, "claims": list(claims)}
    return {"insurer": insurer | more} | ALGORITHMS


def renewal(capital, premium, integral, steps=4000):
    """Ultimate ruin from `integral`, that of the claims' tail from x on: the middle of a bracket, and its reach.

    Ladder heights are rounded down and up to a lattice. Every term is positive, so a tiny answer keeps its digits.
    """
    tail = integral(np.linspace(0, capital, steps + 1)) / premium
    masses, ends = -np.diff(tail), []
    for shift in (0, 1):
        weights, beyond, ruin = np.r_[np.zeros(shift), masses], tail[1 - shift :], np.zeros(steps)
        for k in range(steps):
            ruin[k] = (beyond[k] + weights[1 : k + 1] @ ruin[:k][::-1]) / (1 - weights[0])
        ends.append(ruin[-1])
    return np.mean(ends), (ends[1] - ends[0]) / 2


def lomax_integral(x):
    return (1 + x) ** -1.5 / 1.5


def lognormal_integral(x):
    log = np.log(np.maximum(x, 1e-300))
    return math.exp(2) * stats.norm.sf(log / 2 - 2) - x * stats.norm.sf(log / 2)


def exponential(rate, mean):
    return {"kind": "exponential", "rate": rate, "scale": mean}


LOGNORMAL = {"kind": "scipy", "rate": 1, "distribution": "lognorm", "parameters": {"s": 2}}
CASES = {
    "no capital": (book(0, 1, LOMAX), lambda: (2 / 3, 0)),
    "lomax": (book(30, 1, LOMAX), lambda: renewal(30, 1, lomax_integral)),
    "far": (book(1e4, 2, LOMAX), lambda: renewal(1e4, 2, lomax_integral)),
    "1e-150": (book(1e100, 1, LOMAX), lambda: (3 * lomax_integral(1e100), 0)),
    "tiny units": (book(3e-39, 1e-40, LOMAX | {"scale": 1e-40}), lambda: renewal(30, 1, lomax_integral)),
    "huge units": (
        book(3e41, 1e30, LOMAX | {"scale": 1e40, "rate": 1e-10}),
        lambda: renewal(30, 1, lomax_integral),
    ),
    "barely a mean": (
        book(1e30, 100, LOMAX | {"alpha": 1.02}),
        lambda: renewal(1e30, 100, lambda x: 50 * (1 + x) ** -0.02),
    ),
    "lognormal": (book(2e3, 15, LOGNORMAL), lambda: renewal(2e3, 15, lognormal_integral)),
    "limited": (
        book(12, 1, LOMAX | {"limit": 10}),
        lambda: renewal(12, 1, lambda x: lomax_integral(np.minimum(x, 10)) - lomax_integral(10)),
    ),
    "atoms": (
        book(4, 4, {"kind": "empirical", "rate": 1, "sizes": [1, 3]}),
        lambda: renewal(4, 4, lambda x: (np.maximum(1 - x, 0) + np.maximum(3 - x, 0)) / 2),
    ),
    "small loading": (book(20, 1.05, exponential(1, 1)), lambda: (exponential_ruin(20, 1.05, math.inf), 0)),
    "two lines": (
        book(20, 4, exponential(1, 1), exponential(0.1, 10)),
        lambda: (mixed_exponential_ruin(20, 4, (1, 0.1), (1, 10)), 0),
    ),
    "a process": (
        {
            "sweep": {"n": 10},
            "process": {"mean": -1 / 3, "jumps": [LOMAX | {"side": "up"}]},
            "event": {"kind": "ruin", "a": 3, "horizon": math.inf},
        }
        | ALGORITHMS,
        lambda: renewal(30, 1, lomax_integral),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_values(name):
    spec, oracle = CASES[name]
    (truth, reach), found = oracle(), bigjump.run(spec).squeeze()
    error = float(found["std_error"])
    assert error < 0.02 * truth and reach < 0.01 * truth
    assert float(found["mean"]) == pytest.approx(truth, abs=4 * error + reach)
    assert found["trusted"], found["flags"].item()


def test_it_is_flagged_where_it_misses_the_ruin_that_many_small_claims_cause():
    """Its own samples look sound here, as they see only the one large claim."""
    found = bigjump.run(book(150, 1.25, exponential(1, 1), LOMAX | {"rate": 1e-15})).squeeze()
    assert found["mean"] < 0.1 * exponential_ruin(150, 1.25, math.inf)
    assert "the estimate is too low" in found["flags"].item() and not found["trusted"]


def test_it_is_flagged_where_it_misses_a_twelfth_of_the_answer():
    found = bigjump.run(book(150, 1.2, exponential(1, 1), LOMAX | {"alpha": 3, "rate": 1e-6})).squeeze()
    assert "the estimate is too low" in found["flags"].item()


def process(event=(), **keys):
    jumps = {"mean": -1, "jumps": [LOMAX | {"side": "up"}]}
    return {
        "process": jumps | keys,
        "event": {"kind": "ruin", "a": 3, "horizon": math.inf} | dict(event),
    } | ALGORITHMS


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        (book(10, 1, LOMAX, horizon=5), "the horizon is finite"),
        (book(10, 0.5, LOMAX), "ruin is certain"),
        (book(10, 1.00001, exponential(1, 1)), "loading is so small"),
        (book(100, 400, LOMAX | {"alpha": 1.005}), "tail index is so near 1"),
        (process({"b": 2}), "a cap on the jumps"),
        (process(sigma=1), "a Brownian part"),
        (process(jumps=[LOMAX | {"side": "both"}]), "downward jumps"),
        (process(jumps=[{"kind": "stable", "side": "up", "weight": 1, "alpha": 1.5}]), "infinitely many"),
    ],
)
def test_what_it_cannot_do_is_refused(spec, reason):
    with pytest.raises(InputError, match=f"asmussen-kroese: .*{reason}.*use guided"):
        bigjump.run(spec)


def test_it_uses_nothing_private():
    nodes = list(ast.walk(ast.parse(Path(asmussen_kroese.__file__).read_text("utf-8"))))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert [name for name in modules if name.startswith("bigjump")] == ["bigjump"]
    assert not [node.attr for node in nodes if isinstance(node, ast.Attribute) and node.attr.startswith("_")]
