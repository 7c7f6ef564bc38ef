"""The choice of values and the fit, on curves with known derivatives and made-up noise."""

import math

import numpy as np
import pytest

from bigjump.sensitivities.design import Design
from bigjump.sensitivities.survey import Room, Trial

INF = math.inf


def found(curve, room, seed=0, order=2, trusted=lambda x: True, exact=False):
    rng, design = np.random.default_rng(seed), Design(room, 0.025, order)
    steps = design.steps()
    while True:
        try:
            batch = next(steps)
        except StopIteration as stop:
            return stop.value, design
        for x in batch.values:
            assert x not in design.trials
            error = 0.0 if exact else abs(curve(x)) * batch.precision
            flags = () if trusted(x) else ("too few hits",)
            mean = curve(x) + error * rng.normal() if trusted(x) else 3 * curve(x)
            design.trials[x] = Trial(mean, error, 0.0, trusted(x), flags, str(x))


SMOOTH = {
    "steep": (lambda x: math.exp(-x), Room(50, -50, INF, 20), [-math.exp(-50), math.exp(-50)]),
    "beside a root": (lambda x: math.sqrt(x - 99), Room(100, -1, INF, 9, edges=(-1,)), [0.5, -0.25]),
    "on an edge": (lambda x: math.exp(-x / 900), Room(0, 0, INF, 0.1, 10), [-1 / 900, 1 / 900**2]),
    "signed": (lambda x: math.sin(x), Room(-0.2, -INF, INF, 0.5), [math.cos(0.2), math.sin(0.2)]),
    "whole": (lambda x: x**-1.5, Room(16, -16, INF, 6, edges=(-16,), whole=True), [-1.5 / 4**5, 3.75 / 4**7]),
}


@pytest.mark.parametrize("name", SMOOTH)
def test_the_errors_are_honest_and_small(name):
    curve, room, truth = SMOOTH[name]
    findings = [found(curve, room, seed)[0] for seed in range(6)]
    misses = np.array([(each.derivatives[1:] - truth) / each.errors[1:] for each in findings])
    assert not any(each.doubts for each in findings)
    assert np.abs(misses).max() < 4
    assert np.sqrt((misses**2).mean()) < 1.6
    assert all(each.errors[1] < 0.03 * abs(truth[0]) for each in findings)


def test_no_value_lies_beyond_an_edge_or_between_whole_numbers():
    _, design = found(*SMOOTH["beside a root"][:2])
    assert min(design.trials) > 99
    _, design = found(lambda x: 1 / x, Room(2, -2, INF, 4, edges=(-2,), whole=True))
    assert all(x >= 1 and x == int(x) for x in design.trials)


def test_exact_estimates_leave_only_the_bias_of_the_step():
    finding, _ = found(lambda x: 1 / (1 + x**2), Room(1, -INF, INF, 0.4), exact=True)
    assert (np.abs(finding.derivatives[1:] - [-0.5, 0.5]) < 4 * finding.errors[1:]).all()
    assert finding.errors[1] < 1e-4


@pytest.mark.parametrize("kink", [1.005, 1.02, 1.06])
def test_an_unknown_kink_nearby_is_in_the_error(kink):
    room = Room(1, -INF, INF, 0.1, rough=True)
    finding, _ = found(lambda x: x + 0.5 * max(x - kink, 0), room, order=1)
    assert abs(finding.derivatives[1] - 1) < 4 * finding.errors[1] < 0.8


@pytest.mark.parametrize(
    ("curve", "room"),
    [
        (lambda x: max(x, 1), Room(1, -INF, INF, 0.1, rough=True)),
        (lambda x: 1 / int(x), Room(3, -INF, INF, 0.3, rough=True)),
        (lambda x: 1 + math.sqrt(x), Room(0, 0, INF, 0.1, 10)),
    ],
    ids=["kink", "step", "infinite slope"],
)
def test_a_derivative_that_does_not_exist_is_doubted(curve, room):
    assert all(found(curve, room, seed, order=1)[0].doubts for seed in range(2))


def test_estimates_that_are_not_trusted_are_left_out():
    finding, _ = found(math.exp, Room(0, -INF, INF, 1), order=1, trusted=lambda x: x > -0.6)
    assert not finding.doubts
    assert abs(finding.derivatives[1] - 1) < 4 * finding.errors[1] < 0.12


def test_doubt_about_the_answer_is_doubt_about_its_derivative():
    finding, _ = found(math.exp, Room(0, -INF, INF, 1), trusted=lambda x: False)
    assert "too few hits" in finding.doubts
