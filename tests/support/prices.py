"""Option prices from textbook formulas, which share no code with bigjump."""

import cmath
import math

import numpy as np
from scipy import integrate, special

MODELS = {
    "black-scholes": ("black-scholes", {"sigma": 0.25}),
    "merton": ("merton", {"sigma": 0.12, "rate": 0.4, "jump_mean": -0.12, "jump_sigma": 0.18}),
    "merton, fixed jumps": ("merton", {"sigma": 0.2, "rate": 1.5, "jump_mean": -0.1, "jump_sigma": 0}),
    "kou": ("kou", {"sigma": 0.2, "rate": 3, "p": 0.3, "eta_up": 20, "eta_down": 10}),
    "variance-gamma": ("variance-gamma", {"sigma": 0.2, "theta": -0.14, "nu": 0.2}),
    "cgmy": ("cgmy", {"C": 0.1, "G": 5, "M": 12, "Y": 1.2}),
    "cgmy, finite variation": ("cgmy", {"C": 1, "G": 9, "M": 8, "Y": 0.5}),
    "cgmy, finitely many jumps": ("cgmy", {"C": 300, "G": 12, "M": 15, "Y": -1.5}),
    "nig": ("nig", {"alpha": 15, "beta": -5, "delta": 0.5}),
}


def _exponent(model, p, u):
    """log E exp(u Y(1)) for the model with no drift added, at a complex u or an array of them."""
    if model == "variance-gamma":
        return -np.log(1 - p["theta"] * p["nu"] * u - p["sigma"] ** 2 * p["nu"] * u**2 / 2) / p["nu"]
    if model == "cgmy":
        g, m, y = p["G"], p["M"], p["Y"]
        return p["C"] * math.gamma(-y) * ((m - u) ** y - m**y + (g + u) ** y - g**y)
    if model == "nig":
        alpha, beta = p["alpha"], p["beta"]
        return p["delta"] * (math.sqrt(alpha**2 - beta**2) - np.sqrt(alpha**2 - (beta + u) ** 2))
    jumps = 0
    if model == "merton":
        jumps = p["rate"] * (np.exp(p["jump_mean"] * u + p["jump_sigma"] ** 2 * u**2 / 2) - 1)
    if model == "kou":
        up, down = p["eta_up"], p["eta_down"]
        jumps = p["rate"] * (p["p"] * up / (up - u) + (1 - p["p"]) * down / (down + u) - 1)
    return p["sigma"] ** 2 * u**2 / 2 + jumps


def risk_neutral_exponent(asset, u):
    """log E (price / spot)^u after a year."""
    model, parameters = asset["model"], asset["parameters"]
    drift = asset["interest"] - asset.get("dividend", 0) - _exponent(model, parameters, 1)
    return drift * u + _exponent(model, parameters, u)


def fourier_price(asset, payoff, strike, maturity):
    """A vanilla call or put, from Lewis's integral for E min(price, strike)."""
    spot, discount = asset["spot"], math.exp(-asset["interest"] * maturity)

    def integrand(v):
        exponent = 1j * v * math.log(spot / strike) + maturity * risk_neutral_exponent(asset, 0.5 + 1j * v)
        return cmath.exp(exponent).real / (v**2 + 0.25)

    total = sum(
        integrate.quad(integrand, low, high, limit=500)[0] for low, high in [(0, 20), (20, 200), (200, 2000)]
    )
    least = discount * math.sqrt(spot * strike) / math.pi * total
    return (
        spot * math.exp(-asset.get("dividend", 0) * maturity) if payoff == "call" else strike * discount
    ) - least


def black_scholes_barrier(asset, option):
    """A call or put with a barrier that is not yet breached, by the reflection principle."""
    spot, rate, sigma = asset["spot"], asset["interest"], asset["parameters"]["sigma"]
    strike, time, side = option["strike"], option["maturity"], 1 if option["knock"].startswith("up") else -1
    drift, spread = rate - asset.get("dividend", 0) - sigma**2 / 2, sigma * math.sqrt(time)
    barrier, gain = math.log(option["barrier"] / spot), 1 if option["payoff"] == "call" else -1

    def density(y, start):
        return math.exp(-((y - start - drift * time) ** 2) / (2 * spread**2)) / (
            spread * math.sqrt(2 * math.pi)
        )

    def hit_density(y):
        mirrored = math.exp(2 * drift * barrier / sigma**2) * density(y, 2 * barrier)
        return density(y, 0) if side * (y - barrier) > 0 else mirrored

    def value(y):
        payoff = max(gain * (spot * math.exp(y) - strike), 0)
        hit, missed = hit_density(y), density(y, 0) - hit_density(y)
        return (
            payoff * hit + option.get("rebate", 0) * missed
            if option["knock"].endswith("in")
            else payoff * missed
        )

    kinks = [barrier, math.log(strike / spot)]
    ends = min(kinks) - 12 * spread, max(kinks) + 12 * spread
    price = (
        math.exp(-rate * time)
        * integrate.quad(value, *ends, points=kinks, epsabs=0, epsrel=1e-10, limit=200)[0]
    )
    if option["knock"].endswith("in"):
        return price
    return price + option.get("rebate", 0) * _discounted_hit(side * barrier, side * drift, sigma, rate, time)


def _discounted_hit(level, drift, sigma, rate, time):
    """E exp(-rate tau) on tau <= time. The root is imaginary for some negative rates, and the sum still real."""
    root, spread = cmath.sqrt(drift**2 + 2 * rate * sigma**2), sigma * math.sqrt(time)
    terms = (
        cmath.exp(level * (drift - r) / sigma**2) * special.ndtr((r * time - level) / spread)
        for r in (root, -root)
    )
    return sum(terms).real
