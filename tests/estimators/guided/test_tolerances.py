"""Specs in which something huge or tiny has no bearing on the answer, and must not set a tolerance."""

import math

import pytest
from scipy import special, stats

from bigjump.estimators import METHODS
from bigjump.tasks import prepare
from tests.support import known
from tests.support.oracles import exponential_ruin
from tests.support.sampling import answer, assert_trusted, only_problem

GAMMA = {"kind": "tempered", "weight": 0.05, "beta": 0, "decay": 100}


def atom(size, rate, side="up"):
    return {"kind": "empirical", "side": side, "rate": rate, "sizes": [size]}


def reaches(level, mean, *jumps, **event):
    return {"process": {"mean": mean, "jumps": list(jumps)}, "event": {"kind": "ruin", "a": level} | event}


@pytest.mark.parametrize("case", known.cases("tolerances"), ids=lambda case: case.name)
def test_known_values(case):
    assert_trusted(answer(case.spec, precision=0.002), case.value, 0.002, case.accuracy)


@pytest.mark.parametrize("name", ["far-atom-limit", "lost-drift-xi-arange", "lognormal-with-limit-refused"])
def test_crude_shares_none_of_the_faults(name):
    (case,) = (case for case in known.cases("tolerances") if case.name == name)
    assert_trusted(answer(case.spec, "crude", replicates=100_000), case.value, 0.02)


@pytest.mark.parametrize("weight", [0.002, 0.2, 0.6])
def test_tiny_rises_carry_a_path_over_a_level_that_its_atoms_reach(weight):
    """There are too many atoms to count one by one, and the gamma part stays in (0, 1)."""
    atoms = {"kind": "empirical", "side": "up", "rate": 20.0, "sizes": list(range(1, 15))}
    atoms["counts"] = [1e6] + [1] * 13
    mean = 20 * (1e6 + 104) / (1e6 + 13) + weight / 100
    found = answer(reaches(30, mean, atoms, GAMMA | {"side": "up", "weight": weight}), precision=0.004)
    assert_trusted(found, stats.poisson.sf(29, 20), 0.004, 3e-3)  # the rare, larger atoms add 0.2%


def test_tiny_drops_keep_a_path_under_a_level_that_its_atoms_reach():
    found = answer(reaches(8, 2 - 0.0005, atom(1, 2), GAMMA | {"side": "down"}), precision=0.004)
    assert_trusted(found, stats.poisson.sf(8, 2), 0.004)


@pytest.mark.parametrize("method", ["guided", "crude"])
def test_a_tie_that_tiny_jumps_of_both_signs_decide_is_flagged(method):
    found = answer(reaches(1, 2, atom(1, 2), GAMMA | {"side": "both"}), method, replicates=2000)
    assert not found.trusted
    assert "exactly on a limit" in found.flags


def test_a_level_just_beyond_an_atom_is_left_to_the_tiny_jumps():
    gap, gamma = 1e-8, GAMMA | {"side": "up", "weight": 0.2}
    truth = stats.poisson.pmf(3, 0.1) * special.gammaincc(0.2, 100 * gap) + stats.poisson.sf(3, 0.1)
    assert_trusted(answer(reaches(3 + gap, 0.102, atom(1, 0.1), gamma), precision=0.002), truth, 0.002)


def test_a_drift_that_is_lost_in_the_rounding_of_the_mean_is_flagged():
    jumps = {"kind": "lomax", "side": "up", "rate": 1.0, "alpha": 1 + 2.0**-50}
    found = answer(reaches(20, 2.0**50 - 3, jumps), replicates=2000)
    assert not found.trusted
    assert "rounding" in found.flags


def test_huge_means_that_cancel_leave_the_drift_alone():
    def chance(alpha):
        jumps = {"kind": "lomax", "side": "both", "rate": 1.0, "alpha": alpha}
        return answer(reaches(5, 3.0, jumps), precision=0.004)

    near, nearer = chance(1 + 1e-5), chance(1 + 2.0**-52)
    assert_trusted(nearer, near.mean, 0.004, 4 * near.std_error / near.mean)


def test_an_option_keeps_its_drift_beside_crashes_with_a_huge_mean():
    """A call struck at nearly 0 is worth the spot."""
    crashes = {"kind": "lomax", "side": "down", "rate": 0.5, "alpha": 1 + 2.0**-50}
    asset = {"model": "black-scholes", "spot": 100, "interest": 0.05, "parameters": {"sigma": 0.2}}
    option = {"payoff": "call", "knock": "down-in", "barrier": 100, "strike": 1e-9, "maturity": 1}
    assert_trusted(
        answer({"asset": asset | {"jumps": [crashes]}, "option": option}, precision=0.002), 100, 0.002, 1e-9
    )


def test_a_tiny_loading_keeps_its_digits():
    claims = {"kind": "exponential", "rate": 1 / 3, "scale": 1.0}
    book = {"capital": 3e9, "horizon": math.inf, "loading": 1e-9, "claims": [claims]}
    assert_trusted(
        answer({"insurer": book}, precision=0.005), exponential_ruin(3e9, 1 + 1e-9, math.inf), 0.005
    )


def test_a_loading_on_a_huge_cession_does_not_swallow_the_net_premium():
    """With equal loadings, the insurer keeps that loading on what it retains."""
    claims = {"kind": "genpareto", "rate": 1.0, "xi": 1 - 2.0**-50, "beta": 1.0}
    book = {"capital": 0, "horizon": math.inf, "loading": 0.25, "claims": [claims]}
    found = answer({"insurer": book | {"treaty": {"retention": 10, "loading": 0.25}}}, precision=0.004)
    assert_trusted(found, 0.8, 0.004)


@pytest.mark.parametrize(
    ("jumps", "chance"),
    [
        ({"kind": "lomax", "alpha": 2.0, "scale": 1e18}, 2e-18),
        ({"kind": "exponential", "scale": 1e18}, 1e-18),
        ({"kind": "empirical", "sizes": [1.5, 9.0], "counts": [1e-18, 1]}, 1e-18),
        (
            {"kind": "tempered", "beta": -20.0, "decay": 1.0},
            special.gammainc(20, 2) - special.gammainc(20, 1),
        ),
    ],
    ids=lambda each: each["kind"] if isinstance(each, dict) else "",
)
def test_the_few_jumps_under_a_cap_keep_their_digits(jumps, chance):
    """Exactly one jump, between the level and the cap. The process has no drift."""
    strength = {"weight": 1 / math.gamma(20)} if jumps["kind"] == "tempered" else {"rate": 1.0}
    mean = {"empirical": 9.0, "tempered": 20.0}.get(jumps["kind"])
    jumps = jumps | strength | {"side": "up"}
    if mean:
        assert_trusted(answer(reaches(1, mean, jumps, b=2)), chance / math.e, 0.01, 1e-6)
    else:  # a mean of 1e18 cannot say that there is no drift, but one of the same law downward can
        found = answer(reaches(1, 0.0, jumps | {"side": "both"}, b=2, horizon=1e-6))
        assert_trusted(found, 1e-6 * chance, 0.01, 1e-5)


@pytest.mark.parametrize("scale", [1e-40, 1e40])
def test_a_mean_is_found_in_any_unit(scale):
    claims = {"kind": "lomax", "rate": 1.0, "alpha": 1.5, "scale": scale}
    book = {"capital": 0, "horizon": math.inf, "premium": 4 * scale, "claims": [claims]}
    assert_trusted(answer({"insurer": book}, precision=0.005), 0.5, 0.005)


@pytest.mark.parametrize("beta", [-1e-12, -1e-3])
def test_finitely_many_jumps_that_are_nearly_all_tiny(beta):
    jumps = {"kind": "tempered", "side": "up", "weight": 1.0, "beta": beta, "decay": 1.0}
    found = answer(reaches(3, special.gamma(1 - beta), jumps), precision=0.005)
    assert_trusted(found, math.exp(-3), 0.005, 2e-3)  # it is a gamma process, but for beta


def test_a_negligible_line_of_many_atoms_leaves_the_common_ones_counted():
    far = {"kind": "empirical", "side": "down", "rate": 1e-26, "sizes": [3e5 + k**0.5 for k in range(30)]}
    spec = reaches(3000, 0.0, atom(1, 5e5, "both"), far)
    assert_trusted(answer(spec), 2 * special.ndtr(-3), 0.03)
    assert prepare(only_problem(spec), METHODS["guided"]()).facts.cost < 1e4


@pytest.mark.parametrize("index", [0.8, 1.2])
def test_a_crash_that_takes_the_whole_price_may_have_any_size(index):
    def price(size):
        crashes = {"kind": "empirical", "side": "down", "rate": 0.02, "sizes": [size]}
        model = {"model": "cgmy", "parameters": {"C": 0.05, "G": 5, "M": 15, "Y": index}, "jumps": [crashes]}
        option = {"payoff": "call", "knock": "down-out", "strike": 100, "barrier": 80, "maturity": 1}
        return answer({"asset": model | {"spot": 100, "interest": 0.05}, "option": option}, precision=0.005)

    near = price(50.0)
    assert_trusted(price(1e18), near.mean, 0.005, 4 * near.std_error / near.mean)


@pytest.mark.parametrize(("dates", "horizon"), [([0.2, 0.9], 0.9), ([0.1, 0.3], 0.7)])
def test_no_listed_date_is_lost_in_rounding(dates, horizon):
    normal = stats.multivariate_normal(cov=[[dates[0], dates[0]], dates], seed=0)
    spec = {
        "process": {"sigma": 1},
        "event": {"kind": "ruin", "a": 1, "horizon": horizon, "monitoring": dates},
    }
    assert_trusted(answer(spec, precision=0.005), 1 - normal.cdf([1, 1]), 0.005, 1e-3)


def test_claims_too_small_for_a_float_cannot_silently_spare_an_insurer_with_nothing():
    claims = {"kind": "gamma", "rate": 1, "shape": 0.001, "scale": 1}
    found = answer(
        {"insurer": {"capital": 0, "premium": 0, "horizon": 1, "claims": [claims]}}, replicates=2000
    )
    assert not found.trusted
    assert "exactly on a limit" in found.flags


def ends_above(level, *jumps, mean=0.0, sigma=0.0, **event):
    spec = reaches(level, mean, *jumps, monitoring="end", **event)
    spec["process"]["sigma"] = sigma
    return spec


@pytest.mark.parametrize(
    ("level", "weight", "horizon"), [(0, 1e-24, 1), (0, 1e33, 1), (-2.2e-16, 1, 1), (1, 1, 1e24)]
)
def test_the_paths_own_spread_sets_the_scale_where_the_limits_do_not(level, weight, horizon):
    """A stable process with only rises is positive with the chance 1 - 1 / alpha."""
    jumps = {"kind": "stable", "side": "up", "alpha": 1.5, "weight": weight}
    assert_trusted(answer(ends_above(level, jumps, horizon=horizon), replicates=40_000), 1 / 3, 0.01)


def test_a_limit_of_zero_lets_a_rounding_drift_be_none():
    drops = {"kind": "exponential", "side": "down", "rate": 3, "scale": 0.7}
    assert_trusted(answer(ends_above(0, drops, mean=-2.1)), math.exp(-3), 0.01, 1e-9)


def test_a_brownian_part_below_rounding_is_flagged_at_a_tie():
    assert "too small" in answer(ends_above(0.3, atom(0.1, 2), mean=0.2, sigma=1e-17), replicates=2000).flags


def test_far_jumps_both_ways_leave_the_mean_of_the_others():
    def chance(size):
        rises = {"kind": "exponential", "side": "up", "rate": 1}
        return answer(reaches(2, 0.0, rises, atom(size, 0.01, "both")), precision=0.005)

    near = chance(1e6)
    assert_trusted(chance(1e18), near.mean, 0.005, 4 * near.std_error / near.mean)


def test_a_far_atom_does_not_widen_the_tie_at_a_capital_of_zero():
    """Spitzer's series gives the value."""
    claims = [{"kind": "exponential", "rate": 1}, {"kind": "empirical", "rate": 1e-20, "sizes": [1e9]}]
    book = {"capital": 0, "premium": 1.5, "horizon": math.inf, "monitoring": {"every": 1}, "claims": claims}
    assert_trusted(answer({"insurer": book}, precision=0.005), 0.525657, 0.005)


def test_endless_dates_do_not_turn_a_real_excess_into_a_tie():
    def chance(horizon):
        claims = [{"kind": "empirical", "rate": 1e-3, "sizes": [1.1e7]}]
        book = {"capital": 9_999_999, "premium": 1e6, "monitoring": {"every": 1}, "claims": claims}
        return answer({"insurer": book | {"horizon": horizon}}, precision=0.005)

    near = chance(1e3)
    assert near.mean > 0.99e-3  # one claim in the first year is ruin, by 1
    assert_trusted(chance(math.inf), near.mean, 0.005, 4 * near.std_error / near.mean)


def test_a_strike_at_the_spot_takes_no_scale_from_far_crashes():
    def price(size):
        rises = {"kind": "tempered", "side": "up", "weight": 0.5, "beta": 0.5, "decay": 3}
        asset = {"model": "black-scholes", "spot": 100, "interest": 0.05, "parameters": {"sigma": 0.1}}
        option = {"payoff": "digital-call", "strike": 100, "maturity": 1}
        return answer({"asset": asset | {"jumps": [rises, atom(size, 0.02, "down")]}, "option": option})

    near = price(50.0)
    assert_trusted(price(1e16), near.mean, 0.02, 4 * near.std_error / near.mean)


@pytest.mark.parametrize(("level", "least"), [(-2.2e-16, 3), (0, 3), (2.2e-16, 4)])
def test_a_limit_within_rounding_of_zero_keeps_its_side_of_a_tie(level, least):
    assert_trusted(answer(ends_above(level, atom(0.7, 3))), stats.poisson.sf(least - 1, 3), 0.02)


def test_a_way_back_that_the_barriers_drift_makes_up_keeps_its_ties():
    """In floating point, 0.7 x 3 is not 2.1. Sums of Skellam laws give the value."""
    event = {"kind": "barrier", "a": 0.35, "b": 2.1, "c": 0.7, "horizon": 3, "monitoring": 3}
    spec = {"process": {"jumps": [atom(0.7, 1, "both")]}, "event": event}
    assert_trusted(answer(spec, precision=0.01), 0.0545663, 0.01)


def gammas(rises, drops, **event):
    """Two gamma processes, each given as a weight and a decay, with no drift between their jumps."""
    sides = {"up": rises, "down": drops}
    jumps = [
        GAMMA | {"side": side, "weight": weight, "decay": decay} for side, (weight, decay) in sides.items()
    ]
    return reaches(0, rises[0] / rises[1] - drops[0] / drops[1], *jumps, **event)


def test_variance_gamma_with_no_drift_ends_above_zero_as_a_beta_law_says():
    found = answer(gammas((5, 37), (5, 18), monitoring="end"), precision=0.01)
    assert_trusted(found, stats.beta.sf(37 / 55, 5, 5), 0.01)


@pytest.mark.parametrize(
    "spec",
    [
        gammas((5, 37), (5, 18), monitoring="end", horizon=1 / 252),
        gammas((1, 2), (2, 2), monitoring=252),
        gammas((1, 2), (6, 2), monitoring=252),
        reaches(
            -0.01, -1, GAMMA | {"side": "both", "weight": 1}, horizon=math.inf, monitoring={"every": 0.01}
        ),
    ],
)
def test_jumps_below_rounding_that_decide_a_tie_at_a_date_are_flagged(spec):
    assert "exactly on a limit" in answer(spec, replicates=1000).flags


def test_a_nig_call_whose_expected_price_is_barely_finite_is_worth_its_put():
    """The put's value is an integral of SciPy's density."""
    asset = {
        "model": "nig",
        "spot": 100,
        "interest": 0,
        "parameters": {"alpha": 5, "beta": 3.98, "delta": 0.3},
    }
    option = {"payoff": "call", "strike": 100, "maturity": 1}
    assert_trusted(answer({"asset": asset, "option": option}, precision=0.005), 34.27506, 0.005)


def test_a_narrow_law_of_huge_and_negligible_jumps_changes_no_price():
    def price(*jumps):
        asset = {"model": "cgmy", "spot": 1, "interest": 0, "dividend": 0.0032325, "jumps": list(jumps)}
        asset["parameters"] = {"C": 0.048638, "G": 0.015927, "M": 1.6358, "Y": 0.058542}
        option = {"payoff": "digital-call", "knock": "down-out", "barrier": 0.92979, "strike": 0.92979}
        return answer({"asset": asset, "option": option | {"maturity": 1}})

    far = {
        "kind": "genpareto",
        "side": "down",
        "rate": 4e-20,
        "threshold": 1.8555e18,
        "xi": -1,
        "beta": 1.1587e17,
    }
    near = price()
    assert_trusted(price(far), near.mean, 0.01, 4 * near.std_error / near.mean)
