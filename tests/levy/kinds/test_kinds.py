"""Each formula kind against the solver's separate formulas, and against moments worked out by hand."""

import math

import numpy as np
import pytest
from scipy import special

from bigjump.levy.process import Process
from tests.support.jumps import Side

INF = math.inf
# The table; its activity, small index and tail index; the integral of x^2 below 1; that of x from 1 on.
KNOWN = [
    ({"kind": "lomax", "rate": 2.0, "alpha": 3.0}, (2, 0, 3), 0.25, 0.5),
    ({"kind": "pareto", "rate": 2.0, "scale": 0.25, "alpha": 1.5}, (2, 0, 1.5), 0.375, 0.75),
    ({"kind": "stable", "weight": 2.0, "alpha": 1.95}, (INF, 1.95, 1.95), 78.0, 3.9 / 0.95),
    ({"kind": "stable", "weight": 2.0, "alpha": 1.05}, (INF, 1.05, 1.05), 2.1 / 0.95, 42.0),
    ({"kind": "layered", "weight": 2.0, "beta": 0.0, "alpha": 2.5}, (INF, 0, 2.5), 1.0, 2 / 1.5),
    ({"kind": "layered", "weight": 2.0, "beta": 1.5, "alpha": 1.2}, (INF, 1.5, 1.2), 4.0, 10.0),
    (
        {"kind": "tempered", "weight": 2.0, "beta": 0.0, "decay": 3.0},
        (INF, 0, INF),
        2 * (1 - 4 * math.exp(-3)) / 9,
        2 * math.exp(-3) / 3,
    ),
    (
        {"kind": "tempered", "weight": 2.0, "beta": 1.0, "decay": 3.0},
        (INF, 1, INF),
        2 * (1 - math.exp(-3)) / 3,
        2 * special.exp1(3),
    ),
    (
        {"kind": "tempered", "weight": 2.0, "beta": 1.5, "decay": 1.0},
        (INF, 1.5, INF),
        2 * math.sqrt(math.pi) * math.erf(1),
        4 * (math.exp(-1) - math.sqrt(math.pi) * math.erfc(1)),
    ),
    ({"kind": "semistable", "weight": 2.0, "beta": 1.0, "span": 3.0}, (INF, 1, INF), 1.0, 2.0),
]
each_kind = pytest.mark.parametrize(
    ("table", "indices", "variance", "mean"), KNOWN, ids=[known[0]["kind"] for known in KNOWN]
)


def both(table):
    process = {"jumps": [table | {"side": "up"}]}
    return Process.model_validate(process).up, Side.of({"process": process}, "up")


@each_kind
def test_tail_and_indices(table, indices, variance, mean):
    measure, side = both(table)
    sizes = np.r_[np.geomspace(1e-9, 50, 57), 1.0, 1 / 3]
    np.testing.assert_allclose(measure.tail(sizes), side.tail(sizes), rtol=1e-9)
    assert (measure.activity, measure.small_index, measure.tail_index) == indices


@each_kind
def test_moments(table, indices, variance, mean):
    measure, side = both(table)
    assert measure.moment(2, 0, 1) == pytest.approx(variance, rel=1e-9, abs=0)
    assert measure.moment(1, 1) == pytest.approx(mean, rel=1e-9, abs=0)
    assert side.moment_below(2, 1.0) == pytest.approx(variance, rel=1e-7, abs=0)
    assert side.excess(1.0) + side.tail(1.0) == pytest.approx(mean, rel=1e-7, abs=0)


def test_moments_that_diverge_are_infinite():
    measure, _ = both({"kind": "stable", "weight": 1.0, "alpha": 1.5})
    assert measure.moment(1, 0, 1) == measure.moment(2, 1) == INF


def test_components_add_up_on_their_own_sides():
    semistable = {"kind": "semistable", "weight": 1.0, "beta": 1.0}
    jumps = [
        {"kind": "lomax", "side": "down", "rate": 1.0, "alpha": 1.5},
        semistable | {"side": "both", "span": 2.0},
        semistable | {"side": "up", "span": 4.0},
    ]
    process = Process.model_validate({"jumps": jumps})
    assert (process.up.tail_index, process.down.tail_index) == (INF, 1.5)
    np.testing.assert_allclose(process.up.atoms(0.25, 1.0), [[0.25, 0.5], [8, 2]])
    assert process.down.tail(0.5) == pytest.approx(3 + 1.5**-1.5, rel=1e-6, abs=0)
