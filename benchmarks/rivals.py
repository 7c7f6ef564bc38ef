"""What a user might run instead of bigjump, for the paper's process: X = B + Lomax jumps at 0.25 a side."""

import math

import numpy as np
from scipy import stats

from bigjump.arrays import Floats

RATE, A, B = 0.25, 2.0, 1.15
GAMMA, W, RHO, D, FORCED = 0.25, 0.05, 0.97, 4, 2


def numpy_algorithm_2(rng: np.random.Generator, alpha: float, n: int, count: int) -> Floats:
    """The paper's Algorithm 2, vectorised over replicates, intervals, sticks and jumps.

    Replicates with a jump over the cap are dropped before any path is drawn, and all arrays are ragged, so
    nothing is padded.
    """
    beyond = (1 + n * GAMMA) ** -alpha
    big = stats.poisson(n * RATE * beyond)
    chance = big.sf(FORCED - 1)
    forced = np.cumsum(big.pmf(np.arange(FORCED, 40))).searchsorted(rng.random(count) * chance) + FORCED
    k = np.where(rng.random(count) < W, rng.poisson(big.mean(), count), forced)
    sizes = (beyond * (1 - rng.random(k.sum()))) ** (-1 / alpha) - 1
    owner = np.repeat(np.arange(count), k)
    alive = np.bincount(owner, sizes >= n * B, count) == 0
    k, sizes = k[alive], sizes[alive[owner]]
    tau = rng.geometric(1 - RHO, len(k))

    # Intervals: the gaps between uniform times are normalised exponentials.
    path, first_interval = _ragged(k + 1)
    lengths = rng.standard_exponential(len(path))
    lengths *= n / np.add.reduceat(lengths, first_interval)[path]
    jump_before = np.zeros(len(path))
    jump_before[np.arange(len(path)) != first_interval[path]] = sizes

    extra = math.ceil(D * math.log2(n))
    per_interval = (extra + tau + 1)[path]
    interval, first_stick = _ragged(per_interval)
    last_stick = first_stick + per_interval - 1
    shrink = rng.standard_exponential(len(interval))
    left = lengths[interval] * np.exp(shrink - _running(shrink, interval, first_stick))
    shares = -np.expm1(-shrink)
    shares[last_stick] = 1.0
    sticks = left * shares

    steps = np.sqrt(sticks) * rng.standard_normal(len(sticks))
    for sign, floor in ((1.0, beyond), (-1.0, 0.0)):
        counts = rng.poisson(RATE * (1 - floor) * sticks)
        jumps = np.exp(np.log(1 - (1 - floor) * rng.random(counts.sum())) / -alpha)
        some = counts > 0
        steps[some] += sign * (np.add.reduceat(jumps, (np.cumsum(counts) - counts)[some]) - counts[some])

    moves = np.add.reduceat(steps, first_stick)
    starts = _running(moves + jump_before, path, first_interval) - moves
    crossed = starts[interval] + _running(np.maximum(steps, 0), interval, first_stick) >= n * A
    needed = np.maximum(per_interval - np.add.reduceat(crossed, first_stick, dtype=np.int64) + 1 - extra, 1)
    level = np.minimum.reduceat(needed, first_interval)
    out = np.zeros(count)
    out[alive] = (level <= tau) * RHO ** (1.0 - level) / (W + (1 - W) / chance * (k >= FORCED))
    return out


def _ragged(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups of these sizes laid end to end: each item's group, and each group's first item."""
    return np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts


def _running(values: Floats, group: np.ndarray, first: np.ndarray) -> Floats:
    total = np.cumsum(values)
    return total - (total[first] - values[first])[group]


def subset_sampling(seed: int, alpha: float, n: int, per_step: int = 4000) -> float:
    """One estimate from OpenTURNS's subset sampling, with its default proposal and level probability of 0.1.

    It needs a fixed number of inputs, so each gets a standard normal: the gap before each jump, its signed size,
    and the Brownian step over that gap. The limit state is vectorised, and the cap is conditioned away, as in
    `guided`, so that it is continuous. It looks at the path only at the jumps and at time n, which spares a
    fourth input for each gap at the price of a small downward bias.
    """
    import openturns as ot
    from scipy.special import log_ndtr, ndtr

    capped = (1 + n * B) ** -alpha
    rate = RATE * (2 - capped)
    slots = int(stats.poisson(n * rate).isf(1e-4))
    down = RATE / rate

    def highest(points: "ot.Sample") -> Floats:
        gaps, jumps, noise = np.split(np.asarray(points), 3, axis=1)
        times = np.minimum(np.cumsum(log_ndtr(gaps) / -rate, axis=1), n)
        below = ndtr(jumps)
        tail = np.where(below < down, below / down, (1 - below) * rate / RATE + capped)
        sizes = np.sign(below - down) * (tail ** (-1 / alpha) - 1) * (times < n)
        path = np.cumsum(np.sqrt(np.diff(times, axis=1, prepend=0.0)) * noise + sizes, axis=1)
        return np.maximum(path, path - sizes).max(axis=1, keepdims=True)

    ot.RandomGenerator.SetSeed(seed)
    height = ot.PythonFunction(3 * slots, 1, func_sample=highest)
    output = ot.CompositeRandomVector(height, ot.RandomVector(ot.Normal(3 * slots)))
    algorithm = ot.SubsetSampling(ot.ThresholdEvent(output, ot.GreaterOrEqual(), n * A), 2.0, 0.1)
    algorithm.setBlockSize(per_step)
    algorithm.setMaximumOuterSampling(1)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate() * math.exp(-n * RATE * capped)
