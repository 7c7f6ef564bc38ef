import math

import numpy as np
import pytest
from scipy import integrate, special

from bigjump.levy import theory
from tests.support.reference import CASES
from tests.support.sampling import LOMAX, barrier, problem_of, ruin
from tests.support.solver import true_probability

UP, DOWN = LOMAX | {"side": "up"}, LOMAX | {"side": "down"}
STABLE = {"kind": "stable", "side": "both", "weight": 0.25}
GAMMA = {"kind": "tempered", "side": "up", "weight": 1.0, "beta": 0.0, "decay": 1.0}
SKEWED = [UP, DOWN | {"alpha": 1.9}]

FAMILIES = {
    "two jumps": (ruin, (2.0, 1.15), 0.0),
    "one jump, no cap, a loading": (ruin, (1.0,), -0.7),
    "three jumps, a loading": (ruin, (2.2, 1.0), -0.5),
    "a drift that saves a jump": (ruin, (2.0, 0.9), 0.6),
    "barrier": (barrier, (1.0, 0.5, 0.4), 0.1),
    "barrier, drifting down": (barrier, (1.0, 0.8, 0.0), -0.3),
}


def constant(a, b, mean=0.0, alpha=1.6):
    return theory.constant(problem_of(ruin(100, a, b, mean=mean, alpha=alpha, jumps=[UP])))


@pytest.mark.parametrize("name", FAMILIES)
def test_the_true_probability_over_the_approximation_tends_to_1(name):
    make, event, mean = FAMILIES[name]
    gaps = []
    for n in (10**3, 3 * 10**5, 10**8):
        case = make(n, *event, mean=mean, sigma=1.0, jumps=SKEWED)
        truth, accuracy = true_probability(case, accuracy=3e-3)
        assert accuracy <= 3e-3
        gaps.append(abs(truth / theory.approximation(problem_of(case)) - 1))
    assert gaps[0] > 2 * gaps[1]
    assert gaps[2] < min(gaps[1] / 2 + 3e-3, 0.01)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_horizon_is_a_larger_n_with_lower_levels(name):
    make, event, mean = FAMILIES[name]
    plain = make(400, *event, mean=mean, sigma=1.0, jumps=SKEWED)
    levels = {key: 4 * plain["event"][key] for key in "ab" if key in plain["event"]}
    same = (
        problem_of(plain),
        problem_of(plain | {"n": 100, "event": plain["event"] | levels | {"horizon": 4.0}}),
    )
    for measure in (theory.approximation, theory.decay_exponent, theory.big_jumps):
        assert measure(same[1]) / measure(same[0]) == pytest.approx(1, rel=1e-9, abs=0)
    assert theory.outside_theory(same[1]) == theory.outside_theory(same[0])


def test_an_infinite_horizon_gives_the_integrated_tail():
    def endless(mean, b=None):
        case = ruin(10**6, 2.0, b, mean=mean, jumps=[UP])
        return problem_of(case | {"event": case["event"] | {"horizon": math.inf}})

    assert theory.approximation(endless(-0.5)) == pytest.approx(0.25 * 2e6**-0.6 / 0.6 / 0.5, rel=1e-5, abs=0)
    assert not theory.outside_theory(endless(-0.5))
    for problem in (endless(0.0), endless(0.1), endless(-0.5, 1.15)):
        assert math.isnan(theory.approximation(problem)) and len(theory.outside_theory(problem)) == 1


def test_the_theory_is_silent_on_the_general_event():
    problem = problem_of(
        ruin(1, 1.0, jumps=[UP]) | {"event": {"kind": "passage", "level": 0.0, "horizon": 1.0}}
    )
    assert not theory.outside_theory(problem) and theory.assumptions(problem)[2][1] is None
    assert np.isnan(
        [theory.approximation(problem), theory.constant(problem), theory.decay_exponent(problem)]
    ).all()


@pytest.mark.parametrize("a", [2.0, 1.15 + 1e-6, 2.3 - 1e-6])
def test_the_constant_for_two_jumps_also_next_to_whole_ratios(a):
    def pairs(log_x):  # x is the smaller jump
        x = math.exp(log_x)
        return 1.6 * x**-1.6 * (max(a - x, x) ** -1.6 - 1.15**-1.6)

    limits = np.log([a - 1.15, a / 2, 1.15])
    truth = integrate.quad(pairs, limits[0], limits[2], points=limits[1:2], epsabs=0, epsrel=1e-7)[0]
    assert constant(a, 1.15) / truth == pytest.approx(1, rel=1e-6, abs=0)


@pytest.mark.parametrize(("count", "slack", "alpha"), [(3, 0.9, 1.2), (7, 0.5, 6.0), (45, 0.8, 1.6)])
def test_the_constant_for_many_jumps_against_its_power_series(count, slack, alpha):
    k = np.arange(500)
    single = special.gammaln(alpha + 1 + k) - special.gammaln(alpha + 1)
    series = single
    for _ in range(count - 1):
        series = special.logsumexp(
            np.where(k[:, None] >= k, series + single[k[:, None] - k], -np.inf), axis=1
        )
    mass = special.logsumexp(series + (k + count) * math.log(slack) - special.gammaln(k + count + 1))
    truth = mass + count * math.log(alpha) - math.lgamma(count + 1)
    assert math.log(constant(count - slack, 1.0, alpha=alpha)) == pytest.approx(truth, abs=1e-7)


def test_a_million_jumps_underflow_quietly():
    assert theory.approximation(problem_of(ruin(100, 1e6 + 0.5, 1.0, jumps=[UP]))) == 0


def test_the_approximation_is_the_same_in_any_unit_of_money():
    small, large = (
        problem_of(ruin(30, 2 * unit, 1.15 * unit, mean=-0.1 * unit, jumps=[UP | {"scale": unit}]))
        for unit in (1.0, 1e6)
    )
    assert theory.approximation(small) / theory.approximation(large) == pytest.approx(1, rel=1e-6, abs=0)


def test_decay_exponents():
    assert theory.decay_exponent(problem_of(ruin(9, 6.5, 1.15, jumps=[LOMAX]))) == pytest.approx(
        3.6, rel=1e-6, abs=0
    )
    assert theory.decay_exponent(problem_of(barrier(9, 2, 1, jumps=SKEWED))) == pytest.approx(
        1.5, rel=1e-6, abs=0
    )


def test_every_reference_case_is_inside_the_theory():
    assert {theory.outside_theory(problem_of(case)) for case in CASES} == {()}


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (ruin(200, 2.1, 0.3, jumps=[LOMAX]), "a/b is a whole number"),
        (ruin(200, 2.5, 1.0, mean=0.5, jumps=[LOMAX]), "(a - mean)/b is a whole number"),
        (ruin(200, 2.0, jumps=[GAMMA, DOWN]), "upward jumps have light tails"),
        (ruin(200, 2.0, sigma=1.0), "no upward jumps"),
        (ruin(200, 2.0, mean=2.0, jumps=[LOMAX]), "drift alone"),
        (barrier(200, 2.0, 1.0, jumps=[UP]), "no downward jumps"),
        (barrier(200, 2.0, 1.0, 2.5, jumps=[LOMAX]), "drift stands in"),
        (barrier(200, 1.0, 1.0, mean=-2.5, jumps=[LOMAX]), "drift stands in"),
    ],
)
def test_outside_the_theory_there_is_a_reason_and_no_approximation(case, reason):
    problem = problem_of(case)
    (given,) = theory.outside_theory(problem)
    assert reason in given
    assert np.isnan(
        [theory.approximation(problem), theory.constant(problem), theory.decay_exponent(problem)]
    ).all()


@pytest.mark.parametrize(
    "case",
    [
        ruin(4, 0.5, sigma=1.0, jumps=[LOMAX]),
        ruin(100, 0.1, jumps=[STABLE]),
        barrier(4, 0.1, 0.1, sigma=1.0, jumps=[LOMAX]),
    ],
)
def test_a_common_event_is_called_not_rare(case):
    assert true_probability(case, accuracy=1e-2)[0] > 0.1
    (reason,) = theory.outside_theory(problem_of(case))
    assert "not rare" in reason


@pytest.mark.parametrize(
    ("process", "first", "second", "exponent", "words"),
    [
        ({"sigma": 1.0, "jumps": [LOMAX]}, True, True, 0.5, "Brownian"),
        ({"sigma": 1.0, "mean": -0.1, "jumps": [UP]}, False, True, 0.5, "Brownian"),
        ({"jumps": [LOMAX]}, False, False, math.nan, "atom"),
        ({"jumps": [STABLE]}, True, True, 1 / 1.6, "semi-stable"),
        ({"jumps": [UP, GAMMA]}, True, None, math.nan, "no result"),
        ({"jumps": [UP, GAMMA | {"beta": 0.5, "side": "down"}]}, False, True, 2.0, "regular variation"),
    ],
)
def test_assumptions_1_and_2(process, first, second, exponent, words):
    problem = problem_of(ruin(100, 2.0, 1.15, **process))
    tails, continuity, _ = theory.assumptions(problem)
    assert (tails[1], continuity[1]) == (first, second)
    assert words in continuity[0]
    np.testing.assert_equal(theory.continuity_exponent(problem.process), exponent)


def test_assumption_3():
    events = [ruin(9, 2, 1.15), ruin(9, 2), ruin(9, 2.1, 0.3), barrier(9, 2, 1, 1.9), barrier(9, 2, 1, 2)]
    assert [theory.assumptions(problem_of(case))[2][1] for case in events] == [True, True, False, True, False]
