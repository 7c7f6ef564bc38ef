"""The bias of stopping at a precision, from the stopping rule itself run on many independent streams.

python -m benchmarks.stopping
"""

from collections.abc import Callable

import numpy as np

from bigjump.arrays import Floats
from bigjump.pipeline import stopping
from bigjump.storage.format import moments
from bigjump.tasks import draw
from tests.support.reference import cases
from tests.support.sampling import sampler_of


def stopped_mean(more: Callable[[int, int], Floats], precision: float, facts: dict) -> float:
    parts, held, target = [], 0, stopping.FIRST_CHECKPOINT
    while target:
        parts.append(moments.chunk(more(held, target)))
        so_far = moments.combine(np.array(parts))
        held, target = target, stopping.next_checkpoint(so_far, precision, facts)
    return float(so_far["mean"])


def report(name: str, precision: float, ratios: list[float]) -> None:
    error = np.std(ratios, ddof=1) / np.sqrt(len(ratios))
    print(
        f"{name}, precision {precision}: bias {np.mean(ratios) - 1:+.3%} +- {error:.3%}, spread {np.std(ratios):.4f}"
    )


def main() -> None:
    generator, chance = np.random.default_rng(1), 0.002
    for precision, runs in ((0.125, 4000), (0.03, 1000)):
        means = [
            stopped_mean(lambda a, b: generator.random(b - a) < chance, precision, {}) for _ in range(runs)
        ]
        report("0-or-1 samples", precision, [mean / chance for mean in means])
    (case,) = cases("paper-small-n")
    sampler = sampler_of(case, "guided")
    facts = sampler.facts._asdict()
    means = [
        stopped_mean(lambda a, b, seed=seed: draw(sampler, seed, a, b)[0], 0.01, facts)
        for seed in range(1000)
    ]
    report("guided", 0.01, [mean / case["probability"] for mean in means])


if __name__ == "__main__":
    main()
