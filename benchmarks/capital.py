"""The capital that `bigjump solve` finds, beside the `aggregate` package and beside a formula.

python -m benchmarks.capital year-end          needs the `benchmarks` extra
python -m benchmarks.capital coverage [SEEDS]
"""

import math
import sys
import time
import warnings
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

import bigjump

LOADING, TREATY_LOADING = 0.1, 0.3


class Book(NamedTuple):
    """Lomax claims of scale 1, at a yearly `rate`."""

    rate: float
    alpha: float
    probability: float
    retention: float = math.inf

    @property
    def net_premium(self) -> float:
        gross = self.rate / (self.alpha - 1)
        return gross * (1 + LOADING - (1 + TREATY_LOADING) * (1 + self.retention) ** (1 - self.alpha))


BOOKS = [
    Book(50, 2.5, 0.005),
    Book(50, 2.5, 0.005, retention=10),
    Book(50, 1.5, 0.005),
    Book(10_000, 2.5, 1e-4),
    Book(50, 2.5, 1e-9),
    Book(50, 2.5, 1e-15, retention=10),
]


def by_bigjump(book: Book) -> tuple[float, float, float]:
    claims = [{"kind": "lomax", "rate": book.rate, "alpha": book.alpha}]
    insurer = {"horizon": 1, "monitoring": "end", "loading": LOADING, "claims": claims}
    if book.retention < math.inf:
        insurer["treaty"] = {"retention": book.retention, "loading": TREATY_LOADING}
    solved = bigjump.solve({"insurer": insurer}, key="capital", probability=book.probability, workers=1)
    return solved["value"].item(), solved["lower"].item(), solved["upper"].item()


def by_aggregate(book: Book, **grid: float) -> float:
    """The quantile of a year's claims, by the fast Fourier transform on a grid, less the premium."""
    from aggregate import Aggregate

    claims = {"sev_name": "lomax", "sev_a": book.alpha, "sev_scale": 1.0, "exp_limit": book.retention}
    try:
        total = Aggregate("book", exp_en=book.rate, freq_name="poisson", **claims)
        total.update(**grid)
        return float(total.q(1 - book.probability)) - book.net_premium
    except (ValueError, IndexError, KeyError, AssertionError):
        return math.nan


def by_recursion(book: Book, step: float = 0.002) -> float:
    """Panjer's recursion for claims under a retention. Its terms are positive, so a far tail keeps its digits."""
    sizes = step * np.arange(round(book.retention / step) + 1)
    chances = -np.diff(np.r_[1, (1 + sizes[:-1] + step / 2) ** -book.alpha, 0])
    weights = (book.rate * np.arange(len(sizes)) * chances)[:0:-1].copy()
    law = np.zeros(len(weights) + round((3 * book.rate + 15 * book.retention) / step))
    total = law[len(weights) :]  # the zeros before it stand for negative totals
    total[0] = math.exp(-book.rate * (1 - chances[0]))
    for place in range(1, len(total)):
        total[place] = weights @ law[place : place + len(weights)] / place
    return step * np.sum(np.cumsum(total[::-1]) > book.probability) - book.net_premium


def timed(function, *arguments, **options):
    began = time.process_time()
    return function(*arguments, **options), time.process_time() - began


def year_end() -> None:
    """`aggregate` runs with its default grid, and with 2^20 points that reach to 4 times the quantile."""
    warnings.simplefilter("ignore")
    by_bigjump(BOOKS[0]), by_aggregate(BOOKS[0])  # to load and compile
    print(
        "| claims a year | alpha | retention | probability | bigjump | s | aggregate | s | on a fine grid | s |"
    )
    print("|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|")
    for book in BOOKS:
        (value, lower, upper), seconds = timed(by_bigjump, book)
        step = 2.0 ** math.ceil(math.log2(4 * (value + book.net_premium) / 2**20))
        grids = timed(by_aggregate, book), timed(by_aggregate, book, log2=20, bs=step, normalize=False)
        theirs = " | ".join(
            f"{capital:,.5g} | {spent:.2f}".replace("nan", "fails") for capital, spent in grids
        )
        print(
            f"| {book.rate:,} | {book.alpha} | {book.retention:g} | {book.probability:g} | "
            f"{value:,.5g} ({lower:,.5g} to {upper:,.5g}) | {seconds:.2f} | {theirs} |",
            flush=True,
        )
    capped = (f"{by_recursion(book):.2f}" for book in BOOKS if book.retention < math.inf)
    print(f"Panjer's recursion gives {' and '.join(capped)} for the rows with a retention.")


def coverage(seeds: int) -> None:
    """With exponential claims, a year's total is a Poisson mixture of gamma laws."""
    rate, probability, counts = 20, 0.005, np.arange(1, 200)

    def ruin(capital: float) -> float:
        return stats.poisson(rate).pmf(counts) @ stats.gamma(counts).sf(capital + (1 + LOADING) * rate)

    truth = optimize.brentq(lambda capital: ruin(capital) - probability, 0, 100)
    claims = [{"kind": "exponential", "rate": rate, "scale": 1}]
    insurer = {"horizon": 1, "monitoring": "end", "loading": LOADING, "claims": claims}
    rows = []
    for seed in range(seeds):
        solved = bigjump.solve({"seed": seed, "insurer": insurer}, key="capital", probability=probability)
        rows.append([solved[name].item() for name in ("value", "lower", "upper", "cells", "trusted")])
    value, lower, upper, cells, trusted = np.array(rows).T
    errors = value / truth - 1
    print(
        f"{np.sum((lower <= truth) & (truth <= upper))} of {seeds} intervals cover the capital of {truth:.4f}"
    )
    print(
        f"mean width {np.mean(upper - lower) / truth:.2%}; {cells.mean():.1f} cells each; {trusted.sum():.0f} trusted"
    )
    print(f"error of the value: mean {errors.mean():+.3%}, standard deviation {errors.std(ddof=1):.3%}")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["year-end"]:
            year_end()
        case ["coverage", *seeds]:
            coverage(int(seeds[0]) if seeds else 200)
        case _:
            sys.exit(__doc__)
