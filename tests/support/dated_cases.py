"""Seeded random contracts, insurers and processes that are watched at dates, each with its value by convolution."""

import math
from fractions import Fraction

import numpy as np

from tests.support import dated
from tests.support.extremes import Dice
from tests.support.known import Known
from tests.support.prices import MODELS

_ACCURACY = 1e-3
_SMOOTH = [name for name in MODELS if "finitely many" not in name]


def _monitoring(dice, horizon, most=60):
    listed = np.unique(np.ceil(dice.rng.uniform(0, most, dice.either(1, 3, 8)))) * horizon / most
    every = {"every": horizon / dice.between(1.2, most)}
    if (horizon / every["every"]) % 1 < 0.2:  # the last step would be too short for the grid
        every = {"every": horizon / most}
    return dice.either(round(dice.between(2, most)), round(dice.between(1, most)), every, listed.tolist())


def contract(seed):
    dice = Dice(seed)
    between, either = dice.between, dice.either
    name = either(*_SMOOTH)
    model, parameters = MODELS[name]
    asset = {"model": model, "parameters": parameters, "spot": 100, "interest": either(0.05, 0.3, 0.0, -0.1)}
    maturity, way = between(1, 2), either(-1, 1)
    option = {
        "payoff": either("call", "put", "digital-call", "digital-put", "cash"),
        "knock": ("up-" if way > 0 else "down-") + either("in", "out"),
        "barrier": 100
        * math.exp(way * either(between(0.02, 0.6), between(0.02, 0.6), 0.0, -between(0.01, 0.2))),
        "maturity": maturity,
        "monitoring": _monitoring(
            dice, maturity, 8 if name in ("variance-gamma", "cgmy, finite variation") else 60
        ),
    }
    if option["payoff"] != "cash":
        option["strike"] = either(100, option["barrier"], between(70, 140))
    elif option["knock"].endswith("in"):
        option["paid"] = either("at-hit", "at-expiry")
    option |= either({}, {}, {"rebate": 0.5}, {"rebate": 0.5, "rebate_paid": "at-expiry"})
    value = dated.option_price(asset, option, width=5.0, cells=2**14)
    return Known(f"contract {seed}", {"asset": asset, "option": option}, value, _ACCURACY)


def insurer(seed):
    dice = Dice(seed)
    rate, horizon, alpha = dice.between(0.2, 10), dice.between(0.5, 5), dice.between(1.3, 4)
    claims, survival, mean = dice.either(
        ({"kind": "lomax", "alpha": alpha}, lambda x: (1 + x) ** -alpha, 1 / (alpha - 1)),
        ({"kind": "exponential", "scale": 1.0}, lambda x: np.exp(-x), 1.0),
    )
    premium = rate * mean * dice.between(0.7, 2)
    capital = mean * dice.between(0.3, 8) * math.sqrt(1 + rate * horizon)
    monitoring = _monitoring(dice, horizon, 24)
    book = {"capital": capital, "premium": premium, "horizon": horizon, "monitoring": monitoring}
    value = dated.smooth_ruin(capital, premium, rate, survival, dated.times_of(monitoring, horizon)).sum()
    return Known(
        f"insurer {seed}", {"insurer": book | {"claims": [claims | {"rate": rate}]}}, value, _ACCURACY
    )


def tied_insurer(seed):
    """The surplus often is exactly 0 on a date, which is no ruin. The units make floating point miss that."""
    dice = Dice(seed)
    either = dice.either
    sizes, rate, count = either([1], [1, 2], [1, 3, 7]), either(0.5, 1.0, 2.0), either(2, 5, 12, 40)
    step, unit = either(Fraction(1), Fraction(1, 10), Fraction(1, 3)), either(1.0, 0.1, 1e6 / 7)
    capital, income = either(0, 1, 4, 10), either(0, Fraction(1, 2), 1, 2, 3)  # from one date to the next
    times = [k * step for k in range(1, count + 1)]
    claims = {"kind": "empirical", "rate": rate / float(step), "sizes": [unit * size for size in sizes]}
    book = {
        "capital": unit * capital,
        "premium": unit * float(income / step),
        "horizon": float(times[-1]),
        "monitoring": either(count, {"every": float(step)}, [float(time) for time in times]),
        "claims": [claims],
    }
    value = dated.lattice_ruin(capital, income / step, claims["rate"], sizes, times).sum()
    return Known(f"tied insurer {seed}", {"insurer": book}, value, 1e-6)


def process(seed):
    """Brownian motion with exponential drops, and rises that are exponential too or have a power tail and a cap."""
    dice = Dice(seed)
    between, either = dice.between, dice.either
    n, horizon = either(1, 4, 10), between(0.5, 2)
    sigma, rises, drops, alpha = between(0.5, 2), between(0.1, 3), between(0.1, 3), between(1.3, 3)
    spread = math.sqrt(n * horizon * (sigma**2 + 2 * rises + 2 * drops))
    mean, level = either(-1, 0, 1) * between(0.1, 1.5) * spread / (n * horizon), between(0.1, 3) * spread
    monitoring = _monitoring(dice, horizon)
    event = either(
        {"kind": "ruin", "a": either(1, 1, 0, -0.3) * level / n},
        {"kind": "ruin", "a": level / n, "b": between(0.3, 1.5) * spread / n},
        {
            "kind": "barrier",
            "a": level / n / 3,
            "b": between(0.05, 0.5) * spread / n,
            "c": either(-0.2, 0, 0.2),
        },
    )
    jumps = [{"kind": "exponential", "side": "down", "rate": drops, "scale": 1.0}]
    slope, is_capped = event.get("c", 0.0), event["kind"] == "ruin" and "b" in event
    if is_capped:
        jumps.append({"kind": "lomax", "side": "up", "rate": rises, "alpha": alpha})
        nodes, weights = np.polynomial.legendre.leggauss(200)
        half = n * event["b"] / 2
        sizes = half * (nodes + 1)
        masses = half * weights * alpha * (1 + sizes) ** (-alpha - 1)
    else:
        jumps.append({"kind": "exponential", "side": "up", "rate": rises, "scale": 1.0})

    def exponent(z):
        up = np.exp(np.outer(z, sizes)) @ masses - 1 - z / (alpha - 1) if is_capped else 1 / (1 - z) - 1 - z
        return (mean + slope) * z + (sigma * z) ** 2 / 2 + rises * up + drops * (1 / (1 + z) - 1 + z)

    times = [n * time for time in dated.times_of(monitoring, horizon)]
    ends = dated.convolve(exponent, n * event["a"], times, n * horizon, 14 * spread + 25)
    low_enough = 1.0
    if event["kind"] == "barrier":
        low_enough = 1 - ends.share_above(n * (slope * horizon - event["b"]))
    spec = {
        "process": {"sigma": sigma, "mean": mean, "jumps": jumps},
        "event": event | {"horizon": horizon, "monitoring": monitoring},
        "sweep": {"n": [n]},
    }
    return Known(f"process {seed}", spec, float(np.sum(ends.crossed * low_enough)), _ACCURACY)


KINDS = (contract, insurer, tied_insurer, process)
