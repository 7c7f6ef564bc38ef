"""Books with contagion and programmes, against values that bigjump did not produce."""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from bigjump.spec import load_spec
from bigjump.tasks import BLOCK, draw, prepare
from tests.support.plain_books import simulate
from tests.support.sampling import answer, assert_estimates

CASES = {case["name"]: case for case in json.loads(Path(__file__).with_name("books.json").read_text("utf-8"))}
MOTOR = {"name": "motor", "kind": "exponential", "rate": 14, "scale": 0.5}
FIRE = {"name": "fire", "kind": "pareto", "rate": 2, "alpha": 1.5, "limit": 30}
STORM = {"name": "storm", "kind": "lomax", "rate": 0.8, "alpha": 2.6, "scale": 6, "contagion": 0.7}
BASE = {"capital": 14, "horizon": 1.6, "premium": 22, "claims": [MOTOR, FIRE, STORM]}
LAYER = {"retention": 2, "limit": 5, "reinstatements": [0.5, 1.0], "premium": 1.5}
# Each is common enough for a plain simulation, and takes another way through the bounds or the walk.
COMMON = {
    "both-factors": BASE | {"contagion": 0.3},
    "layer-behind-annual-terms": BASE
    | {
        "capital": 7,
        "treaty": [
            LAYER | {"annual_deductible": 1},
            {"stage": 2, "retention": 3, "share": 0.8, "premium": 1},
        ],
    },
    "stop-loss-on-some-lines": BASE
    | {
        "treaty": [
            {"lines": ["motor", "fire"], "share": 0.5, "annual_limit": 9, "premium": 5},
            {
                "lines": ["motor", "storm"],
                "stage": 2,
                "annual_deductible": 6,
                "annual_limit": 8,
                "premium": 2,
            },
        ]
    },
    "two-stop-losses": BASE
    | {
        "capital": 7,
        "treaty": [
            {"annual_deductible": 16, "annual_limit": 5, "premium": 1},
            {"annual_deductible": 21, "annual_limit": 9, "share": 0.9, "premium": 1},
        ],
    },
    "listed-dates": BASE
    | {"capital": 10, "contagion": 0.1, "horizon": 3, "monitoring": [0.05, 0.3, 1.0, 1.7]},
    "weekly-deficit": BASE
    | {
        "capital": 6,
        "monitoring": 83,
        "measure": "deficit",
        "claims": [MOTOR, FIRE],
        "premium": 16,
        "treaty": LAYER,
    },
    "negative-net-premium": BASE | {"capital": 38, "premium": 1, "treaty": LAYER | {"premium": 4}},
    "deficit": BASE
    | {"measure": "deficit", "capital": 6, "claims": [MOTOR, FIRE, STORM | {"limit": 40}], "treaty": LAYER},
    "deficit-of-a-plain-book": BASE
    | {"measure": "deficit", "horizon": 2.5, "claims": [MOTOR, FIRE], "premium": 14},
    "ties": {
        "capital": 0.6,
        "horizon": 2,
        "premium": 0.1,
        "monitoring": "end",
        "claims": [{"kind": "empirical", "rate": 2, "sizes": [0.1, 0.3]}],
        "treaty": {"retention": 0.1, "limit": 0.2, "reinstatements": [1.0], "premium": 0.1},
    },
}


def sampler_of(book, method="guided"):
    (cell,) = load_spec({"insurer": book, "algorithms": {method: {}}}).cells
    return prepare(cell.problem, cell.method)


def enough_samples(sampler, precision):
    """Replicates of several years are dear, so they start with one block. The truth may be below their mean."""
    found = draw(sampler, 1, 0, BLOCK)[0]
    while (
        len(found) < 1e6
        and not (found / (found.mean() or np.nan)).std() < precision * len(found) ** 0.5 * 0.9
    ):
        found = np.r_[
            found, draw(sampler, 1, len(found), len(found) + BLOCK * math.ceil(len(found) / BLOCK / 3))[0]
        ]
    return found


def assert_value(book, truth, precision, accuracy=0.0, method="guided"):
    """And that guided's bound is one, and so near that 300,000 replicates are enough to be trusted."""
    sampler = sampler_of(book, method)
    assert_estimates(enough_samples(sampler, precision), truth, precision, accuracy)
    if method == "guided":
        assert truth <= sampler.facts.bound <= 1000 * truth


@cache
def simulated(name):
    paths = simulate(COMMON[name], 25_000, seed=1)
    values = paths.deficit if COMMON[name].get("measure") == "deficit" else paths.ruined
    return values.mean(), values.std() / values.mean() / math.sqrt(len(values))


@pytest.mark.parametrize("name", CASES)
def test_known_values(name):
    assert_value(CASES[name]["spec"]["insurer"], CASES[name]["value"], 0.03, CASES[name]["accuracy"])


@pytest.mark.parametrize("method", ["guided", "crude"])
@pytest.mark.parametrize("name", COMMON)
def test_a_plain_simulation_agrees(name, method):
    truth, error = simulated(name)
    assert error < 0.04
    samples = enough_samples(sampler_of(COMMON[name], method), 0.025)
    own_error = samples.std() / math.sqrt(len(samples)) / truth
    assert own_error < 0.025
    assert abs(samples.mean() / truth - 1) < 4 * math.hypot(error, own_error)


def exponential_tail(rate, contagion, level):
    """P(S > level) for unit exponential claims whose number is negative binomial."""
    counts = np.arange(1.0, 3 * level + 200)
    chances = stats.nbinom.pmf(counts, 1 / contagion, 1 / (1 + contagion * rate))
    return np.sum(chances * special.gammaincc(counts, level))


@pytest.mark.parametrize("own", [False, True])
@pytest.mark.parametrize(("rate", "contagion", "level"), [(0.01, 5, 60), (30, 0.2, 900), (1e5, 1e-4, 1.08e5)])
def test_negative_binomial_counts_far_in_the_tail(rate, contagion, level, own):
    claims = {"kind": "exponential", "rate": rate, "scale": 1}
    book = {"capital": level, "horizon": 1, "premium": 0}
    book |= (
        {"claims": claims | {"contagion": contagion}} if own else {"claims": claims, "contagion": contagion}
    )
    truth = exponential_tail(rate, contagion, level)
    assert truth < 1e-12
    assert_value(book, truth, 0.04)


@pytest.mark.parametrize("rate", [1e-1, 1e-12])
@pytest.mark.parametrize("contagion", [0, 1])
def test_the_work_stays_bounded_where_ruin_takes_four_large_claims_in_one_year(rate, contagion):
    # Three claims use up the layer, and each leaves the insurer 1. The fourth is then too much.
    claims = {"kind": "empirical", "rate": rate, "sizes": [100], "contagion": contagion}
    treaty = {"retention": 1, "limit": 99, "reinstatements": [0, 0], "premium": 0}
    book = {"capital": 50, "horizon": 3, "premium": 0, "claims": claims, "treaty": treaty}
    yearly = (rate / (1 + rate)) ** 4 if contagion else stats.poisson.sf(3, rate)
    sampler = sampler_of(book)
    samples = draw(sampler, 1, 0, 2048)[0]
    assert_estimates(samples, -math.expm1(3 * math.log1p(-yearly)), 0.05)
    assert sampler.facts.bound < 100 * samples.mean()


@pytest.mark.parametrize("further", [{}, {"contagion": 0.1, "monitoring": "end"}])
@pytest.mark.parametrize("alpha", [1.05, 3])
def test_the_deficit_under_a_power_tail_has_a_bounded_error(alpha, further):
    # So far out, one claim makes the deficit: the integral of the tail, to first order in 1 / capital.
    claims = {"kind": "pareto", "rate": 1, "alpha": alpha}
    book = {"capital": 1e6, "horizon": 2, "premium": 0, "measure": "deficit", "claims": claims} | further
    assert_value(book, 2 * 1e6 ** (1 - alpha) / (alpha - 1), 0.01, accuracy=1e-3)


@pytest.mark.parametrize("claims", [1e3, 1e6])
def test_many_small_claims_that_are_watched_all_the_time(claims):
    # With exponential claims, ruin has a formula for an infinite horizon, and the deficit is that of one claim.
    # By the horizon, the surplus has risen so far that later ruin is negligible.
    loading = 8 / math.sqrt(claims)
    capital = 9 * (1 + loading) / loading
    book = {"capital": capital, "horizon": 2, "loading": loading, "measure": "deficit"}
    book["claims"] = {"kind": "exponential", "rate": claims, "scale": 1}
    assert_value(book, math.exp(-9) / (1 + loading), 0.04)


@pytest.mark.parametrize(("years", "capital"), [(3, 11.9), (4, 15.6)])
def test_years_that_all_reach_the_deductible_of_a_stop_loss(years, capital):
    # A year keeps min(S, 10), so ruin needs shortfalls 10 - min(S, 10) that add up to less than `room`.
    room, step, counts = 4 * years - capital, 1e-3, np.arange(1.0, 80)
    edges = np.arange(round(room / step) + 1) * step + step / 2
    within = stats.poisson.pmf(counts, 5) @ special.gammaincc(counts[:, None], 10 - edges)
    law = shortfall = np.diff(within, prepend=0.0)
    for _ in range(years - 1):
        law = np.convolve(law, shortfall)[: len(edges)]
    book = {"capital": capital, "horizon": years, "premium": 6, "monitoring": "end"}
    book |= {
        "claims": {"kind": "exponential", "rate": 5, "scale": 1},
        "treaty": {"annual_deductible": 10, "premium": 0},
    }
    assert_value(book, law.sum() - law[-1] / 2, 0.04)


def test_years_at_the_deductible_beside_one_that_uses_the_stop_loss_up():
    # Three years at the deductible fall just short. The value is a convolution of the year's law on a fine grid.
    book = {"capital": 12.05, "horizon": 3, "premium": 6, "monitoring": "end"}
    book["claims"] = {"kind": "exponential", "rate": 5, "scale": 1}
    book["treaty"] = {"annual_deductible": 10, "annual_limit": 40, "premium": 0}
    assert_value(book, 1.405e-13, 0.045, accuracy=0.005)


@pytest.mark.parametrize("method", ["guided", "crude"])
@pytest.mark.parametrize("deductibles", [{1: 10.3}, {0.6: 10.3, 0.3: 10.3, 0.1: 10.3}, {0.7: 10, 0.3: 11}])
def test_huge_claims_that_a_stop_loss_absorbs_leave_no_rounding_behind(method, deductibles):
    book = {"capital": 10.2, "horizon": 1, "premium": 0.1, "monitoring": "end"}
    book["claims"] = {"kind": "lomax", "rate": 1, "alpha": 0.3}
    book["treaty"] = [
        {"share": share, "annual_deductible": deductible, "premium": 0}
        for share, deductible in deductibles.items()
    ]
    assert not draw(sampler_of(book, method), 1, 0, 20 * BLOCK)[0].any()


def test_a_capital_on_the_deductible_of_a_stop_loss_with_a_far_limit():
    book = {"capital": 10.1, "horizon": 1, "premium": 0, "monitoring": "end"}
    book["claims"] = {"kind": "lomax", "rate": 1, "alpha": 1.1}
    book["treaty"] = {"annual_deductible": 10.1, "annual_limit": 1e12, "premium": 0}
    assert_value(book, 1e12**-1.1, 0.02)


def test_ruin_that_a_stop_loss_rules_out_is_exactly_zero():
    book = BASE | {"capital": 25, "monitoring": "end", "treaty": {"annual_deductible": 25, "premium": 3}}
    assert sampler_of(book | {"horizon": 2}).facts.exact
    assert not sampler_of(book | {"horizon": 5}).facts.exact


def test_replicates_depend_only_on_their_index():
    sampler = sampler_of(COMMON["ties"])
    np.testing.assert_array_equal(draw(sampler, 1, 0, 1100)[0][1030:], draw(sampler, 1, 1030, 1100)[0])


@pytest.mark.parametrize(("method", "mean"), [("guided", 0.8276001052088553), ("crude", 0.9828992492475932)])
def test_samples_change_only_with_the_stream_version(method, mean):
    """If this fails, raise the method's `stream_version` and pin its new mean: stores hold the old samples."""
    samples = draw(sampler_of(COMMON["deficit"] | {"contagion": 0.1}, method), 7, 0, BLOCK)[0]
    assert samples.mean() == pytest.approx(mean, rel=1e-9, abs=0)


def test_years_that_must_each_reach_two_deductibles_get_candidates_enough():
    """A year's exact law on its lattice, convolved five times, gives the value. The far claims are half of it."""
    claims = [
        {"name": "motor", "kind": "empirical", "rate": 4, "sizes": [1, 2], "counts": [3, 1]},
        {"name": "fire", "kind": "empirical", "rate": 0.3, "sizes": [2, 5], "counts": [9, 1]},
        {"name": "far", "kind": "pareto", "rate": 9e-14, "scale": 2000, "alpha": 2},
    ]
    treaties = [
        {"lines": ["motor"], "annual_deductible": 10, "premium": 0},
        {"lines": ["fire"], "annual_deductible": 3, "premium": 0},
    ]
    book = {"capital": 31.8, "premium": 6.5, "horizon": 5, "monitoring": "end", "claims": claims}
    assert_estimates(draw(sampler_of(book | {"treaty": treaties}), 1, 0, 2 * BLOCK)[0], 9.170e-13, 0.06)


@pytest.mark.parametrize(("rate", "horizon", "capital"), [(0.1, 2, 1.91), (5, 1, 25), (1, 3, 5)])
def test_the_deficit_holds_the_far_claims_of_every_year_and_every_factor(rate, horizon, capital):
    """The mean loss is known, and a plain simulation gives that of the part below the capital."""
    book = {"capital": capital, "horizon": horizon, "premium": 0, "monitoring": "end", "contagion": 1}
    book |= {"measure": "deficit", "claims": [{"kind": "pareto", "rate": rate, "alpha": 1.05}]}
    rng = np.random.default_rng(1)
    paths = np.repeat(np.arange(50_000), rng.poisson(rate * rng.gamma(horizon, size=50_000)))
    losses = np.bincount(paths, 1 + rng.pareto(1.05, len(paths)), 50_000)
    truth = 21 * rate * horizon - np.minimum(losses, capital).mean()
    assert_estimates(draw(sampler_of(book, "guided"), 1, 0, 20_000)[0], truth, 0.03)


@pytest.mark.parametrize(
    ("far", "is_trusted"),
    [
        ({"kind": "empirical", "rate": 1e-7, "sizes": [3e5]}, False),
        ({"kind": "pareto", "rate": 0.01, "alpha": 1.05}, False),
        ({"kind": "empirical", "rate": 1e-12, "sizes": [3e5]}, True),
    ],
)
def test_a_crude_deficit_is_not_trusted_until_it_can_have_drawn_the_claims_that_count(far, is_trusted):
    book = {"capital": 1, "premium": 23, "horizon": 3, "monitoring": "end", "measure": "deficit"}
    found = answer({"insurer": book | {"claims": [{"kind": "exponential", "rate": 20}, far]}}, "crude")
    assert (found.trusted, "can have missed" in found.flags) == (is_trusted, not is_trusted)


def test_a_ruinous_claim_counts_in_each_year_whose_end_is_not_watched():
    """Over so many years, neighbours share a mixture. So far out, ruin is one claim above the capital."""
    book = {"capital": 1e5, "horizon": 40, "monitoring": {"every": 5}, "loading": 0.2, "contagion": 1e-6}
    sampler = sampler_of(book | {"claims": [{"kind": "pareto", "rate": 3, "alpha": 2.2}]}, "guided")
    assert_estimates(draw(sampler, 1, 0, 4096)[0], 3 * 40 * 1e5**-2.2, 0.015)


def test_a_path_that_few_years_would_let_survive_is_not_given_up():
    """The net premium is negative, so a large claim in any year ruins by the third, and nothing else does."""
    claims = [
        {"kind": "pareto", "alpha": 2, "rate": 1e-4, "scale": 2000},
        {"kind": "exponential", "rate": 0.8, "scale": 4},
    ]
    book = {"capital": 1000.65, "premium": 1, "horizon": 3, "claims": claims}
    book["treaty"] = {"retention": 1000, "annual_limit": 1e9, "premium": 1.3}
    assert_estimates(draw(sampler_of(book, "guided"), 1, 0, 20_000)[0], -math.expm1(-3e-4), 0.01)


def test_a_rare_claim_that_all_but_ruins_is_drawn_although_a_larger_one_is_as_likely():
    """The truth is from a plain simulation given one rare claim, to 0.2%. Ruin in a later year holds 5% of it."""
    claims = [{"kind": "exponential", "rate": 10}, {"kind": "empirical", "rate": 2e-6, "sizes": [990, 3000]}]
    book = {"capital": 1000, "premium": 10.5, "horizon": 5, "contagion": 0.01, "claims": claims}
    assert_estimates(draw(sampler_of(book, "guided"), 1, 0, 10_000)[0], 6.049e-6, 0.01)


def test_a_claim_that_is_too_small_a_share_of_the_tail_for_the_pilot_is_drawn():
    """Either rare claim ruins by the fourth year."""
    claims = [
        {"kind": "empirical", "rate": rate, "sizes": [size]}
        for rate, size in ((30, 1), (2e-7, 1000), (1e-5, 1590))
    ]
    book = {"capital": 1060.5, "premium": 0, "horizon": 4, "contagion": 0.02, "monitoring": {"every": 1}}
    assert_estimates(draw(sampler_of(book | {"claims": claims}, "guided"), 1, 0, 100_000)[0], 4.08e-5, 0.0015)


def test_so_it_is_where_a_lines_contagion_makes_the_pilot_noisy():
    """The truth is from the joint law of the claims' counts."""
    sizes = ((10, 1), (5e-8, 2694), (1e-6, 2990))
    claims = [{"kind": "empirical", "rate": rate, "sizes": [size]} for rate, size in sizes]
    claims[-1] |= {"name": "large", "contagion": 5}
    book = {"capital": 2719.5, "premium": 0, "horizon": 4, "contagion": 0.02, "monitoring": {"every": 1}}
    assert_estimates(draw(sampler_of(book | {"claims": claims}, "guided"), 1, 0, 80_000)[0], 4.198e-6, 0.005)


def test_many_slightly_bad_years_are_followed_beside_a_likelier_catastrophe():
    claims = [
        {"kind": "empirical", "rate": 2, "sizes": [1]},
        {"kind": "pareto", "alpha": 2, "scale": 601, "rate": 2e-9},
    ]
    book = {
        "capital": 50.5,
        "premium": 2,
        "horizon": 25,
        "contagion": 0.02,
        "monitoring": "end",
        "claims": claims,
    }
    truth = 25 * 2e-9 + stats.nbinom.sf(100, 25 / 0.02, 1 / 1.04)
    assert_estimates(draw(sampler_of(book, "guided"), 1, 0, 10_000)[0], truth, 0.02)


def test_the_range_stays_near_the_answer_over_sixty_years_of_a_stop_loss():
    book = {
        "capital": 60,
        "premium": 20.5,
        "horizon": 60,
        "monitoring": "end",
        "claims": {"kind": "exponential", "rate": 20},
    }
    sampler = sampler_of(
        book | {"treaty": {"annual_deductible": 25, "annual_limit": 20, "premium": 1}}, "guided"
    )
    assert sampler.facts.bound < 100 * draw(sampler, 1, 0, 256)[0].mean()


def test_years_that_share_a_mixture_each_draw_the_claim_that_ruins_from_there():
    """The nearer the date, the less profit is still to come. The truth is that of the Levy sampler, to 0.2%."""
    book = {"capital": 100, "horizon": 100, "monitoring": [5, 100], "loading": 0.3, "contagion": 1e-9}
    sampler = sampler_of(book | {"claims": [{"kind": "pareto", "rate": 1000, "alpha": 3}]}, "guided")
    assert_estimates(draw(sampler, 1, 0, 5000)[0], 3.923e-7, 0.017)


def test_a_crude_deficits_range_holds_what_an_annual_deductible_keeps_of_a_ceded_claim():
    far = {"name": "far", "kind": "pareto", "rate": 1e-7, "alpha": 3, "scale": 1e6}
    book = {"capital": 1, "premium": 24, "horizon": 3, "monitoring": "end", "measure": "deficit"}
    book["treaty"] = {"lines": ["far"], "annual_deductible": 3e5, "premium": 1}
    sampler = sampler_of(book | {"claims": [{"kind": "exponential", "rate": 20}, far]}, "crude")
    assert sampler.facts.bound == pytest.approx(3e5, rel=0.01, abs=0)


def test_a_crude_deficits_range_holds_a_rare_year_of_many_claims_that_uses_up_an_annual_limit():
    """Such years hold 0.062 of the deficit of 2.14, and overshoot by an exponential amount of mean 1e4."""
    ceded = {"name": "ceded", "kind": "exponential", "rate": 1000, "scale": 10, "contagion": 1}
    book = {"capital": 1, "premium": 20, "horizon": 1, "monitoring": "end", "measure": "deficit"}
    book["treaty"] = {"lines": ["ceded"], "annual_limit": 1.2e5, "premium": 0}
    sampler = sampler_of(book | {"claims": [{"kind": "exponential", "rate": 20}, ceded]}, "crude")
    assert sampler.facts.bound == pytest.approx(2.2e4, rel=0.3, abs=0)


def test_a_crude_deficit_is_not_trusted_if_its_pilot_can_have_missed_a_way_to_ruin():
    """The tenth reinstatement holds 0.091 of the deficit of 0.70, and no path shows it."""
    ceded = {"name": "ceded", "kind": "empirical", "rate": 1, "sizes": [1]}
    book = {"capital": 1, "premium": 82033, "horizon": 1, "monitoring": "end", "measure": "deficit"}
    book["treaty"] = {"lines": ["ceded"], "limit": 1, "reinstatements": [0] * 9 + [10], "premium": 82030}
    found = answer({"insurer": book | {"claims": [{"kind": "exponential", "rate": 3}, ceded]}}, "crude")
    assert not found.trusted and "pilot was too short" in found.flags


def test_a_crude_deficit_is_held_to_limits_that_show_a_missed_catastrophe():
    """The finite-time ruin formula gives the value, of which the catastrophe is 6%."""
    claims = [
        {"kind": "exponential", "rate": 10},
        {"kind": "pareto", "rate": 2e-6, "scale": 5000, "alpha": 2.5},
    ]
    book = {"capital": 4, "premium": 12, "horizon": 1, "measure": "deficit", "claims": claims}
    facts = sampler_of(book, "crude").facts
    assert 0.96 * 0.23633 < facts.lower < 0.23633 < facts.upper
