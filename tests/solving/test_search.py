"""The search alone, on curves that are known exactly and observed with noise."""

import math

import numpy as np
import pytest

from bigjump.solving.findings import Words, search
from bigjump.solving.profile import Profile, Trial
from bigjump.solving.ruler import Ruler
from bigjump.solving.start import Start

INF, TARGET = math.inf, 0.005
FALLING, ANY = Start(1.0, 2.0, -1), Start(0.25, 64.0)


def solved(truth, start=FALLING, seed=0, error=0.01, trusted=lambda x: True, includes_low=True):
    """`truth` gives None for a value that the spec refuses."""
    rng, profile = np.random.default_rng(seed), Profile(Ruler(0.0, INF, 1 / 8, includes_low), TARGET, [])
    searching = search(profile, start, (0.0, INF), error or 0.01, Words("x", "probability"))
    while True:
        try:
            values, rough, _ = next(searching)
        except StopIteration as stop:
            return stop.value
        for x in values:
            assert x not in profile.trials
            if (exact := truth(x)) is None:
                profile.refused[x] = "too low"
                continue
            spread = error * (5 if rough else 1) * (0 < exact < 1)
            mean = exact * (1 + spread * rng.normal())
            ends = mean * (1 - 1.96 * spread), mean * (1 + 1.96 * spread)
            profile.trials[x] = Trial(x, mean, *ends, spread, rough, trusted(x), ("thin",) * (not trusted(x)))


def power(root, index=2):
    return lambda x: min(TARGET * (root / x) ** index, 1.0) if x else 1.0


MONOTONE = {
    "power": (power(30), 30),
    "far above": (power(3e9), 3e9),
    "far below": (power(3e-4), 3e-4),
    "nearly flat": (power(30, 0.1), 30),
    "exponential": (lambda x: math.exp(-x / 7), 7 * math.log(200)),
    "from 1 to 0": (lambda x: math.erfc((x - 1000) / 2**0.5) / 2, 1002.5758293),
    "kink": (lambda x: power(30, 8 if x < 30 else 0.5)(x), 30),
    "jump": (lambda x: 0.3 if x < 17.3 else 0.0, 17.3),
    "small steps": (lambda x: power(30.4, 1)(np.floor(x)), 31),
}


@pytest.mark.parametrize("name", MONOTONE)
def test_the_interval_covers_the_root_whatever_the_shape(name):
    truth, root = MONOTONE[name]
    answers = [solved(truth, seed=seed) for seed in range(100)]
    found = [each.solutions[0] for each in answers]
    assert {len(each.solutions) for each in answers} == {1}
    assert np.mean([each.lower <= root <= each.upper for each in found]) >= 0.95
    assert all(each.lower <= each.value <= each.upper for each in found)
    if name not in ("jump", "small steps"):  # it is about as narrow as cells of 1% allow
        assert max(math.log(truth(each.lower) / truth(each.upper)) for each in found) < 0.16
    assert np.mean([each.cells for each in answers]) < (20 if name in ("power", "exponential") else 45)


def test_a_jump_is_said_to_be_one_and_its_safe_side_is_taken():
    [found] = solved(MONOTONE["jump"][0]).solutions
    assert "jumps past the target here" in found.flags[0] and 17.3 <= found.value == found.upper < 17.301


def test_exact_cells_end_the_search():
    [found] = solved(power(30), error=0).solutions
    assert (
        found.value == pytest.approx(30, rel=1e-5, abs=0)
        and found.upper - found.lower < 0.2
        and not found.flags
    )


@pytest.mark.parametrize(("depth", "width"), [(3, 1.0), (0.3, 1.0), (1, 0.1)])
def test_both_sides_of_a_dip_are_found_even_between_the_first_values(depth, width):
    centre = 5.1
    truth = lambda x: min(TARGET * math.exp(abs(math.log(x / centre)) / width - depth), 1) if x else 1  # noqa: E731
    for seed in range(20):
        low, high = solved(truth, ANY, seed).solutions
        # 4 errors of a cell.
        assert low.value == pytest.approx(centre * math.exp(-depth * width), rel=0.04 * width, abs=0)
        assert high.value == pytest.approx(centre * math.exp(depth * width), rel=0.04 * width, abs=0)
        assert low.flags == ["there is more than one solution: the probability is not monotone in x"]


def test_a_level_just_beyond_the_target_is_told_from_it():
    for seed in range(20):
        assert (
            len(solved(lambda x: 1.08 * TARGET * x / (1 + x) if x < INF else None, ANY, seed).solutions) == 1
        )


@pytest.mark.parametrize(
    ("truth", "start", "said", "beyond"),
    [
        (lambda x: 1.0, FALLING, "is above the target", INF),
        (lambda x: 0.001 / (1 + x), FALLING, "below the target for x from 0 to", 0),
        (lambda x: 0.004 * (1 - 1 / (1 + x)), Start(1.0, 2.0, 1), "nearest at", INF),
        (lambda x: min(0.01 * (x + 1 / x), 1) if x else 1, ANY, "is above the target", math.nan),
        (lambda x: 1.1 * TARGET, ANY, "is above the target", math.nan),
        (lambda x: TARGET, FALLING, "cannot be told", math.nan),
        (lambda x: None, FALLING, "refused: too low", math.nan),
    ],
)
def test_no_solution_is_said_with_its_reason(truth, start, said, beyond):
    found = solved(truth, start)
    assert not found.solutions and said in found.outcome.flags[0] and math.isnan(found.outcome.value)
    assert found.outcome.trusted == ("no solution: the" in found.outcome.flags[0])
    np.testing.assert_equal(found.beyond, beyond)


def test_a_root_beside_refused_values_is_found():
    [found] = solved(lambda x: power(0.52)(x) if x > 0.47 else None, includes_low=False).solutions
    assert found.lower <= 0.52 <= found.upper


def test_an_untrusted_cell_is_never_used_in_silence():
    [near] = solved(power(30), trusted=lambda x: x < 30).solutions
    assert not near.trusted and "not trusted: thin" in near.flags[0]
    [far] = solved(power(3), ANY, trusted=lambda x: x < 30).solutions
    assert far.trusted and "another solution above x = 60" in far.flags[0] and "passed over" in far.flags[1]
    assert not solved(lambda x: 1.0, trusted=lambda x: x < 30).outcome.trusted


@pytest.mark.parametrize("other", [1e-6, 0.01, 200, 3e4, 1e7])
def test_a_curve_that_leaves_the_target_and_comes_back_far_outside_the_first_values(other):
    low, high = sorted([4, other])

    def hump(x):
        return min(TARGET * min(x / low, high / x), 0.9) if x else 0.0

    found = solved(hump, ANY, includes_low=False).solutions
    assert [each.value for each in found] == pytest.approx([low, high], rel=0.04, abs=0)  # 4 errors of a cell


def test_untrusted_cells_far_out_end_the_search_and_make_no_solution():
    [found] = solved(lambda x: power(3)(x) if x < 1000 else 0.5, ANY, trusted=lambda x: x < 1000).solutions
    assert found.trusted and len(found.flags) == 1 and "another solution above x = " in found.flags[0]
