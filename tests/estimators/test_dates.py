"""`guided`, its path sampler and `crude` under dates, against values that none of them produced."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import special, stats

import bigjump
from bigjump.estimators import METHODS
from bigjump.spec import load_spec
from bigjump.tasks import draw, prepare
from tests.support import dated, dated_cases, known, oracles
from tests.support.prices import MODELS, black_scholes_barrier, fourier_price
from tests.support.sampling import answer, assert_estimates, assert_trusted, enough_samples, only_problem

SAMPLERS = {"guided": {"guided": {}}, "marks": {"guided": {"marks": True}}, "crude": {"crude": {}}}
EACH_SAMPLER = pytest.mark.parametrize("sampler", SAMPLERS)
SEEDS = 8  # of each kind of random case
# A Gaussian walk's mean overshoot, in steps' deviations.
CORRECTION = -special.zeta(0.5) / math.sqrt(2 * math.pi)

_TOO_RARE_FOR_CRUDE = 3e-3


def prepared(spec, sampler):
    (cell,) = load_spec(spec | {"algorithms": SAMPLERS[sampler]}).cells
    return prepare(cell.problem, cell.method)


def assert_gives(spec, sampler, truth, precision, accuracy=0.0):
    found = prepared(spec, sampler)
    assert not found.facts.caution
    assert_estimates(enough_samples(found, precision), truth, precision, accuracy + found.facts.bias)


def asset_of(name, **terms):
    model, parameters = MODELS[name]
    return {"model": model, "parameters": parameters, "spot": 100, "interest": 0.05} | terms


def brownian(level, monitoring, mean=0.0, horizon=1.0):
    event = {"kind": "ruin", "a": level, "horizon": horizon, "monitoring": monitoring}
    return {"process": {"sigma": 1.0, "mean": mean}, "event": event}


@pytest.mark.parametrize("case", known.cases("dated"), ids=lambda case: case.name)
def test_known_values(case):
    assert_trusted(answer(case.spec, precision=0.005), case.value, 0.005, case.accuracy)


@pytest.mark.parametrize(
    "case",
    [case for case in known.cases("dated") if case.spec["asset"]["model"] != "variance-gamma"],
    ids=lambda case: case.name,
)
def test_the_oracle_gives_the_known_values(case):
    """It needs a smooth density for one step, which variance gamma lacks over a week."""
    assert dated.option_price(**case.spec, width=5.0, cells=2**14) == pytest.approx(
        case.value, rel=1e-3, abs=0
    )


@cache
def random_case(kind, seed):
    return kind(seed)


@EACH_SAMPLER
@pytest.mark.parametrize("kind", dated_cases.KINDS, ids=lambda kind: kind.__name__)
def test_random_cases(kind, sampler):
    least = _TOO_RARE_FOR_CRUDE if sampler == "crude" else 1e-9
    cases = [case for case in (random_case(kind, seed) for seed in range(SEEDS)) if case.value > least]
    assert len(cases) >= SEEDS / 2
    for case in cases:
        samples = draw(prepared(case.spec, sampler), 1, 0, 10_000)[0]
        if samples.min() == samples.max():  # the answer is certain, or by the rule of three nearly so
            assert samples[0] == pytest.approx(case.value, rel=case.accuracy + 3e-4, abs=0), case
        else:
            assert_gives(
                case.spec, sampler, case.value, 0.01 if sampler == "guided" else 0.025, case.accuracy
            )


@pytest.mark.parametrize("sampler", ["guided", "marks"])
@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        (dated_cases.contract, 49),
        (dated_cases.insurer, 24),
        (dated_cases.process, 42),
        (dated_cases.insurer, 43),
    ],
    ids=["tilted jumps after the crossing", "of claims", "under a cap", "a listed date at a window's end"],
)
def test_nothing_is_lost_between_stretches(kind, seed, sampler):
    case = random_case(kind, seed)
    assert_gives(case.spec, sampler, case.value, 0.005, case.accuracy)


@EACH_SAMPLER
@pytest.mark.parametrize("count", [400, 10**6, 10**12])
def test_many_dates_move_the_level_by_the_mean_overshoot(count, sampler):
    truth = oracles.brownian_crossing(1.0 + CORRECTION / math.sqrt(count), 0.2, 1.0)
    assert_gives(brownian(1.0, count, 0.2), sampler, truth, 0.003, 1 / count)


@EACH_SAMPLER
@pytest.mark.parametrize("count", [1, 7, 300])
@pytest.mark.parametrize("jumps", ["merton", "nig"])
def test_a_symmetric_walk_stays_below_its_start_as_sparre_andersen_says(jumps, count, sampler):
    """Whatever the law of its steps, with the chance C(2m, m) / 4^m. The dividend takes away the drift."""
    parameters = {
        "merton": {"sigma": 0.1, "rate": 20, "jump_mean": 0, "jump_sigma": 0.1},
        "nig": {"alpha": 10, "beta": 0, "delta": 0.5},
    }
    convexity = {"merton": 0.005 + 20 * math.expm1(0.005), "nig": 0.5 * (10 - math.sqrt(99))}
    asset = asset_of(jumps, parameters=parameters[jumps], interest=0, dividend=-convexity[jumps])
    option = {"payoff": "cash", "knock": "up-out", "barrier": 100, "maturity": 1, "monitoring": count}
    precision = 0.05 if (jumps, count) == ("nig", 300) else 0.02
    assert_gives(
        {"asset": asset, "option": option}, sampler, stats.binom.pmf(count, 2 * count, 0.5), precision
    )


@pytest.mark.parametrize("sampler", ["guided", "marks"])
class TestYearEndsForEver:
    @staticmethod
    def book(capital, premium, claims):
        terms = {"capital": capital, "premium": premium, "horizon": math.inf, "monitoring": {"every": 1}}
        return {"insurer": terms | {"claims": [claims]}}

    @pytest.mark.parametrize("capital", [0, 3, 12])
    def test_whole_claims_with_ties(self, capital, sampler):
        truth = dated.lattice_ruin(capital, 3, 1.0, [1, 3], range(1, 300)).sum()
        claims = {"kind": "empirical", "rate": 1.0, "sizes": [1, 3]}
        assert_gives(self.book(capital, 3, claims), sampler, truth, 0.005)

    def test_no_capital_by_spitzers_identity(self, sampler):
        years, counts = np.arange(1, 600)[:, None], np.arange(1, 900)
        in_deficit = np.sum(stats.poisson.pmf(counts, years) * special.gammaincc(counts, 1.5 * years), axis=1)
        truth = -math.expm1(-np.sum(in_deficit / years[:, 0]))
        assert_gives(
            self.book(0, 1.5, {"kind": "exponential", "rate": 1.0, "scale": 1.0}), sampler, truth, 0.005
        )

    def test_a_power_tail_far_out(self, sampler):
        """One claim decides, and the chance is its integrated tail over the margin."""
        claims = {"kind": "lomax", "rate": 1.0, "alpha": 3.0}
        assert_gives(self.book(1e7, 1.0, claims), sampler, 1e-14 / 2 / 0.5, 0.01, 1e-4)


@pytest.mark.parametrize(
    ("sampler", "level", "mean"),
    [("guided", 30.0, 0.0), ("guided", -10.0, -20.0), ("marks", -10.0, -20.0), ("crude", -1.0, -1.0)],
)
def test_the_chance_that_the_end_point_is_high(sampler, level, mean):
    truth = special.ndtr((2 * mean - level) / math.sqrt(2))
    assert_gives(brownian(level, "end", mean, 2.0), sampler, truth, 0.01)


@pytest.mark.parametrize("spot", [89, 79])
def test_a_knock_out_that_starts_far_beyond_its_barrier_has_a_bound_near_its_price(spot):
    """With two dates, it must be back by the first, and then a plain digital is left."""
    asset = {"model": "black-scholes", "spot": spot, "interest": 0.03125, "parameters": {"sigma": 0.25}}
    option = {"payoff": "cash", "knock": "down-out", "barrier": 90, "maturity": 1, "monitoring": [0.004, 1]}
    gap, first, rest = math.log(90 / spot), 0.25 * math.sqrt(0.004), 0.25 * math.sqrt(0.996)
    z = np.linspace(gap / first, gap / first + 8, 20_001)
    truth = math.exp(-0.03125) * np.trapezoid(stats.norm.pdf(z) * stats.norm.cdf((z * first - gap) / rest), z)
    sampler = prepare(only_problem({"asset": asset, "option": option}), METHODS["guided"]())
    assert_estimates(draw(sampler, 1, 0, 4096)[0], truth, 0.02)
    assert sampler.facts.bound < 10 * truth


def test_an_end_point_on_the_level_reaches_it():
    process = {"mean": 0.3, "jumps": [{"kind": "empirical", "side": "up", "rate": 3.0, "sizes": [0.1]}]}
    spec = {"process": process, "event": {"kind": "ruin", "a": 0.8, "monitoring": "end"}}
    assert_trusted(answer(spec, precision=0.005), stats.poisson.sf(7, 3), 0.005)


@EACH_SAMPLER
@pytest.mark.parametrize(("payoff", "strike"), [("call", 100), ("put", 80), ("call", 60)])
@pytest.mark.parametrize("name", ["black-scholes", "kou", "variance-gamma"])
def test_plain_options(name, payoff, strike, sampler):
    spec = {"asset": asset_of(name), "option": {"payoff": payoff, "strike": strike, "maturity": 1}}
    assert_gives(spec, sampler, fourier_price(asset_of(name), payoff, strike, 1), 0.01)


def test_plain_cash_is_a_bond():
    found = answer({"asset": asset_of("nig"), "option": {"payoff": "cash", "cash": 7, "maturity": 2}})
    assert (found.mean, found.std_error) == pytest.approx((7 * math.exp(-0.1), 0), rel=1e-12, abs=0)


@EACH_SAMPLER
def test_a_rebate_at_expiry_is_a_cash_knock_in(sampler):
    asset = asset_of("black-scholes", interest=0.3)
    option = {"payoff": "call", "knock": "down-out", "strike": 100, "barrier": 95, "maturity": 2}
    hit = oracles.brownian_crossing(-math.log(0.95) / 0.25, -(0.3 - 0.25**2 / 2) / 0.25, 2)
    truth = black_scholes_barrier(asset, option) + 50 * math.exp(-0.6) * hit
    deferred = option | {"rebate": 50, "rebate_paid": "at-expiry"}
    assert_gives({"asset": asset, "option": deferred}, sampler, truth, 0.005)


@pytest.mark.parametrize(
    ("name", "barrier", "count", "cutoff"),
    [("variance-gamma", 100, 4, 0.1), ("cgmy, finite variation", 99, 12, 0.03), ("nig", 101, 50, 0.03)],
)
def test_crude_states_no_less_bias_than_a_coarse_cutoff_has(name, barrier, count, cutoff):
    option = {"payoff": "cash", "knock": "down-out", "barrier": barrier, "maturity": 0.5, "monitoring": count}
    spec = {"asset": asset_of(name), "option": option}
    sampler = prepare(only_problem(spec), METHODS["crude"](cutoff=cutoff))
    ratios = draw(sampler, 1, 0, 400_000)[0] / dated.option_price(**spec, width=3.0, cells=2**17)
    assert 4 * ratios.std() / math.sqrt(len(ratios)) < abs(ratios.mean() - 1) < sampler.facts.bias


def test_crude_screens_by_big_jumps_that_fall_between_dates():
    claims = {"kind": "lomax", "rate": 2.0, "alpha": 1.5}
    spec = {
        "insurer": {"capital": 300, "premium": 5, "horizon": 2, "monitoring": [0.5, 1], "claims": [claims]}
    }
    assert prepared(spec, "crude").model.model.needed > 0
    truth = dated.smooth_ruin(300, 5, 2.0, lambda x: (1 + x) ** -1.5, [0.5, 1]).sum()
    assert_gives(spec, "crude", truth, 0.03, 1e-3)


def test_paths_cross_on_dates_with_the_right_chances():
    times = [0.5, 0.6, 2.0, 2.1]
    claims = {"kind": "lomax", "rate": 2.0, "alpha": 2.5}
    spec = {"insurer": {"capital": 2, "premium": 3, "horizon": 3, "monitoring": times, "claims": [claims]}}
    paths, truth = (
        bigjump.paths(spec, count=3000),
        dated.smooth_ruin(2, 3, 2.0, lambda x: (1 + x) ** -2.5, times),
    )
    weight, seen = paths["weight"].values, paths["time"].values
    assert set(seen) == set(times)
    for time, chance in zip(times, truth / truth.sum(), strict=True):
        error = np.std(weight * ((seen == time) - chance)) / math.sqrt(len(seen))
        assert abs(np.mean(weight * (seen == time)) - chance) < 4 * error < 0.06
    assert np.allclose(paths["overshoot"], -paths["final"], atol=1e-12)
    early = paths["path_time"].values < seen[:, None] - 0.2
    assert (
        paths["path_value"].values[early] < 0
    ).any()  # a deficit that is made good between dates is no ruin


@pytest.mark.parametrize("spot", [90, 95, 100])
def test_the_gap_past_a_dated_barrier_is_that_on_the_date(spot):
    option = {"payoff": "cash", "knock": "down-in", "barrier": 95, "maturity": 1, "monitoring": 4}
    paths = bigjump.paths({"asset": asset_of("kou", spot=spot), "option": option}, count=200)
    assert set(paths["time"].values) == {0.25, 0.5, 0.75, 1.0}
    assert (paths["overshoot"] > 0).all()
    assert np.allclose(paths["overshoot"], 95 - paths["final"], atol=1e-9)


def test_solving_for_a_dated_barrier_and_for_a_number_of_dates():
    asset = asset_of("kou")
    option = {"payoff": "cash", "knock": "down-in", "barrier": 90, "maturity": 1, "monitoring": 4}
    spec, price = {"asset": asset, "option": option, "precision": 0.003}, dated.option_price(asset, option)
    barrier, count = (
        bigjump.solve(spec, key=key, price=price, workers=1) for key in ("barrier", "monitoring")
    )
    assert barrier["trusted"].item()
    assert barrier["value"].item() == pytest.approx(90, rel=0.004, abs=0)
    assert count["value"].item() == 4


def test_a_short_path_with_countless_tiny_jumps_comes_to_an_end():
    """Fewer than eight jumps before the date are larger than those of the table's last piece, which has 1e13."""
    asset = asset_of("cgmy", parameters={"C": 2.5, "G": 50, "M": 50, "Y": -1e-13})
    option = {"payoff": "cash", "knock": "down-in", "barrier": 99, "maturity": 1, "monitoring": [0.01]}
    paths = bigjump.paths({"asset": asset, "option": option}, count=20)
    assert (paths["time"] == 0.01).all()
