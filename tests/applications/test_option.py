"""An option's spec as a problem: the log price's law, payments, sweeps, words and refusals."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate

from bigjump import InputError
from bigjump.spec import load_spec
from tests.support.prices import MODELS, risk_neutral_exponent

CRASHES = {"kind": "pareto", "side": "down", "rate": 0.05, "scale": 0.1, "alpha": 1.5}


def spec(name="cgmy", sweep=None, parameters=None, asset=None, **option):
    model, usual = MODELS[name]
    market = {
        "model": model,
        "spot": 100,
        "interest": 0.05,
        "dividend": 0.02,
        "parameters": usual | (parameters or {}),
    }
    contract = {"payoff": "put", "knock": "down-in", "strike": 100, "barrier": 70, "maturity": 0.5}
    return {"asset": market | (asset or {}), "option": contract | option, "sweep": sweep}


def cell(*given, **changes):
    (only,) = load_spec(spec(*given, **changes)).cells
    return only


def exponent(process, u):
    """log E exp(u X(1)), from nothing but what the engine is given."""
    total = process.mean * u + process.sigma**2 * u**2 / 2
    for measure, v in ((process.up, u), (process.down, -u)):
        kinks = np.log(measure.breaks()) if len(measure.breaks()) == 1 else None

        def integrand(log_x, measure=measure, v=v):
            x = math.exp(log_x)
            tail = float(measure.tail(x))
            return tail and v * x * math.expm1(v * x) * tail

        total += integrate.quad(integrand, -60, 60, points=kinks, epsabs=1e-12, epsrel=1e-12, limit=400)[0]
    return total


@pytest.mark.parametrize("name", MODELS)
def test_the_log_price_has_its_models_law_and_the_discounted_price_is_a_martingale(name):
    up, down = (cell(name, knock=knock).problem.process for knock in ("up-in", "down-in"))
    assert exponent(up, 1) == pytest.approx(0.05 - 0.02, abs=1e-10)
    assert exponent(down, 2) == pytest.approx(risk_neutral_exponent(spec(name)["asset"], -2).real, abs=1e-10)


def test_further_jumps_keep_the_martingale():
    further = [CRASHES, {"kind": "normal", "side": "both", "rate": 2, "scale": 0.05}]
    process = cell("kou", asset={"jumps": further}).problem.process
    assert exponent(process, -1) == pytest.approx(0.03, abs=1e-9)
    assert (process.up.tail_index, process.down.tail_index) == (1.5, math.inf)


@pytest.mark.parametrize("knock", ["up-in", "up-out", "down-in", "down-out"])
@pytest.mark.parametrize("payoff", ["call", "put", "digital-call", "digital-put"])
def test_the_payment_is_the_discounted_payoff_at_every_price(knock, payoff):
    found = cell(payoff=payoff, knock=knock, strike=90, barrier=130 if "up" in knock else 70)
    (payment,), x = found.problem.event.payments, np.linspace(-1, 1, 41)
    inside = (x > (payment.low or -np.inf)) & (x < (payment.high or np.inf))
    paid = inside * (payment.constant + payment.factor * np.exp(payment.power * x))
    gain = (found.wording.path(0, x) - 90) * (1 if "call" in payoff else -1)
    truth = math.exp(-0.025) * (gain > 0 if "digital" in payoff else np.maximum(gain, 0))
    np.testing.assert_allclose(paid, truth, atol=1e-12)
    assert found.wording.path(0, found.problem.event.level) == pytest.approx(
        found.wording.level, rel=1e-6, abs=0
    )


def test_a_fall_through_the_barrier_in_the_users_terms():
    wording = cell().wording
    assert wording.jump(math.log(2)) == pytest.approx(-0.5, rel=1e-6, abs=0)
    assert wording.question.startswith("The price of a down-and-in put with strike 100, barrier 70")


def test_breached_barriers_and_worthless_contracts_are_remarked_on():
    swept = load_spec(spec(sweep={"barrier": [90, 100, 110]}, knock="down-out", strike=85))
    assert [each.problem.event.level == 0 for each in swept.cells] == [False, True, True]
    worthless, breached = swept.description()[-2:]
    assert "before it is in the money" in worthless and worthless.endswith("(at barrier = 90)")
    assert "already breached" in breached and breached.endswith("(at barrier = 100; barrier = 110)")


def test_a_percentage_in_place_of_a_fraction_is_remarked_on():
    assert not cell("black-scholes").wording.remarks
    slipped = cell("black-scholes", parameters={"sigma": 20}, asset={"interest": 5, "dividend": 2})
    assert [remark.split()[0] for remark in slipped.wording.remarks] == ["interest", "dividend", "sigma"]


@pytest.mark.parametrize("key", ["alpha", "parameters.alpha", "asset.parameters.alpha"])
def test_a_models_parameter_is_swept_by_name_or_path(key):
    swept = load_spec(spec("nig", sweep={key: [0.9, 12]}, parameters={"beta": -0.5}))
    assert swept.cells[0].identity == cell("nig", parameters={"alpha": 0.9, "beta": -0.5}).identity


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (
            spec(parameters={"M": 1}),
            "asset.parameters.M = 1 must be greater than 1, or the price would have no mean",
        ),
        (spec(parameters={"Y": 2}), "asset.parameters.Y = 2 must be less than 2"),
        (spec(parameters={"Y": -900}), "Y = -900 give jumps too"),
        (spec(parameters={"G": None, "g": 5}), "did you mean G?"),
        (spec(parameters={"sigma": 0.1}), "the keys here are C, G, M and Y"),
        (spec(sweep={"C": [1, -1]}), "sweep.C = -1.0 must be greater than 0"),
        (spec("kou", parameters={"eta_up": 0.5}), "eta_up = 0.5 must be greater than 1"),
        (spec("kou", parameters={"p": 1.5}), "p = 1.5 must be at most 1"),
        (spec("merton", parameters={"jump_sigma": 50}), "jump_sigma = 50 give jumps too"),
        (spec("merton", parameters={"sigma": 0, "rate": 0}), "nothing is random"),
        (spec("nig", parameters={"beta": 14.5}), "beta = 14.5 must be less than alpha - 1 = 14"),
        (spec("nig", parameters={"beta": -15}), "beta = -15 must be greater than -alpha"),
        (spec("variance-gamma", parameters={"theta": 5}), "nu (theta + sigma^2 / 2) is 1.004"),
        (spec("black-scholes", asset={"sigma": 0.2}), "write parameters = {sigma = ...}"),
        (spec(asset={"model": "heston"}), 'asset.model = "heston" is not known'),
        (spec(asset={"interest": None}), "asset.interest is missing"),
        (spec(asset={"strike": 3}), "strike belongs under [option]"),
        (spec(asset={"jumps": [CRASHES | {"side": "both"}]}), "jumps.1 give the price no mean"),
        (spec(asset={"jumps": [{"kind": "exponential", "side": "up", "rate": 1}]}), "no mean"),
        (spec("kou", {"rate": [1]}, asset={"jumps": [CRASHES]}), "write parameters.rate or jumps.1.rate"),
        (spec(strike=None), "strike is missing"),
        (spec(payoff="cash"), "strike plays no part"),
        (spec(cash=5), "cash plays no part in a put"),
        (spec(paid="at-hit"), "only for a knock-in"),
        (spec(knock="down-and-in"), "did you mean down-in?"),
        (spec(maturity=0), "option.maturity = 0 must be greater than 0"),
        (spec() | {"option": None}, "option is missing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(given, expected):
    with pytest.raises(InputError) as caught:
        load_spec(given)
    assert expected in str(caught.value)


def test_no_model_needs_a_slow_import():
    code = f"""
import sys
from bigjump.spec import load_spec
for spec in {[spec(name) for name in MODELS]}:
    load_spec(spec).cells[0].problem.process.up.moment(2, 0, 1)
print([name for name in ("scipy.stats", "scipy.integrate", "scipy.optimize", "numba") if name in sys.modules])
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
