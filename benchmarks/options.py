"""CPU seconds to price barrier options to 1% and 0.1%: `guided`, `crude`, and QuantLib's Monte Carlo barrier engine.

    python -m benchmarks.options

Each is run for about a second, and its variance gives the time for the two precisions. bigjump's times include
preparing the cell, but not compiling. QuantLib's engine takes only Black-Scholes. It is given its best setting, one
time step with its Brownian-bridge test of the barrier, which is exact for continuous monitoring with no rebate.
"""

import math
import time
from typing import Any, NamedTuple

from bigjump.spec import load_spec
from bigjump.tasks import draw, prepare
from tests.support.prices import MODELS, black_scholes_barrier

SECONDS = 1.0
PRECISIONS = (0.01, 0.001)
LEAST_REPLICATES = 1024
LEAST_HITS = 30  # with fewer, a variance says nothing
MATURITY_DAYS = 180  # of a year of 360

CONTRACTS = [
    ("black-scholes", "call", "down-out", 100, 90),
    ("black-scholes", "put", "down-in", 100, 70),
    ("black-scholes", "put", "down-in", 100, 50),
    ("black-scholes", "call", "down-in", 100, 65),
    ("merton", "call", "down-out", 100, 90),
    ("kou", "call", "up-in", 100, 150),
    ("variance-gamma", "put", "down-in", 100, 50),
    ("nig", "call", "down-in", 100, 70),
    ("cgmy", "put", "down-in", 60, 40),
]


class Timing(NamedTuple):
    price: float
    error: float  # relative, as measured
    seconds: float
    preparation: float = 0.0

    def to(self, precision: float) -> float:
        return self.preparation + self.seconds * (self.error / precision) ** 2


def spec_of(name: str, payoff: str, knock: str, strike: float, barrier: float) -> dict[str, Any]:
    model, parameters = MODELS[name]
    option = {"payoff": payoff, "knock": knock, "strike": strike, "barrier": barrier}
    return {
        "asset": {"model": model, "spot": 100, "interest": 0.05, "dividend": 0.02, "parameters": parameters},
        "option": option | {"maturity": MATURITY_DAYS / 360},
    }


def bigjump_timing(spec: dict[str, Any], method: str) -> Timing | None:
    (cell,) = load_spec(spec | {"algorithms": {method: {}}}).cells
    trial = draw(prepare(cell.problem, cell.method), 0, 0, LEAST_REPLICATES)[1]
    began = time.thread_time()
    sampler = prepare(cell.problem, cell.method)
    preparation = time.thread_time() - began
    samples, seconds = draw(sampler, 1, 0, LEAST_REPLICATES * math.ceil(SECONDS / trial))
    if (samples != 0).sum() < LEAST_HITS:
        return None
    price = float(samples.mean())
    return Timing(price, float(samples.std()) / price / math.sqrt(len(samples)), seconds, preparation)


def quantlib_timing(spec: dict[str, Any]) -> Timing | None:
    import QuantLib as ql

    asset, terms = spec["asset"], spec["option"]
    today, days = ql.Settings.instance().evaluationDate, ql.Actual360()
    curves = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, asset[key], days))
        for key in ("dividend", "interest")
    )
    volatility = ql.BlackConstantVol(today, ql.NullCalendar(), asset["parameters"]["sigma"], days)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(asset["spot"])), *curves, ql.BlackVolTermStructureHandle(volatility)
    )
    option = ql.BarrierOption(
        getattr(ql.Barrier, terms["knock"].title().replace("-", "")),
        terms["barrier"],
        0.0,
        ql.PlainVanillaPayoff(getattr(ql.Option, terms["payoff"].title()), terms["strike"]),
        ql.EuropeanExercise(today + MATURITY_DAYS),
    )
    option.setPricingEngine(
        ql.MCBarrierEngine(process, "pseudorandom", timeSteps=1, requiredSamples=10**6, seed=1)
    )
    began = time.thread_time()
    price = option.NPV()
    seconds = time.thread_time() - began
    if not price or option.errorEstimate() / price > LEAST_HITS**-0.5:
        return None
    return Timing(price, option.errorEstimate() / price, seconds)


def two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"


def main() -> None:
    print(
        "| model | contract | method | price | off by (standard errors) | s to 1% | s to 0.1% | over guided |"
    )
    print("|---" * 8 + "|")
    for name, payoff, knock, strike, barrier in CONTRACTS:
        spec = spec_of(name, payoff, knock, strike, barrier)
        timings = {method: bigjump_timing(spec, method) for method in ("guided", "crude")}
        guided = timings["guided"]
        assert guided, "guided had no hits"
        # Without a closed form, the others are set beside guided.
        truth, doubt = guided.price, guided.price * guided.error
        if name == "black-scholes":
            timings["QuantLib"], truth, doubt = quantlib_timing(spec), black_scholes_barrier(**spec), 0.0
        for method, timing in timings.items():
            row = ["too few hits", "", "", "", ""]
            if timing:
                off = (timing.price - truth) / math.hypot(timing.price * timing.error, doubt)
                times = (two_digits(timing.to(precision)) for precision in PRECISIONS)
                ratio = timing.to(PRECISIONS[-1]) / guided.to(PRECISIONS[-1])
                row = [f"{timing.price:.5g}", f"{off:+.1f}", *times, two_digits(ratio)]
            print(
                f"| {name} | {knock} {payoff} {strike}, barrier {barrier} | {method} | {' | '.join(row)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
