"""The errors and the costs of `bigjump sensitivity`, against closed forms and transforms.

python -m benchmarks.sensitivity greeks
python -m benchmarks.sensitivity coverage [SEEDS]    with the samplers
python -m benchmarks.sensitivity design [SEEDS]      with the formula plus normal noise in their place, which is quick
python -m benchmarks.sensitivity bends [SEEDS]       likewise, beside stairs, lumps, cusps and dates
"""

import json
import math
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import bigjump
from tests.support import bends
from tests.support.derivatives import noisy_finding, surroundings
from tests.support.prices import black_scholes_barrier

_GREEKS = Path(__file__).parents[1] / "tests/sensitivities/greeks.json"
_NUMBERS = {"delta": "spot", "vega": "sigma", "rho": "interest"}

Outcome = tuple[
    list[float], list[float], bool
]  # the first two derivatives, their errors, and whether trusted


class Case(NamedTuple):
    spec: dict[str, Any]
    key: str
    at: float
    answer: Callable[[float], float]
    second: bool = False

    def truth(self) -> list[float]:
        """From above, so that they hold on an edge too."""
        step = 2e-4 * (self.at or 1.0)
        near = np.array([self.answer(self.at + count * step) for count in range(4)])
        return [near @ [-11, 18, -9, 2] / (6 * step), near @ [2, -5, 4, -1] / step**2]


def option(
    key: str, knock: str, payoff: str, barrier: float, strike: float = 100, second: bool = False
) -> Case:
    numbers = {
        "spot": 100,
        "interest": 0.05,
        "sigma": 0.25,
        "strike": strike,
        "barrier": barrier,
        "maturity": 0.5,
    }

    def spec(value: float) -> dict[str, Any]:
        own = numbers | {key: value}
        asset = {"model": "black-scholes", "dividend": 0.02, "parameters": {"sigma": own["sigma"]}}
        terms = {name: own[name] for name in ("strike", "barrier", "maturity")}
        return {
            "asset": asset | {name: own[name] for name in ("spot", "interest")},
            "option": terms | {"payoff": payoff, "knock": knock},
        }

    at = numbers[key]
    return Case(spec(at), key, at, lambda value: black_scholes_barrier(**spec(value)), second)


def book(key: str, capital: float, loading: float = 0.25) -> Case:
    """Exponential claims of mean 1, over all time."""
    numbers = {"capital": capital, "loading": loading}

    def ruin(value: float) -> float:
        capital, loading = (numbers | {key: value}).values()
        return math.exp(-capital * loading / (1 + loading)) / (1 + loading)

    insurer = numbers | {"horizon": math.inf, "claims": [{"kind": "exponential", "rate": 1}]}
    return Case({"insurer": insurer}, key, numbers[key], ruin)


def capped(capital: float) -> Case:
    """Every claim is 1, at rate 1 and a premium of 2. Erlang's formula has a kink at a capital of 1."""

    def ruin(value: float) -> float:
        gaps = ((count, (count - value) / 2) for count in range(math.floor(value) + 1))
        return 1 - sum(math.exp(-gap) * gap**count / math.factorial(count) for count, gap in gaps) / 2

    claims = [{"kind": "pareto", "rate": 1, "alpha": 3, "scale": 2, "limit": 1}]
    insurer = {"capital": capital, "premium": 2, "horizon": math.inf, "claims": claims}
    return Case({"insurer": insurer}, "capital", capital, ruin)


CASES = {
    "spot, far from a knock-in": option("spot", "down-in", "put", 50, second=True),
    "spot, 1% from a knock-out": option("spot", "down-out", "call", 99, second=True),
    "spot, 0.1% from a knock-in": option("spot", "down-in", "put", 99.9),
    "spot, near the price's peak": option("spot", "up-out", "call", 120, second=True),
    "strike, 1% from the barrier": option("strike", "down-in", "call", 90, strike=91),
    "sigma": option("sigma", "up-out", "call", 120, second=True),
    "maturity": option("maturity", "down-in", "put", 80),
    "interest": option("interest", "down-in", "put", 80),
    "capital": book("capital", 30),
    "capital of 0": book("capital", 0),
    "loading, near certain ruin": book("loading", 20, loading=0.05),
    "capital, 5% above a limit": capped(1.05),
}


def sampled(case: Case, seed: int) -> Outcome:
    found = bigjump.sensitivity(case.spec | {"seed": seed}, to=case.key, second=case.second, workers=1)
    row = {name: found[name].item() for name in found.data_vars}
    derivatives = [row["derivative"], row.get("second", math.nan)]
    return derivatives, [row["std_error"], row.get("second_std_error", math.nan)], row["trusted"]


def with_made_up_noise(case: Case, seed: int) -> Outcome:
    found = noisy_finding(
        surroundings(case.spec, case.key, case.second).room, case.answer, seed, 2 if case.second else 1
    )
    return found.derivatives[1:], found.errors[1:], not found.doubts


def coverage(outcome: Callable[[Case, int], Outcome], seeds: int) -> None:
    """Each case has seeds of its own. A miss is the distance from the truth in standard errors."""
    everything = []
    for place, (name, case) in enumerate(CASES.items()):
        outcomes = [outcome(case, 1000 * place + seed) for seed in range(seeds)]
        derivatives, errors, trusted = map(np.array, zip(*outcomes, strict=True))
        for order, truth in enumerate(case.truth()[: 2 if case.second else 1]):
            misses = ((derivatives[:, order] - truth) / errors[:, order])[trusted]
            size = np.median(errors[:, order]) / abs(truth)
            print(f"{name:30} order {order + 1}  error {size:6.1%}  {_described(misses)}", flush=True)
            everything += misses.tolist()
    print(f"{'all':53} {_described(np.array(everything))}")


def beside_bends(seeds: int) -> None:
    everything = []
    for place, (name, ((spec, key, formula), order, step, _)) in enumerate(bends.CASES.items()):
        room, answer = surroundings(spec, key, order == 2).room, cache(formula)
        truths = bends.true_derivatives(answer, room, step)
        found = (noisy_finding(room, answer, 1000 * place + seed, order) for seed in range(seeds))
        misses = [
            ((own.derivatives[1:] - truths) / own.errors[1:])[:order] for own in found if not own.doubts
        ]
        print(f"{name:35} {_described(np.ravel(misses))}", flush=True)
        everything += np.ravel(misses).tolist()
    print(f"{'all':35} {_described(np.array(everything))}")


def _described(misses: np.ndarray) -> str:
    if not len(misses):
        return "none is trusted"
    covered, spread = np.mean(np.abs(misses) < 1.96), math.sqrt(np.mean(misses**2))
    return f"{len(misses):4} trusted  covered {covered:6.1%}  rms miss {spread:.2f}  worst {np.abs(misses).max():.1f}"


def greeks() -> None:
    for case in json.loads(_GREEKS.read_text()):
        bigjump.run(case["spec"], workers=1)  # so that the kernels are loaded
        began = time.process_time()
        found = bigjump.sensitivity(case["spec"], workers=1)
        print(f"{case['name']}: {time.process_time() - began:.1f} CPU s")
        known = {name: case["derivatives"].get(number) for name, number in _NUMBERS.items()}
        for name, truth in (known | {"gamma": case["gamma"]}).items():
            if truth is not None:
                value, error = (found[column].sel(key=name).item() for column in ("derivative", "std_error"))
                print(
                    f"  {name:6} error {error / abs(truth):5.1%}  miss {(value - truth) / error:+.1f}",
                    flush=True,
                )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["greeks"]:
            greeks()
        case ["coverage", *seeds]:
            coverage(sampled, int(seeds[0]) if seeds else 10)
        case ["design", *seeds]:
            coverage(with_made_up_noise, int(seeds[0]) if seeds else 100)
        case ["bends", *seeds]:
            beside_bends(int(seeds[0]) if seeds else 25)
        case _:
            sys.exit(__doc__)
