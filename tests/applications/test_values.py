"""Ruin probabilities and prices from specs, against values that bigjump did not produce."""

import json
import math
from pathlib import Path

import pytest
from scipy import special

from bigjump import InputError
from bigjump.spec import load_spec
from bigjump.tasks import draw, prepare
from tests.support.prices import MODELS, black_scholes_barrier, fourier_price
from tests.support.sampling import assert_estimates, enough_samples

# Each has its true value, that value's relative accuracy, and the method that gave it.
CASES = {case["name"]: case for case in json.loads(Path(__file__).with_name("cases.json").read_text("utf-8"))}
CRASHES = {"kind": "pareto", "side": "down", "rate": 0.3, "scale": 0.1, "alpha": 1.5}
MARKET = {"spot": 100, "interest": 0.05, "dividend": 0.02}


def samples(spec, precision, method="guided"):
    (cell,) = load_spec(spec | {"algorithms": {method: {}}}).cells
    return enough_samples(prepare(cell.problem, cell.method), precision)


def assert_value(spec, truth, precision, method="guided", accuracy=0.0):
    assert_estimates(samples(spec, precision, method), truth, precision, accuracy)


def asset_of(name, **changes):
    model, parameters = MODELS[name]
    return {"model": model, "parameters": parameters} | MARKET | changes


@pytest.mark.parametrize("name", CASES)
def test_known_values(name):
    case = CASES[name]
    # The rebounds would take millions of replicates to reach the other options' precision.
    precision = 0.01 if "insurer" in case["spec"] else 0.02 if "rebound" in name else 0.005
    assert_value(case["spec"], case["value"], precision, accuracy=case["accuracy"])


@pytest.mark.parametrize(
    "name",
    [
        "no-capital",
        "no-capital-no-loading",
        "stressed-tail",
        "rebate",
        "one-touch-at-hit",
        "merton",
        "nig",
        "cgmy",
    ],
)
def test_known_values_by_plain_monte_carlo(name):
    assert_value(CASES[name]["spec"], CASES[name]["value"], 0.02, "crude")


@pytest.mark.parametrize("method", ["guided", "crude"])
@pytest.mark.parametrize(
    ("book", "claims", "survived"),
    [
        ({"capital": 0.3, "premium": 0}, {"kind": "empirical", "sizes": [0.1]}, 3),
        (
            {"capital": 2 / 3, "premium": 1 / 3, "monitoring": "end"},
            {"kind": "empirical", "sizes": [1 / 3]},
            3,
        ),
        (
            {"capital": 100, "premium": 70, "monitoring": "end", "treaty": {"retention": 50, "premium": 20}},
            {"kind": "pareto", "alpha": 0.5, "scale": 50},
            3,
        ),
        ({"capital": 0, "premium": 0}, {"kind": "lomax", "alpha": 2.3}, 0),
        ({"capital": 0, "premium": 0, "monitoring": "end"}, {"kind": "lomax", "alpha": 2.3}, 0),
    ],
)
def test_ties(book, claims, survived, method):
    """A surplus of exactly 0 is no ruin, so ruin takes more than so many claims."""
    spec = {"insurer": book | {"horizon": 1, "claims": [claims | {"rate": 1.9}]}}
    assert_value(spec, special.pdtrc(survived, 1.9), 0.01, method)


@pytest.mark.parametrize(("capital", "price", "ruin"), [(0, 0.1, 0), (9, 0.3, 1), (10, 0.3, 0)])
def test_a_treaty_that_takes_every_claim_leaves_only_its_price(capital, price, ruin):
    book = {"capital": capital, "horizon": 10, "loading": 0.1, "claims": [{"kind": "exponential", "rate": 5}]}
    (cell,) = load_spec({"insurer": book | {"treaty": {"loading": price}}}).cells
    assert draw(prepare(cell.problem, cell.method), 1, 0, 10)[0].tolist() == [ruin] * 10


def test_the_closed_form_gives_the_published_price():
    assert black_scholes_barrier(**CASES["rebate"]["spec"]) == pytest.approx(
        CASES["rebate"]["value"], abs=5e-5
    )


@pytest.mark.parametrize("knock", ["down-in", "down-out", "up-in", "up-out"])
@pytest.mark.parametrize("payoff", ["call", "put"])
@pytest.mark.parametrize(
    ("strike", "interest", "method"), [(85, 0.08, "guided"), (115, -0.03, "guided"), (100, -0.03, "crude")]
)
def test_every_black_scholes_barrier_with_a_rebate(knock, payoff, strike, interest, method):
    option = {"payoff": payoff, "knock": knock, "strike": strike, "maturity": 1.5, "rebate": 3}
    spec = {
        "asset": asset_of("black-scholes", interest=interest),
        "option": option | {"barrier": 110 if "up" in knock else 90},
    }
    assert_value(spec, black_scholes_barrier(**spec), 0.005, method)


@pytest.mark.parametrize(
    ("payoff", "knock", "strike", "barrier"),
    [
        ("put", "down-in", 100, 30),
        ("call", "down-in", 130, 60),
        ("call", "up-in", 400, 110),
        ("call", "up-out", 100, 102),
        ("put", "up-out", 35, 105),
    ],
)
def test_far_barriers_and_strikes(payoff, knock, strike, barrier):
    option = {"payoff": payoff, "knock": knock, "strike": strike, "barrier": barrier, "maturity": 0.5}
    spec = {"asset": asset_of("black-scholes"), "option": option}
    assert_value(spec, black_scholes_barrier(**spec), 0.01)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("payoff", "side", "barrier"), [("call", "up", 125), ("put", "down", 85)])
def test_in_plus_out_is_the_vanilla(name, payoff, side, barrier):
    option = {"payoff": payoff, "strike": 102, "barrier": barrier, "maturity": 1}
    parts = [
        samples({"asset": asset_of(name), "option": option | {"knock": f"{side}-{way}"}}, 0.01)
        for way in ("in", "out")
    ]
    total, error = (
        sum(part.mean() for part in parts),
        math.sqrt(sum(part.var() / len(part) for part in parts)),
    )
    truth = fourier_price(asset_of(name), payoff, 102, 1)
    assert abs(total - truth) <= 4 * error <= 4 * 0.01 * truth


@pytest.mark.parametrize("name", [*MODELS, "crashes"])
def test_the_discounted_price_is_a_martingale(name):
    """A put that has knocked in, struck beyond any price, is worth the discounted strike less the asset."""
    asset = asset_of("kou", jumps=[CRASHES]) if name == "crashes" else asset_of(name)
    option = {"payoff": "put", "knock": "down-in", "strike": 1e4, "barrier": 100, "maturity": 1}
    puts = samples({"asset": asset, "option": option}, 2e-5, "crude")
    assert_estimates(1e4 * math.exp(-0.05) - puts, 100 * math.exp(-0.02), 0.003)


def test_a_breached_barrier():
    option = {"payoff": "call", "strike": 102, "barrier": 95, "maturity": 1, "rebate": 3}
    spec = {"asset": asset_of("nig"), "option": option | {"knock": "up-in"}}
    assert_value(spec, fourier_price(spec["asset"], "call", 102, 1), 0.01)
    assert samples(spec | {"option": option | {"knock": "up-out"}}, 0.01) == pytest.approx(3, rel=1e-6, abs=0)


def test_the_papers_algorithms_price_its_own_contract_and_refuse_others():
    option = {
        "payoff": "digital-call",
        "knock": "down-in",
        "strike": 101,
        "barrier": 85,
        "maturity": 1,
        "cash": 7,
    }
    spec = {"asset": asset_of("kou", jumps=[CRASHES]), "option": option}
    assert_value(spec, samples(spec, 0.005, "crude").mean(), 0.05, "sba", accuracy=4 * 0.005)
    with pytest.raises(InputError, match="use guided or crude"):
        samples(spec | {"option": option | {"knock": "down-out"}}, 0.05, "sba")
