"""Answers with a narrow bend near the number's value. Each is a spec, a key, and a formula in that number."""

import math

import numpy as np
from scipy import integrate, special, stats

from tests.support.dated import option_price
from tests.support.oracles import mixed_exponential_ruin

END = {"horizon": 1, "monitoring": "end"}
COUNTS = np.arange(1.0, 400)


def small_claims_exceed(level, rate):
    return np.where(
        level < 0,
        1.0,
        special.gammaincc(COUNTS, np.maximum(level, 0)[..., None]) @ stats.poisson.pmf(COUNTS, rate),
    )


def stairs(small_rate, capital):
    """Large claims of 50, rounded by small ones."""
    claims = [{"kind": "exponential", "rate": small_rate}, {"kind": "empirical", "rate": 1, "sizes": [50]}]
    counts = np.arange(30)

    def ruin(capital):
        return stats.poisson.pmf(counts, 1) @ small_claims_exceed(
            capital + 55 + small_rate - 50 * counts, small_rate
        )

    return (
        {"insurer": END | {"capital": capital, "premium": 55 + small_rate, "claims": claims}},
        "capital",
        ruin,
    )


def lumps():
    """Claims of 300 +- 30."""
    counts = np.arange(1.0, 20)
    claims = [{"kind": "gamma", "rate": 0.1, "shape": 100, "scale": 3}]
    book = END | {"capital": 560, "premium": 40, "claims": claims}
    return (
        {"insurer": book},
        "capital",
        lambda u: stats.poisson.pmf(counts, 0.1) @ special.gammaincc(100 * counts, (u + 40) / 3),
    )


def layer_that_runs_out():
    """Claims of 100 leave 20 until the layer is used up, after two."""
    claims = [
        {"kind": "exponential", "rate": 20},
        {"kind": "empirical", "rate": 0.3, "sizes": [100], "name": "large"},
    ]
    treaty = {"lines": ["large"], "retention": 20, "limit": 80, "annual_limit": 160, "premium": 0}
    counts = np.arange(20)
    kept = 100 * counts - 80 * np.minimum(counts, 2)

    def ruin(capital):
        return stats.poisson.pmf(counts, 0.3) @ small_claims_exceed(capital + 30 - kept, 20)

    return (
        {"insurer": END | {"capital": 124, "premium": 30, "claims": claims, "treaty": treaty}},
        "capital",
        ruin,
    )


def two_years_at_a_deductible():
    """Any large claim takes its year to the deductible of 30. Small claims round the step at two such years."""
    claims = [
        {"kind": "exponential", "rate": 10},
        {"kind": "pareto", "rate": 0.1, "alpha": 2, "scale": 31, "name": "large"},
    ]
    treaty = {"lines": ["large"], "annual_deductible": 30, "premium": 0}
    book = END | {"capital": 62, "premium": 11, "horizon": 2, "claims": claims, "treaty": treaty}
    chances = stats.binom.pmf(np.arange(3), 2, -math.expm1(-0.1))
    return (
        {"insurer": book},
        "capital",
        lambda u: chances @ small_claims_exceed(u + 22 - 30 * np.arange(3), 20),
    )


def kept_of_a_lump(retention):
    """On average, of claims of 1000 +- 10."""
    return 1000 * special.gammainc(10_001, 10 * retention) + retention * special.gammaincc(
        10_000, 10 * retention
    )


def deficit_beyond_the_capital():
    """Each claim ruins, so no chance depends on the retention. The deficit bends as that passes their lump."""
    claims = [{"kind": "gamma", "rate": 1e-6, "shape": 10_000, "scale": 0.1}]
    treaty = {"retention": 1005, "premium": 0}
    book = END | {"capital": 20, "premium": 1, "measure": "deficit", "claims": claims, "treaty": treaty}
    return {"insurer": book}, "retention", lambda retention: 1e-6 * (kept_of_a_lump(retention) - 21)


def lump_far_beyond_the_capital():
    """With no capital, ultimate ruin is the mean net claims over the premium, whatever their law."""
    claims = [{"kind": "gamma", "rate": 1e-3, "shape": 10_000, "scale": 0.1}]
    treaty = {"retention": 1005, "premium": 0}
    book = {"capital": 1e-6, "premium": 2, "horizon": math.inf, "claims": claims, "treaty": treaty}
    return {"insurer": book}, "retention", lambda retention: 1e-3 * kept_of_a_lump(retention) / 2


def lump_at_the_scale():
    """A rare jump of 1000 ruins while the level n is below that, give or take a Brownian deviation of 9."""
    jumps = [
        {"kind": "exponential", "side": "up", "rate": 1e-9, "scale": 500},
        {"kind": "empirical", "side": "up", "rate": 1e-12, "sizes": [1000]},
    ]
    spec = {
        "sweep": {"n": [1000]},
        "process": {"sigma": 0.3, "jumps": jumps},
        "event": {"kind": "ruin", "a": 1, "monitoring": "end"},
    }

    def ruin(n):
        deviation = 0.3 * math.sqrt(n)
        return 1e-9 * n * math.exp((deviation / 500) ** 2 / 2 - n / 500) + 1e-12 * n * special.ndtr(
            (1000 - n) / deviation
        )

    return spec, "n", ruin


def rise_and_drop():
    """A rise of 3 and then a drop of 5 end at -2, give or take a faint diffusion. Two drops always end below that."""
    jumps = [
        {"kind": "empirical", "side": side, "rate": 1e-3, "sizes": [size]}
        for side, size in (("up", 3), ("down", 5))
    ]
    spec = {
        "process": {"sigma": 0.15, "mean": -0.002, "jumps": jumps},
        "event": {"kind": "barrier", "a": 2, "b": 2.3},
    }
    return spec, "b", lambda b: math.exp(-2e-3) * 1e-6 * (special.ndtr((2 - b) / 0.15) / 2 + 1e-3 / 6)


def no_capital(money):
    """The slope at 0 is that of the small claims, although the large ones decide the answer."""
    claims = [
        {"kind": "exponential", "rate": rate, "scale": money * mean} for rate, mean in ((1, 1), (0.3, 100))
    ]
    book = {"capital": 0, "premium": 40 * money, "horizon": math.inf, "claims": claims}
    return {"insurer": book}, "capital", lambda u: mixed_exponential_ruin(u / money, 40, [1, 0.3], [1, 100])


def merton(key, maturity, strike, **numbers):
    def price(value):
        sigma, rate, mean, deviation, spot = (numbers | {key: value}).values()
        counts = np.arange(120)
        drift = 0.03 - sigma**2 / 2 - rate * math.expm1(mean + deviation**2 / 2)
        law = stats.norm(
            drift * maturity + counts * mean, np.sqrt(sigma**2 * maturity + counts * deviation**2)
        )
        return (
            math.exp(-0.03 * maturity)
            * stats.poisson.pmf(counts, rate * maturity)
            @ law.cdf(math.log(strike / spot))
        )

    parameters = {name: value for name, value in numbers.items() if name != "spot"}
    asset = {"model": "merton", "spot": numbers["spot"], "interest": 0.03, "parameters": parameters}
    return (
        {"asset": asset, "option": {"payoff": "digital-put", "strike": strike, "maturity": maturity}},
        key,
        price,
    )


def cusp():
    """A variance gamma law at 0.8 times nu, 0.15% from where the drift leads."""
    drift = 0.08 * (0.05 + math.log(1 - 0.1 * 0.25**2 / 2) / 0.1)

    def price(spot):
        def given(share):
            clock = stats.gamma.ppf(share, 0.8, scale=0.1)
            return special.ndtr((math.log(100 / spot) - drift) / (0.25 * np.sqrt(clock)))

        return math.exp(-0.004) * integrate.fixed_quad(lambda root: 2 * root * given(root**2), 0, 1, n=200)[0]

    parameters = {"sigma": 0.25, "theta": 0, "nu": 0.1}
    asset = {"model": "variance-gamma", "spot": 100, "interest": 0.05, "parameters": parameters}
    return (
        {"asset": asset, "option": {"payoff": "digital-put", "strike": 100, "maturity": 0.08}},
        "spot",
        price,
    )


def dated(key, **terms):
    asset = {
        "model": "black-scholes",
        "spot": 100,
        "interest": 0.05,
        "dividend": 0,
        "parameters": {"sigma": 0.25},
    }
    option = {"payoff": "digital-put", "knock": "down-in", "barrier": 80, "maturity": 1} | terms
    return (
        {"asset": asset, "option": option},
        key,
        lambda value: option_price(asset, option | {key: value}, 2.0, 2**14),
    )


# With the order of the derivative, the step of the formula's differences, and the most that the slope's error may be.
CASES = {
    "sharp stairs": (stairs(5, 145), 2, 0.05, 0.1),
    "rounded stairs": (stairs(50, 140), 2, 0.05, 0.1),
    "lumps": (lumps(), 2, 0.1, 0.05),
    "a layer that runs out": (layer_that_runs_out(), 2, 0.05, 0.1),
    "two years at a deductible": (two_years_at_a_deductible(), 2, 0.02, 0.1),
    "a deficit beyond the capital": (deficit_beyond_the_capital(), 1, 0.05, 0.5),
    "a lump far beyond the capital": (lump_far_beyond_the_capital(), 1, 0.05, 1),
    "a whole number": (lump_at_the_scale(), 1, 0.1, 0.3),
    "a rise and a drop": (rise_and_drop(), 2, 1e-3, 0.05),
    "no capital, in billionths": (no_capital(1e-9), 1, 1e-13, 0.2),
    "no capital, in millions": (no_capital(1e6), 1, 100, 0.2),
    "a mean jump of 0": (
        merton("jump_mean", 1, 105, sigma=0.15, rate=20, jump_mean=0, jump_sigma=0.005, spot=100),
        2,
        1e-5,
        2,
    ),
    "the mean of rare jumps": (
        merton("jump_mean", 0.1, 100, sigma=0.05, rate=0.5, jump_mean=-0.02, jump_sigma=0.03, spot=100),
        1,
        1e-5,
        0.1,
    ),
    "the deviation of rare jumps": (
        merton("jump_sigma", 0.25, 100, sigma=0.2, rate=0.1, jump_mean=-0.1, jump_sigma=0.05, spot=100),
        2,
        1e-4,
        1,
    ),
    "a lump of drops": (
        merton("spot", 0.05, 100, sigma=0.05, rate=0.5, jump_mean=-0.3, jump_sigma=0.02, spot=136),
        2,
        0.01,
        0.05,
    ),
    "a cusp": (cusp(), 2, 0.005, 0.05),
    "a strike beside a dated barrier": (dated("barrier", strike=81, monitoring=50), 2, 0.2, 0.1),
    "just after the last listed date": (
        dated("maturity", strike=82, monitoring=[0.25, 0.5, 0.75, 1]),
        1,
        1e-4,
        20,
    ),
    "a short last step": (dated("maturity", strike=100, monitoring={"every": 0.249}), 1, 1e-4, 0.5),
}


def true_derivatives(answer, room, step):
    """The first two, from one side if the room has only one."""
    offsets = step * (np.arange(-2, 3) if room.below else np.arange(1, 6))
    powers = np.polyfit(offsets, [answer(room.value + offset) for offset in offsets], 2)
    return np.array([powers[1], 2 * powers[0]])
