"""What the estimator benchmarks share: the draw as a unit, work stated in it, and a way to print their parts."""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.tasks import Sampler, draw

Line = tuple[str, bool]  # a result, and whether it meets its target
_BATCHES = 10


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
    hits: int
    seconds: float
    draw: float

    @classmethod
    def of(cls, samples: Floats, seconds: float) -> "Work":
        mean = float(samples.mean())
        spread = float((samples / mean).std(ddof=1)) if mean else np.nan
        return cls(mean, spread, len(samples), int(np.count_nonzero(samples)), seconds, draw_seconds())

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

    def agrees(self, truth: float, accuracy: float = 0.0) -> bool:
        """Within 4 standard errors of a truth that is known to this relative accuracy."""
        return abs(self.mean - truth) <= 4 * self.standard_error * self.mean + accuracy * truth


def work_of(sampler: Sampler, budget: float = 1.5e8) -> Work:
    """From about `budget` draws, timed in turns with the unit, as a shared machine's speed drifts."""
    size, batches, costs = int(budget / _BATCHES / sampler.facts.cost) + 1, [], []
    for batch in range(_BATCHES):
        samples, seconds = draw(sampler, batch, 0, size)
        batches.append(samples)
        costs.append(seconds / draw_seconds())
    unit = draw_seconds()
    return Work.of(np.concatenate(batches), float(np.median(costs)) * _BATCHES * unit)._replace(draw=unit)


def report(*parts: Callable[[], Iterator[Line]]) -> int:
    """Print the parts that the command line names, or all. Returns the exit status."""
    known = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(
        description=sys.modules["__main__"].__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="PART", help="default: all")
    names = parser.parse_args().names or list(known)
    if unknown := [name for name in names if name not in known]:
        parser.error(f"{unknown[0]} is unknown; choose from {', '.join(known)}")
    print(f"One draw takes {draw_seconds() * 1e9:.2f} ns.")
    missed = 0
    for name in names:
        print(f"\n{known[name].__doc__}")
        for text, passed in known[name]():
            print(text if passed else f"{text}  MISSED", flush=True)
            missed += not passed
    return int(missed > 0)
