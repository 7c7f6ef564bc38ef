"""Seeded specs over many orders of magnitude of rate, capital, drift and horizon, each with its exact answer.

Each family is written in its natural units. The units of money and time are then changed at random, and a
rising path and its level may be given the same extra drift. Neither changes the answer.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from tests.support import oracles


class Extreme(NamedTuple):
    family: str
    spec: dict
    truth: float


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng([seed, 11])

    def between(self, low, high):
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def either(self, *choices):
        return choices[self.rng.integers(len(choices))]


class _Dice(Dice):
    """With units of money and time."""

    def __init__(self, seed):
        super().__init__(seed)
        self.money, self.time = self.between(1e-6, 1e9), self.between(1e-4, 1e4)

    def spec(self, level, horizon, *jumps, mean=0.0, sigma=0.0, **event):
        process = {"mean": mean * self.money / self.time, "sigma": sigma * self.money / self.time**0.5}
        limits = {key: value * self.money for key, value in {"a": level, **event}.items()}
        kind = "barrier" if "c" in event else "ruin"
        return {
            "process": process | {"jumps": list(jumps)},
            "event": {"kind": kind, "horizon": horizon * self.time} | limits,
        }

    def claims(self, rate, distribution, side="up", **sizes):
        parameters = {key: value * self.money for key, value in sizes.items()}
        return {
            "kind": "scipy",
            "side": side,
            "rate": rate / self.time,
            "distribution": distribution,
            "parameters": parameters,
        }

    def tempered(self, side, weight, beta):
        weight *= self.money**beta / self.time
        return {"kind": "tempered", "side": side, "weight": weight, "beta": beta, "decay": 1 / self.money}

    def atom(self, rate, size, side="up"):
        return {
            "kind": "tabulated",
            "side": side,
            "sizes": [size * self.money] * 2,
            "tails": [rate / self.time, 0],
        }


def _brownian(dice):
    """Perhaps with a far jump, whose chance is near that of the Brownian route."""
    drift = dice.either(-1, 0, 1) * dice.between(1e-2, 1e4)
    level = max(drift, 0) + dice.between(1e-4, 25) if drift > -1 else dice.between(1e-3, 200) / -drift
    truth = oracles.brownian_crossing(level, drift, 1.0)
    rate = truth * dice.between(0.01, 100) * dice.either(0, 1)
    if not 1e-250 < rate < 1e-3:
        return dice.spec(level, 1.0, mean=drift, sigma=1.0), truth
    far = dice.between(1, 100) * (level + abs(drift) + 50)
    jump = dice.claims(rate, "uniform", loc=far, scale=far)
    return dice.spec(level, 1.0, jump, mean=drift + 1.5 * far * rate, sigma=1.0), truth - np.expm1(-rate) * (
        1 - truth
    )


def _rebound(dice):
    drift, level = dice.either(-1, 0, 1) * dice.between(1e-2, 20), dice.between(1e-3, 8)
    end = min(drift, 0) * dice.either(0, 1) - dice.between(1e-3, 8)
    return dice.spec(level, 1.0, mean=drift, sigma=1.0, b=-end, c=0.0), oracles.brownian_rebound(
        level, end, drift, 1.0
    )


def _exponential_claims(dice):
    premium = dice.either(1 + dice.between(1e-4, 100), 1 - dice.between(1e-4, 0.9), 1.0)
    horizon = dice.either(dice.between(1e-4, 1e8), dice.between(1e-4, 1e8), np.inf if premium > 1 else 1.0)
    span = min(horizon, 1 / (premium - 1) ** 2 if premium > 1 else np.inf)
    capital = max(1 - premium, 0) * span + dice.between(1e-3, 30) * (1 + span**0.5)
    spec = dice.spec(capital, horizon, dice.claims(1.0, "expon", scale=1.0), mean=1 - premium)
    return spec, oracles.exponential_ruin(capital, premium, horizon)


def _two_lines(dice):
    """Many small claims and a few very large ones."""
    large = dice.between(3, 1e5)
    rate = dice.between(1e-8, 1) / large
    expected = 1 + rate * large
    premium = expected * (1 + dice.between(1e-2, 3))
    capital = dice.between(0.1, 20 * large)
    lines = dice.claims(1.0, "expon", scale=1.0), dice.claims(rate, "expon", scale=large)
    truth = oracles.mixed_exponential_ruin(capital, premium, (1.0, rate), (1.0, large))
    return dice.spec(capital, np.inf, *lines, mean=expected - premium), truth


def _counts(dice):
    """The level is a whole number of jumps, and perhaps the cap is the size of another atom."""
    mean, size = dice.between(1e-6, 1e9), dice.either(0.1, 0.14, 0.7, 1.0, 1 / 3)
    needed = max(int(mean + dice.rng.uniform(-1, 12) * (1 + mean**0.5)), 1)
    drift, truth = dice.either(0, size * needed * dice.between(0.01, 10)), oracles.poisson_tail(needed, mean)
    level, jumps = size * needed + drift, dice.atom(mean, size)
    if dice.either(0, 1):
        return dice.spec(level, 1.0, jumps, mean=size * mean + drift), truth
    rate = dice.between(0.01, 3)
    capped = dice.atom(rate, 3 * size)
    spec = dice.spec(level, 1.0, jumps, capped, mean=size * (mean + 3 * rate) + drift)
    spec["event"]["b"] = size * dice.money * 3
    return spec, truth * np.exp(-rate)


def _walk(dice):
    """Steps of 1 each way, by reflection."""
    steps = dice.between(0.1, 1e6)
    level = 1 + int(dice.between(0.05, 8) * (1 + steps**0.5))
    chances = special.ive(level + np.arange(int(40 + 10 * steps**0.5)), steps)
    return dice.spec(level, 1.0, dice.atom(steps / 2, 1.0, "both")), 2 * chances.sum() - chances[0]


def _gamma(dice):
    shape, drift = dice.between(1e-4, 1e9), dice.either(0, dice.between(1e-2, 1e4))
    level = shape + dice.rng.uniform(-1, 15) * (shape**0.5 + dice.between(1e-3, 10))
    level = level if level > 0 else shape * dice.between(1e-3, 1)
    drift *= level
    spec = dice.spec(level + drift, 1.0, dice.tempered("up", shape, 0.0), mean=shape + drift)
    return spec, special.gammaincc(shape, level)


def _under_the_drift(dice):
    """The level is just below where the drift alone would take the path."""
    weight, horizon = dice.between(0.3, 5), dice.between(0.3, 20)
    level = horizon * (1 - dice.between(1e-6, 0.5))
    spec = dice.spec(level, horizon, dice.tempered("down", weight, 0.0), mean=1 - weight)
    return spec, oracles.gamma_below_drift(level, weight, horizon)


def _creeping(dice):
    """Stable or tempered stable drops, and no upward jumps."""
    beta = dice.either(0.6, 0.8, 1.1, 1.3, 1.5, 1.7, 1.9)
    decay, strength = dice.either(1, beta < 1), special.gamma(-beta)
    stable = {"kind": "stable", "side": "down", "alpha": beta, "weight": dice.money**beta / dice.time / beta}
    jumps, own = (dice.tempered("down", 1.0, beta), beta) if decay else (stable, 0)

    def centred(theta):
        return strength * ((decay + theta) ** beta - decay - own * theta)

    def slope(theta):
        return strength * (beta * (decay + theta) ** (beta - 1) - own)

    tilt = dice.between(1e-3, 1e3)
    if dice.either(0, 0, 1):
        mean, level = -centred(tilt) / tilt, dice.between(1e-2, 100) / tilt
        horizon = dice.either(np.inf, 1e5 * (level + 1 / tilt) / min(-mean, slope(tilt) + mean))
        return dice.spec(level, horizon, jumps, mean=mean), np.exp(-tilt * level)
    horizon = dice.between(1, 200) / (tilt * slope(tilt) - centred(tilt))
    mean = slope(tilt) * dice.either(0, dice.between(1e-2, 1e3))
    level = horizon * (slope(tilt) + mean)
    truth = oracles.creeping_crossing(
        level, horizon, lambda t: centred(t) + mean * t, lambda t: slope(t) + mean, tilt
    )
    return dice.spec(level, horizon, jumps, mean=mean), truth


def _no_capital(dice):
    """Whatever the claims' law, ruin from no capital has the chance of the expected claims over the premium."""
    alpha, loading = 1 + dice.between(0.15, 5), dice.between(1e-2, 1e4)
    claims = {
        "kind": dice.either("lomax", "pareto"),
        "rate": 1 / dice.time,
        "alpha": alpha,
        "scale": dice.money,
    }
    return {"insurer": {"capital": 0, "horizon": np.inf, "loading": loading, "claims": [claims]}}, 1 / (
        1 + loading
    )


_FAMILIES = (
    _brownian,
    _rebound,
    _exponential_claims,
    _two_lines,
    _counts,
    _walk,
    _gamma,
    _under_the_drift,
    _creeping,
    _no_capital,
)


def extreme(seed):
    """A spec whose answer is above 1e-250."""
    dice, family = _Dice(seed), _FAMILIES[seed % len(_FAMILIES)]
    while True:
        spec, truth = family(dice)
        if truth > 1e-250:
            return Extreme(family.__name__.strip("_"), spec, float(truth))
