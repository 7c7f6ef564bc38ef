"""What a run will cost: a few cells of each algorithm are drawn briefly, and stand in for their neighbours."""

import math
import time
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators import DEFAULT_METHOD, METHODS
from bigjump.levy.theory import approximation
from bigjump.pipeline import plan
from bigjump.replicates import Replicates
from bigjump.spec import Cell, Spec
from bigjump.storage.footprint import Footprint
from bigjump.storage.format import codec
from bigjump.tasks import Sampler, prepare
from bigjump.tasks.shard import draw_replicates

_TRIALS = 5  # cells of each algorithm
_TRIAL_DRAWS = 5e7  # about a tenth of a second
_ENOUGH_HITS = 10
_NOMINAL_DRAW_SECONDS = 2e-9


class Forecast(NamedTuple):
    replicates: float
    cpu_seconds: float
    bytes: float  # of disk, in whole blocks
    inodes: float  # files and folders


class _Rates(NamedTuple):
    """What one cell showed. The defaults serve where nothing is measured."""

    cell: Cell | None = None
    seconds_per_draw: float = _NOMINAL_DRAW_SECONDS  # per draw of the method's own assessment
    preparation: float = 0.0
    bytes_per_number: tuple[float, ...] = (8.0,)  # of a sample, and of each of its marks
    relative_variance: float = math.inf


def forecast(spec: Spec, measure: bool) -> list[Forecast]:
    """One forecast for each of the spec's cells. Refuses, as a run would, what an algorithm cannot do."""
    costs = plan.costs(spec.cells)
    rates = [_Rates()] * len(costs)
    by_algorithm = defaultdict(list)
    for place in sorted(range(len(costs)), key=costs.__getitem__):
        by_algorithm[spec.cells[place].coords["algorithm"]].append(place)
    for places in by_algorithm.values() if measure else ():
        groups = np.array_split(places, min(_TRIALS, len(places)))
        tried = [group[len(group) // 2] for group in groups]
        for group, chosen in zip(groups, tried, strict=True):
            trial = _try(spec.cells[chosen], costs[chosen], spec.seed, first=chosen == tried[0])
            for place in group:
                rates[place] = trial
    shape = tuple(map(len, spec.axes.values()))
    footprint = Footprint(shape, spec.shard_size or plan.default_shard_size(max(costs)), spec.to_dict())
    return [_extend(*each, footprint) for each in zip(spec.cells, costs, rates, strict=True)]


def _try(cell: Cell, cost: float, seed: int, first: bool) -> _Rates:
    if first:  # so that compiling, which a run pays once, is not charged to every cell
        prepare(cell.problem, cell.method)
    began = time.thread_time()
    sampler = prepare(cell.problem, cell.method)
    preparation = time.thread_time() - began

    drawn, seconds = _draw_briefly(sampler, seed)
    samples, sizes = drawn.samples, tuple(len(codec.encode(column)) / len(drawn) for column in drawn.columns)
    variance = _trial_variance(cell, samples, seed) if cell.precision else math.inf
    return _Rates(cell, seconds / len(samples) / cost, preparation, sizes, variance)


def _draw_briefly(sampler: Sampler, seed: int) -> tuple[Replicates, float]:
    return draw_replicates(sampler, seed, 0, int(np.clip(_TRIAL_DRAWS / sampler.facts.cost, 2, 2**18)))


def _trial_variance(cell: Cell, samples: Floats, seed: int) -> float:
    if np.count_nonzero(samples) >= _ENOUGH_HITS and samples.mean():
        return float(np.var(samples / samples.mean()))
    if _is_indicator(cell):  # samples of 0 or 1 have 1/p - 1, and the default method finds p
        p = float(_draw_briefly(prepare(cell.problem, METHODS[DEFAULT_METHOD]()), seed)[0].samples.mean())
        return 1 / p - 1 if p > 0 else math.inf
    return math.inf


def _is_indicator(cell: Cell) -> bool:
    """Whether its samples are 0 or 1, with a chance that bigjump can find by itself."""
    return cell.problem.is_probability and cell.method.is_binary(cell.problem)


def _extend(cell: Cell, cost: float, rates: _Rates, footprint: Footprint) -> Forecast:
    replicates = float(cell.replicates)
    if cell.precision is not None:
        replicates = min(
            replicates, float(np.ceil(max(_relative_variance(cell, rates) / cell.precision**2, 1)))
        )
    seconds = rates.preparation + replicates * cost * rates.seconds_per_draw
    return Forecast(replicates, seconds, *footprint.of_cell(replicates, rates.bytes_per_number))


def _relative_variance(cell: Cell, rates: _Rates) -> float:
    """An importance sampler's changes little from cell to cell, but that of samples of 0 or 1 goes like 1/p."""
    if _is_indicator(cell) and rates.cell is not None:
        tried, wanted = approximation(rates.cell.levy_problem), approximation(cell.levy_problem)
        if 0 < tried < 1 and 0 < wanted < 1:
            return rates.relative_variance * tried / wanted
    return rates.relative_variance
