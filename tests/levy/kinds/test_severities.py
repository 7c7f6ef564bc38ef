"""The named severities, against their textbook formulas."""

import math

import numpy as np
import pytest
from scipy import special

from bigjump import InputError
from bigjump.spec import find_number, load_spec

# The keys, the chance of exceeding x, and the mean.
LAWS = {
    "lognormal": (
        {"meanlog": -0.5, "sdlog": 1.5},
        lambda x: special.ndtr(-(np.log(x) + 0.5) / 1.5),
        math.exp(-0.5 + 1.5**2 / 2),
    ),
    "gamma": ({"shape": 2, "scale": 3}, lambda x: (1 + x / 3) * np.exp(-x / 3), 6),
    "weibull": ({"shape": 0.5, "scale": 3}, lambda x: np.exp(-np.sqrt(x / 3)), 6),
    "burr": (
        {"shape1": 2, "shape2": 1.5, "scale": 3},
        lambda x: (1 + (x / 3) ** 1.5) ** -2,
        3 * math.gamma(5 / 3) * math.gamma(4 / 3),
    ),
}


def book(kind, sweep=None, **changes):
    claims = [{"kind": kind, "rate": 5} | LAWS[kind.lower()][0] | changes]
    return {"insurer": {"capital": 50, "horizon": 1, "premium": 40, "claims": claims}, "sweep": sweep}


@pytest.mark.parametrize("kind", LAWS)
def test_a_severity_has_its_tail_and_its_mean(kind):
    _, survival, mean = LAWS[kind]
    [cell] = load_spec(book(kind.title())).cells
    sizes, jumps = np.array([1e-3, 1.0, 10.0, 1e3]), cell.problem.process.up
    np.testing.assert_allclose(jumps.tail(sizes), 5 * survival(sizes), rtol=1e-10, atol=0)
    assert jumps.moment(1, 0.0) == pytest.approx(5 * mean, rel=1e-8, abs=0)
    assert f"{kind} with rate 5, {next(iter(LAWS[kind][0]))} " in cell.wording.description[1]


@pytest.mark.parametrize(("kind", "key"), [(kind, key) for kind in LAWS for key in LAWS[kind][0]])
def test_each_number_can_be_swept_and_solved_for(kind, key):
    cells = load_spec(book(kind, {key: [1.25, 2.5]})).cells
    assert [getattr(cell.wording.book.claims[0].sizes, key) for cell in cells] == [1.25, 2.5]
    assert find_number(book(kind), key).path == f"insurer.claims.1.{key}"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (book("lognormal", meanlog=20_000), "meanlog = 20000"),
        (book("lognormal", mu=1), "keys here are .*meanlog, sdlog"),
        (book("burr", shape1=0.5), "have no mean"),
        (book("weibull", shape=0), "shape = 0"),
    ],
)
def test_bad_parameters_are_refused_by_their_own_names(spec, message):
    with pytest.raises(InputError, match=message):
        load_spec(spec)


def test_a_burr_law_needs_a_mean_only_if_nothing_limits_it():
    assert load_spec(book("burr", shape1=0.5, limit=100)).cells
    jumps = [{"kind": "burr", "side": "up", "rate": 1, "shape1": 0.5, "shape2": 1.5, "scale": 1}]
    with pytest.raises(InputError, match=r"shape1 times shape2 is 0\.75"):
        load_spec({"sweep": {"n": 10}, "process": {"jumps": jumps}, "event": {"kind": "ruin", "a": 1}})
