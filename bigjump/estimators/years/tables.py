"""A yearly problem as the tables that `crude` and `guided` share."""

import math

import numpy as np

from bigjump.estimators.guided.kernels.measures import JumpTable
from bigjump.estimators.years.kernels.layers import LAYER, PHASE, Layers
from bigjump.estimators.years.kernels.mixtures import PART
from bigjump.estimators.years.kernels.model import (
    BIN,
    CROSSING,
    LATTICE,
    LATTICE_LINE,
    OVERSHOOT,
    PROPOSAL,
    WINDOW,
    Calendar,
    Lattices,
    Routes,
    Tilts,
    YearlyProcess,
)
from bigjump.estimators.years.kernels.replicate import Outlook, YearlyModel
from bigjump.estimators.years.sizes import ListedJumps, small_jumps
from bigjump.estimators.years.tilts import tabulate_tilts
from bigjump.estimators.years.windows import year_count
from bigjump.levy.measure import Measure
from bigjump.levy.monitoring import Dates
from bigjump.levy.years import Layer, YearlyProblem, Years


def calendar_of(problem: YearlyProblem) -> Calendar:
    """It ends at the last look at the level. A payment that is due whatever the path did looks at the horizon only."""
    event = problem.event
    dates = Dates.of("end" if event.payments[0].when == "always" else event.monitoring, event.horizon)
    if dates is None:
        return Calendar(event.horizon, year_count(event.horizon, problem.period), 0.0, np.empty(0))
    spacing, listed = (dates.step, ()) if dates.regular else (0.0, dates.listed)
    return Calendar(dates.last, year_count(dates.last, problem.period), spacing, np.array(listed, np.float64))


def decisive_size(problem: YearlyProblem) -> float:
    """A jump of this size decides the event by itself, unless a layer absorbs all larger ones."""
    years = problem.years
    size = problem.event.level + abs(years.income) * problem.event.horizon
    for layer in years.layers:
        size += layer.retention + layer.deductible + (layer.capacity or layer.width or 0.0)
    for stage in {layer.stage for layer in years.layers}:
        endless = [each for each in years.layers if each.stage == stage and not (each.width or each.capacity)]
        left = [1 - sum(each.share for each in endless if k in each.lines) for k in range(len(years.lines))]
        size /= min([share for share in left if share > 1e-12], default=1.0)
    return size


def measure_of(problem: YearlyProblem) -> int:
    return CROSSING if problem.is_probability else OVERSHOOT


def process_of(problem: YearlyProblem, listed: ListedJumps, measure: int) -> YearlyProcess:
    years = problem.years
    question = problem.event.level, years.income, years.contagion, measure, calendar_of(problem)
    return YearlyProcess(
        *question, listed.lines, _layers(years), listed.classes, listed.piece_shares, listed.piece_sizes
    )


def _layers(years: Years) -> Layers:
    terms, phases = [], list[tuple[float, float, float]]()
    for layer in years.layers:
        first = len(phases)
        phases += _phases(layer)
        full = len(phases) - 1 if layer.capacity else -1
        terms.append((layer.stage, layer.retention, layer.width or math.inf, first, full))
    covers = np.array([[k in layer.lines for layer in years.layers] for k in range(len(years.lines))], bool)
    return Layers(np.array(terms, LAYER), np.array(phases, PHASE), covers)


def _phases(layer: Layer) -> list[tuple[float, float, float]]:
    """The end of each, and what it absorbs and charges of a unit."""
    start, width = layer.deductible, layer.width or math.inf
    phases = [(start, 0.0, 0.0)] if start else []
    phases += [
        (start + count * width, layer.share, charge / width) for count, charge in enumerate(layer.charges, 1)
    ]
    phases.append((start + (layer.capacity or math.inf), layer.share, 0.0))
    return [*phases, (math.inf, 0.0, 0.0)] if layer.capacity else phases


def no_jumps() -> JumpTable:
    return small_jumps(Measure(), 1.0, 1.0, 1.0)


def untilted(listed: ListedJumps, small: list[JumpTable | None], period: float) -> Tilts:
    values, slopes = np.zeros((1, len(listed.classes))), np.zeros((1, len(small)))
    return tabulate_tilts(
        listed, small, no_jumps(), np.zeros(1), values, slopes, np.zeros(1, np.int64), period
    )


def plain_model(process: YearlyProcess, tilts: Tilts) -> YearlyModel:
    """One that follows the process's own law. Its empty tables have the types of any other's, and so share its code."""

    def empty(dimensions: int, dtype: type | np.dtype = np.float64) -> np.ndarray:
        return np.zeros((0,) * dimensions, dtype)

    indices = empty(2, np.int16), empty(2, np.int32), empty(2, np.int32)
    lattices = Lattices(empty(1, LATTICE), empty(2, LATTICE_LINE), *indices, empty(2), empty(3), empty(3))
    routes = Routes(
        empty(1),
        empty(1, WINDOW),
        empty(1, BIN),
        empty(2, np.int8),
        empty(4, PROPOSAL),
        empty(3),
        empty(2),
        lattices,
    )
    outlook = Outlook(empty(1), empty(2), empty(2), empty(1), empty(3, PART), 1, empty(2, np.int64), 1, 1.0)
    return YearlyModel(process, tilts, routes, outlook, 0, True)
