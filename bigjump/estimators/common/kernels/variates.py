"""Random variates from a block's generator.

They are written out here because NumPy is free to change how its distributions use the bits.
"""

import math
from collections.abc import Callable

import numpy as np

from bigjump.arrays import Floats
from bigjump.compiling.jit import helper, inline
from bigjump.tasks.generator import State, bits

_ULP = 2.0**-53
_LAYERS = 256


def _ziggurat(
    edge: float, tail: float, density: Callable[[float], float], inverse: Callable[[float], float]
) -> tuple[Floats, Floats]:
    """Widths of the equal-area layers under a density, and the density there (Marsaglia and Tsang)."""
    area = edge * density(edge) + tail
    widths = [area / density(edge), edge]
    while len(widths) < _LAYERS:
        widths.append(inverse(density(widths[-1]) + area / widths[-1]))
    widths.append(0.0)
    return np.array(widths), np.array([density(x) for x in widths])


_NORMAL_EDGE = 3.6541528853610088
_NORMAL_X, _NORMAL_Y = _ziggurat(
    _NORMAL_EDGE,
    math.sqrt(math.pi / 2) * math.erfc(_NORMAL_EDGE / math.sqrt(2)),
    lambda x: math.exp(-x * x / 2),
    lambda y: math.sqrt(-2 * math.log(y)),
)
_EXP_EDGE = 7.69711747013105
_EXP_X, _EXP_Y = _ziggurat(_EXP_EDGE, math.exp(-_EXP_EDGE), lambda x: math.exp(-x), lambda y: -math.log(y))


@inline
def _fraction(word: np.uint64) -> float:
    return float(np.int64(word >> np.uint64(11))) * _ULP


@inline
def uniform(rng: State) -> float:
    """Uniform on [0, 1)."""
    return _fraction(bits(rng))


@inline
def exponential(rng: State) -> float:
    word = bits(rng)
    layer = word & np.uint64(_LAYERS - 1)
    x = _fraction(word) * _EXP_X[layer]
    return x if x < _EXP_X[layer + np.uint64(1)] else _exponential_edge(rng, np.int64(layer), x)


@helper
def _exponential_edge(rng: State, layer: np.int64, x: float) -> float:
    if layer == 0:
        return _EXP_EDGE - math.log1p(-uniform(rng))
    if _EXP_Y[layer] + uniform(rng) * (_EXP_Y[layer + 1] - _EXP_Y[layer]) < math.exp(-x):
        return x
    return -math.log1p(-uniform(rng))


@inline
def normal(rng: State) -> float:
    word = bits(rng)
    layer = word & np.uint64(_LAYERS - 1)
    x = (2.0 * _fraction(word) - 1.0) * _NORMAL_X[layer]
    return x if abs(x) < _NORMAL_X[layer + np.uint64(1)] else _normal_edge(rng, np.int64(layer), x)


@helper
def _normal_edge(rng: State, layer: np.int64, x: float) -> float:
    while layer == 0:
        excess = -math.log1p(-uniform(rng)) / _NORMAL_EDGE
        if -2.0 * math.log1p(-uniform(rng)) > excess * excess:
            return math.copysign(_NORMAL_EDGE + excess, x)
    if _NORMAL_Y[layer] + uniform(rng) * (_NORMAL_Y[layer + 1] - _NORMAL_Y[layer]) < math.exp(-x * x / 2):
        return x
    # A rejected point is replaced by any independent normal: here Box and Muller's.
    return math.sqrt(-2.0 * math.log1p(-uniform(rng))) * math.cos(2.0 * math.pi * uniform(rng))


@helper
def poisson(rng: State, mean: float) -> int:
    """By a product of uniforms for a small mean, and by Hörmann's transformed rejection (PTRS) otherwise."""
    if mean < 16.0:
        count, product, floor = 0, uniform(rng), math.exp(-mean)
        while product >= floor:
            count += 1
            product *= uniform(rng)
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = uniform(rng) - 0.5, uniform(rng)
        margin = 0.5 - abs(u)
        k = np.floor((2.0 * a / margin + b) * u + mean + 0.43)
        if margin >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2.0):
            return int(k)
        if k < 0 or (margin < 0.013 and v >= margin):
            continue
        envelope = (1.1239 + 1.1328 / (b - 3.4)) / (a / (margin * margin) + b)
        if math.log(v * envelope) <= k * math.log(mean) - mean - math.lgamma(k + 1.0):
            return int(k)


@inline
def next_arrival(rng: State, now: float, end: float, left: int) -> float:
    """The first of `left` independent uniform times in [now, end]."""
    return end - (end - now) * math.exp(-exponential(rng) / left)
