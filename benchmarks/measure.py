"""The unit that the estimator benchmarks share: the draw, and work stated in it."""

import time
from typing import NamedTuple

import numpy as np

from bigjump.levy.base import Floats


def draw_seconds() -> float:
    """The CPU time of one double from NumPy's default generator, into a buffer of 100,000."""
    generator, buffer, times = np.random.default_rng(), np.empty(100_000), []
    for _ in range(60):
        began = time.thread_time()
        generator.random(out=buffer)
        times.append(time.thread_time() - began)
    return float(np.median(times)) / len(buffer)


class Work(NamedTuple):
    mean: float
    relative_error: float  # of one replicate
    replicates: int
    seconds: float
    draw: float

    @classmethod
    def of(cls, samples: Floats, seconds: float) -> "Work":
        mean = float(samples.mean())
        spread = float((samples / mean).std(ddof=1)) if mean else np.nan
        return cls(mean, spread, len(samples), seconds, draw_seconds())

    @property
    def cost(self) -> float:
        """Draws for one replicate."""
        return self.seconds / self.replicates / self.draw

    @property
    def w(self) -> float:
        """Relative variance times cost: a relative standard error e takes w / e^2 draws."""
        return self.relative_error**2 * self.cost

    @property
    def standard_error(self) -> float:
        """Relative to the mean."""
        return self.relative_error / np.sqrt(self.replicates)

    def deviation(self, truth: float) -> float:
        """In standard errors."""
        return (self.mean - truth) / (self.mean * self.standard_error) if self.mean else np.nan
