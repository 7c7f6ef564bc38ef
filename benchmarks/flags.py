"""How default runs of `guided` fare: how often they are flagged, and how often their intervals hold the truth.

    python -m benchmarks.flags [options] [two_sided] [light_tails]

All parts take about four minutes.
"""

import math
import sys
from collections.abc import Iterator

import numpy as np
from scipy import optimize, special

from benchmarks.measure import Line, report
from tests.relations.pairs import REPLICATES, Shown, through_run
from tests.support import oracles
from tests.support.extremes import Dice
from tests.support.prices import black_scholes_barrier

_OPTIONS, _PROCESSES, _CROSSINGS = 600, 300, 400
_MOST_FLAGGED = 0.01


def options() -> Iterator[Line]:
    """Black-Scholes calls and puts, with barriers from 0.001 to 5 standard deviations away and strikes up to 4."""
    found, deviations = [], []
    for seed in range(_OPTIONS):
        spec = _option(Dice(seed))
        truth = black_scholes_barrier(spec["asset"], spec["option"])
        if truth > 1e-200:
            found.append(through_run(spec, seed, REPLICATES))
            if found[-1].trusted:
                deviations.append((found[-1].mean - truth) / (found[-1].std_error + 1e-6 * truth))
    yield _flagged(found)
    furthest = np.max(np.abs(deviations))
    yield (
        f"the trusted ones, in se from the truth: spread {np.std(deviations):.2f}, most {furthest:.1f}",
        furthest < 4.5,
    )


def two_sided() -> Iterator[Line]:
    """Ruin and barrier events of processes with light or heavy jumps both ways, up to 8 standard deviations out."""
    yield _flagged([through_run(_process(Dice(seed)), seed, REPLICATES) for seed in range(_PROCESSES)])


def light_tails() -> Iterator[Line]:
    """Ruin near 1e-27 by 1,000 to a million exponential claims: the share of 95% intervals that hold the truth."""
    deviations = []
    for seed in range(_CROSSINGS):
        dice = Dice(seed)
        horizon = dice.between(1e3, 1e6)
        premium = 1 + dice.either(-1, 0, 1, 1) * dice.between(0.3, 20) / math.sqrt(horizon)
        capital = _capital_for(1e-27, premium, horizon)
        claims = [{"kind": "exponential", "rate": 1.0}]
        found = through_run(
            {"insurer": {"capital": capital, "horizon": horizon, "premium": premium, "claims": claims}},
            seed,
            REPLICATES,
        )
        deviations.append(
            (found.mean - oracles.exponential_ruin(capital, premium, horizon)) / found.std_error
        )
    covered, by_chance = np.mean(np.abs(deviations) <= 1.96), math.sqrt(0.95 * 0.05 / _CROSSINGS)
    text = f"{covered:.1%} +- {by_chance:.1%} of {_CROSSINGS}; in se, mean {np.mean(deviations):+.2f}"
    yield f"{text} and spread {np.std(deviations):.2f}", abs(covered - 0.95) <= 2.5 * by_chance


def _flagged(found: list[Shown]) -> Line:
    flagged = sum(not each.trusted for each in found)
    return (
        f"{flagged} of {len(found)} are flagged ({flagged / len(found):.1%})",
        flagged < _MOST_FLAGGED * len(found),
    )


def _option(dice: Dice) -> dict:
    sigma, maturity, way = dice.between(0.02, 1), dice.between(0.01, 10), dice.either(-1, 1)
    deviation = sigma * math.sqrt(maturity)
    asset = {"model": "black-scholes", "spot": 100, "interest": dice.either(-0.01, 0, 0.03, 0.1)}
    option = {
        "payoff": dice.either("call", "put"),
        "knock": ("up-" if way > 0 else "down-") + dice.either("in", "out"),
        "barrier": 100 * math.exp(way * deviation * dice.between(1e-3, 5)),
        "strike": 100 * math.exp(deviation * dice.either(-1, 0, 1) * dice.between(1e-2, 4)),
        "maturity": maturity,
    }
    return {"asset": asset | {"parameters": {"sigma": sigma}}, "option": option}


def _process(dice: Dice) -> dict:
    rate = dice.between(0.1, 1e4)

    def jumps(side: str) -> dict:
        return {"side": side} | dice.either(
            {"kind": "exponential", "rate": rate},
            {"kind": "lomax", "rate": rate, "alpha": 1 + dice.between(0.3, 5)},
            {"kind": "tempered", "weight": rate, "beta": dice.either(0, 0.5, 1.3), "decay": 1},
        )

    sigma = dice.either(0, dice.between(0.1, 3)) * math.sqrt(rate)
    deviation = math.sqrt(sigma**2 + 4 * rate) + 1
    process = {
        "jumps": [jumps("up"), jumps("down")],
        "sigma": sigma,
        "mean": dice.either(-1, 0, 0.3) * deviation,
    }
    event = dice.either({"kind": "ruin"}, {"kind": "barrier", "b": deviation * dice.between(0.1, 4)})
    return {"process": process, "event": event | {"a": deviation * dice.between(0.1, 8)}}


def _capital_for(probability: float, premium: float, horizon: float) -> float:
    """Roughly: from the diffusion approximation, corrected once by the exact value."""
    margin, deviation = premium - 1, math.sqrt(2 * horizon)

    def excess(capital: float, target: float) -> float:
        ended = special.log_ndtr(-(capital + margin * horizon) / deviation)
        came_back = special.log_ndtr((margin * horizon - capital) / deviation) - margin * capital
        return np.logaddexp(ended, came_back) - math.log(target)

    first = optimize.brentq(excess, 0, 100 * deviation, args=(probability,))
    corrected = probability**2 / oracles.exponential_ruin(first, premium, horizon)
    return optimize.brentq(excess, 0, 100 * deviation, args=(corrected,))


if __name__ == "__main__":
    sys.exit(report(options, two_sided, light_tails))
