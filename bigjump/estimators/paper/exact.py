"""Exact increments of the infinitely active components that have them."""

import math

import numpy as np

from bigjump.compiling.jit import helper
from bigjump.estimators.common.kernels.tables import Record
from bigjump.estimators.common.kernels.variates import exponential, normal, uniform
from bigjump.tasks.generator import State

# Jumps in direction `sign` with density weight x^(-1-beta) exp(-decay x) below `limit`. The limit is infinite
# unless beta is 0, and decay is 0 if beta > 1.
LAW = np.dtype([("sign", "f8"), ("weight", "f8"), ("beta", "f8"), ("decay", "f8"), ("limit", "f8")])


@helper
def increment(rng: State, law: Record, time: float) -> float:
    """The sum of the jumps over `time`; compensated if beta > 1, where they have no sum."""
    if law.beta == 0:
        return law.sign * _truncated_gamma(rng, law.weight * time, law.decay, law.limit)
    strength = time * law.weight * math.gamma(2.0 - law.beta) / abs(law.beta * (law.beta - 1.0))
    # Tempering is rejection, in parts short enough that each is accepted with a chance of 1/e or more.
    parts = 1 + int(strength * law.decay**law.beta)
    total, done = 0.0, 0
    while done < parts:
        size = _stable(rng, law.beta, strength / parts)
        if law.decay == 0 or exponential(rng) >= law.decay * size:
            total += size
            done += 1
    return law.sign * total


@helper
def _stable(rng: State, beta: float, strength: float) -> float:
    """Spectrally positive, with log E exp(-s S) = strength s^beta, negated if beta < 1 (Kanter; Zolotarev)."""
    angle = math.pi * (1.0 - uniform(rng))
    ratio = math.sin(abs(1.0 - beta) * angle) / exponential(rng)
    log_size = (math.log(strength / math.sin(angle)) + (1.0 - beta) * math.log(ratio)) / beta
    return math.copysign(1.0, 1.0 - beta) * math.sin(beta * angle) * math.exp(log_size)


@helper
def _truncated_gamma(rng: State, shape: float, decay: float, limit: float) -> float:
    """A gamma process's jumps, in size-biased order, are Beta(1, shape) shares of what is left of its total.

    So they are broken off, and kept if below the limit, until the remainder cannot hold one that is not.
    """
    kept, left = 0.0, _gamma(rng, shape) / decay
    while left >= limit:
        size = -left * math.expm1(-exponential(rng) / shape)
        left -= size
        if size < limit:
            kept += size
    return kept + left


@helper
def _gamma(rng: State, shape: float) -> float:
    """Marsaglia and Tsang's method for shape + 1, brought down by a power of a uniform."""
    d = shape + 2.0 / 3.0
    while True:
        z = normal(rng)
        v = (1.0 + z / math.sqrt(9.0 * d)) ** 3
        if v > 0 and -exponential(rng) < z * z / 2 + d * (1.0 - v + math.log(v)):
            return d * v * math.exp(-exponential(rng) / shape) if shape > 0 else 0.0
