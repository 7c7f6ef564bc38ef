"""Every kind of jump through every estimator that takes it, against the deterministic solver."""

from functools import cache

import numpy as np
import pytest
from scipy import special

from bigjump import tabulate
from bigjump.tasks import draw
from tests.support.sampling import LOMAX, assert_estimates, barrier, ruin, sampler_of
from tests.support.solver import true_probability

UP = LOMAX | {"side": "up"}
CLAIMS = np.array([0.5, 1.0, 1.0, 2.0, 4.0, 6.0])


def law(name, side="up", **parameters):
    return {"kind": "scipy", "side": side, "rate": 0.5, "distribution": name, "parameters": parameters}


def own(tail, side="up", breaks=()):
    """The solver takes the function itself, and the estimators its table."""
    return {"kind": "function", "side": side, "tail": tail, "breaks": breaks}


def tempered(side, beta):
    return {"kind": "tempered", "side": side, "weight": 0.4, "beta": beta, "decay": 0.7}


ANY, INEXACT = ("guided", "sba", "sba-ara", "crude"), ("guided", "sba-ara", "crude")
CASES = {
    "pareto": (ruin(10, 1.3, 0.8, jumps=[{"kind": "pareto", "side": "up", "rate": 0.4, "alpha": 2.2}]), ANY),
    "gamma": (ruin(10, 1.0, 0.7, jumps=[UP, tempered("both", 0.0)]), ANY),
    "tempered down": (ruin(10, 1.0, jumps=[UP, tempered("down", 0.5)]), ANY),
    "tempered": (ruin(10, 0.8, jumps=[tempered("both", 1.2)]), INEXACT),
    "layered": (
        ruin(10, 1.0, jumps=[{"kind": "layered", "side": "up", "weight": 0.3, "beta": 0.0}]),
        INEXACT,
    ),
    "semistable, capped at an atom": (
        ruin(
            4,
            0.3,
            0.25,
            jumps=[{"kind": "semistable", "side": "up", "weight": 0.3, "beta": 0.6, "span": 2.0}],
        ),
        INEXACT,
    ),
    "burr": (ruin(10, 1.0, 0.7, mean=-0.1, jumps=[law("burr12", c=2.0, d=0.9)]), ANY),
    "lognormal": (barrier(10, 0.4, 0.2, sigma=0.5, jumps=[law("lognorm", "both", s=1.0)]), ANY),
    "shifted singular beta": (ruin(10, 0.9, jumps=[law("beta", a=0.4, b=0.6, loc=1.0, scale=2.0)]), ANY),
    "own, infinitely active": (ruin(10, 1.0, 0.7, jumps=[own(lambda x: 0.4 / (x**0.4 + x**1.7))]), INEXACT),
    "own, light": (ruin(10, 0.5, jumps=[own(lambda x: 0.5 * special.exp1(x))]), INEXACT),
    "own, atoms": (
        ruin(
            10, 0.9, 0.6, sigma=0.3, jumps=[own(lambda x: 1 - np.searchsorted(CLAIMS, x) / 6, breaks=CLAIMS)]
        ),
        ANY,
    ),
}
RARE = {
    "burr": ruin(2000, 2.0, 0.7, mean=-0.1, jumps=[law("burr12", c=2.0, d=0.9)]),
    "lognormal": ruin(300, 2.0, jumps=[law("lognorm", s=1.0)]),
    "weibull": ruin(300, 1.0, mean=-0.2, jumps=[law("weibull_min", c=0.6)]),
    "own": ruin(2000, 2.0, 1.15, jumps=[own(lambda x: 0.4 / (x**0.4 + x**1.7), "both")]),
}


@cache
def truth(name):
    return true_probability(CASES[name][0], accuracy=3e-3)


def assert_agrees(case, method, value, accuracy, precision):
    jumps = [
        tabulate(side=part["side"], tail=part["tail"]) if part["kind"] == "function" else part
        for part in case["process"]["jumps"]
    ]
    cheaper = {"rho": 0.7} if method.startswith("sba") else {}
    sampler = sampler_of(case | {"process": case["process"] | {"jumps": jumps}}, method, **cheaper)
    trial, _ = draw(sampler, 2, 0, int(5e7 / sampler.facts.cost))  # under another seed, to size the sample
    samples, _ = draw(sampler, 1, 0, max(int(2.5 * np.var(trial / value) / precision**2), len(trial)))
    assert accuracy <= 3e-3
    assert_estimates(samples, value, precision, accuracy + sampler.facts.bias)


@pytest.mark.parametrize(
    ("name", "method"), [(name, m) for name, (_, methods) in CASES.items() for m in methods]
)
def test_each_kind_with_each_estimator(name, method):
    assert_agrees(CASES[name][0], method, *truth(name), precision=0.005 if method == "guided" else 0.04)


@pytest.mark.parametrize("name", RARE)
def test_rare_events_of_scipy_and_own_measures(name):
    value, accuracy = true_probability(RARE[name], accuracy=3e-3)
    assert value < 1e-6
    assert_agrees(RARE[name], "guided", value, accuracy, precision=0.02)
