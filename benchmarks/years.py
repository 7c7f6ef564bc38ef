"""Books with contagion and programmes: the work for 1%, and the capital beside the `aggregate` package's.

python -m benchmarks.years work
python -m benchmarks.years capital          needs the `benchmarks` extra
"""

import json
import math
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import bigjump
from benchmarks.capital import timed
from benchmarks.measure import Work
from bigjump.spec import load_spec
from bigjump.tasks import draw, prepare

CASES = json.loads((Path(__file__).parents[1] / "tests/estimators/years/books.json").read_text("utf-8"))
_DRAWS = 1e9  # spent on each book


def _many_claims(count: float) -> dict:
    claims = {"kind": "exponential", "rate": count, "scale": 1000 / count}
    treaty = {"annual_deductible": 1200, "annual_limit": 600, "loading": 0.5}
    return {
        "capital": 900,
        "horizon": 3,
        "loading": 0.1,
        "contagion": 0.03,
        "claims": claims,
        "treaty": treaty,
    }


def _large_claims(limit: float) -> dict:
    """Ruin takes four claims in one year, of which three reach the top of the layer."""
    motor = {"kind": "exponential", "rate": 20, "scale": 0.5}
    fire = {"kind": "pareto", "rate": 3, "alpha": 1.5, "limit": limit + 3}
    treaty = {"retention": 3, "limit": limit, "reinstatements": [0, 0], "premium": 1}
    return {"capital": limit / 2, "horizon": 2, "premium": 20, "claims": [motor, fire], "treaty": treaty}


def work() -> None:
    books = {case["name"]: (case["spec"]["insurer"], case["value"]) for case in CASES}
    books |= {f"{count:,.0f} claims a year": (_many_claims(count), math.nan) for count in (1e3, 1e6)}
    books |= {f"a layer of {limit:,.0f}": (_large_claims(limit), math.nan) for limit in (1e2, 1e4, 1e6)}
    print(
        "| book | answer | over the true value | draws for 1% | range over the answer | seconds to prepare |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    for name, (book, truth) in books.items():
        (cell,) = load_spec({"insurer": book}).cells
        prepare(cell.problem, cell.method)  # to compile
        sampler, seconds = timed(prepare, cell.problem, cell.method)
        found = Work.of(*draw(sampler, 1, 0, int(_DRAWS / sampler.facts.cost)))
        mean = found.mean
        ratio = "" if math.isnan(truth) else f"{mean / truth:.3f} ± {found.standard_error:.3f}"
        figures = f"{1e4 * found.w:.1e} | {sampler.facts.bound / mean:.0f} | {seconds:.2f}"
        print(f"| {name} | {mean:.2e} | {ratio} | {figures} |", flush=True)


class Year(NamedTuple):
    """Lognormal claims of log deviation 2, with no premium."""

    name: str
    rate: float
    contagion: float = 0.0
    layer: tuple[float, float] | None = None  # limit and retention, of each claim
    stop_loss: tuple[float, float] | None = None


YEARS = [
    Year("Poisson", 100),
    Year("negative binomial", 90, 0.1),
    Year("with a layer and a stop loss", 90, 0.1, (5000, 100), (500, 1000)),
]


def by_bigjump(year: Year, probability: float) -> tuple[float, float]:
    claims = {"kind": "scipy", "rate": year.rate, "distribution": "lognorm", "parameters": {"s": 2}}
    book = {"horizon": 1, "monitoring": "end", "premium": 0, "contagion": year.contagion, "claims": claims}
    if year.layer and year.stop_loss:
        book["treaty"] = [
            {"limit": year.layer[0], "retention": year.layer[1], "premium": 0},
            {
                "stage": 2,
                "annual_limit": year.stop_loss[0],
                "annual_deductible": year.stop_loss[1],
                "premium": 0,
            },
        ]
    solved = bigjump.solve({"insurer": book}, key="capital", probability=probability, workers=1)
    return solved["value"].item(), solved["tvar"].item()


def by_aggregate(year: Year, probability: float, **grid: float) -> tuple[float, float]:
    from aggregate import Aggregate

    terms = {"exp_en": year.rate, "sev_name": "lognorm", "sev_a": 2, "sev_scale": 1.0, "freq_name": "poisson"}
    if year.contagion:
        terms |= {"freq_name": "gamma", "freq_a": math.sqrt(year.contagion)}
    if year.layer and year.stop_loss:
        terms |= {"occ_reins": [(1, *year.layer)], "occ_kind": "net of"}
        terms |= {"agg_reins": [(1, *year.stop_loss)], "agg_kind": "net of"}
    total = Aggregate("book", **terms)
    total.update(**grid)
    return float(total.q(1 - probability)), float(total.tvar(1 - probability))


def capital() -> None:
    """`aggregate` runs with its default grid, and with 2^22 points of step 1/2."""
    warnings.simplefilter("ignore")
    by_bigjump(YEARS[1], 0.005), by_aggregate(YEARS[1], 0.005)  # to load and compile
    print("| book | probability | bigjump | s | aggregate | s | on a fine grid | s |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for year in YEARS:
        for probability in (0.005, 1e-6):
            runs = [
                timed(by_bigjump, year, probability),
                timed(by_aggregate, year, probability),
                timed(by_aggregate, year, probability, log2=22, bs=0.5, normalize=False),
            ]
            figures = " | ".join(f"{value:,.0f}; {tvar:,.0f} | {spent:.1f}" for (value, tvar), spent in runs)
            print(f"| {year.name} | {probability:g} | {figures} |", flush=True)


if __name__ == "__main__":
    {"work": work, "capital": capital}[sys.argv[1]]()
