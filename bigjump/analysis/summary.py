"""The summary of a store: an estimate for each cell, its error, and whether to trust it."""

from collections.abc import Iterator, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from bigjump.analysis import diagnostics, draws, statistics
from bigjump.analysis.approximation import approximations
from bigjump.analysis.conditions import MarkCondition, Where, parse_conditions
from bigjump.analysis.grid import Grid, Whole
from bigjump.analysis.parts import fractions, marked_grid, too_fine
from bigjump.analysis.selection import Selection
from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.estimators.guided import MARKS
from bigjump.levy import theory
from bigjump.levy.events import Problem
from bigjump.storage.files import Location
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.reading import Store
from bigjump.tasks.method import UNDERFLOW

_MOST_RESAMPLES = 100_000
EXACT = "exact: it has no sampling error"
_WHOLE_IN_DOUBT = "the whole answer is not to be believed; a summary without conditions says why"
_LACKING = "some samples have NaN for a mark that is asked about, and are left out of this part"


def summarize(
    store: Location,
    *,
    select: Selection | None = None,
    where: Where = None,
    first: int | None = None,
    confidence: float = 0.95,
    bootstrap: int = 0,
    running: bool = False,
    recompute: bool = False,
) -> xr.Dataset:
    """Each cell's estimate, errors, diagnostics and flags; docs/analysis.md lists the variables.

    `select` maps a dimension to a value or a list of them. By default only the shards' stored moments are read.
    The raw samples are read, lazily and in bounded memory, to use the `first` so many replicates alone, to add a
    `bootstrap` interval from that many resamples, to add `running` means, or just to `recompute` everything.

    `where` is a condition on a mark, such as "time<=5", or a list of them. The summary is then of the part of each
    answer that meets them all, and has its `fraction` of the whole.
    """
    _check(first, confidence, bootstrap)
    conditions = parse_conditions(where)
    if conditions:
        grid = marked_grid(Store(store), [condition.mark for condition in conditions], select, first)
    else:
        grid = Grid.of(Store(store), select, first)
    if first is None and not (conditions or bootstrap or running or recompute):
        return summary_of(grid, confidence)
    from bigjump.analysis.reanalysis import reanalyse  # only this needs Dask

    found = reanalyse(grid, conditions, running, bootstrap, confidence)
    grid = grid.with_moments(found.whole)
    if conditions:
        grid = part_of(grid, found.moments, conditions, found.lacking)
    return summary_of(grid, confidence, found.variables)


def summary_of(
    grid: Grid,
    confidence: float = 0.95,
    extras: dict[str, Any] | None = None,
) -> xr.Dataset:
    found = dict(columns(grid, confidence))
    variables = {name: (grid.dims, values) for name, values in found.items()}
    variables |= (extras or {}) | _decay(grid, found)
    summary = xr.Dataset(variables, grid.coords, attributes(grid, confidence))
    summary.update(draws.spread(summary))
    return summary


def part_of(whole: Grid, part: Rows, conditions: tuple[MarkCondition, ...], lacking: statistics.Mask) -> Grid:
    """The grid of a part of each answer, which inherits any doubt about the whole."""
    trusted = dict(columns(whole, 0.95))["trusted"]
    grid = whole.with_moments(part, conditions)
    grid.whole = Whole(whole.moments, trusted, lacking)
    return grid


def attributes(grid: Grid, confidence: float) -> dict[str, Any]:
    quantity = next((cell.wording.quantity for cell in grid.cells.values()), "probability")
    where = {"where": " and ".join(map(str, grid.conditions))} if grid.conditions else {}
    return {"confidence": confidence, "quantity": quantity} | where


def is_signed(grid: Grid) -> bool:
    """Whether the answers can be negative, as those of a [model] can. A store has one way of asking."""
    return "model" in grid.store.specs[-1]


def check_confidence(confidence: Any) -> None:
    if not (isinstance(confidence, Real) and 0 < float(confidence) < 1):
        raise InputError(f"confidence = {confidence!r} must lie between 0 and 1, as 0.95 does")


def _check(first: Any, confidence: Any, bootstrap: Any) -> None:
    if first is not None and (isinstance(first, bool) or not isinstance(first, Integral) or first < 1):
        raise InputError(f"first = {first!r} must be a whole number of replicates, 1 or more")
    check_confidence(confidence)
    if not isinstance(bootstrap, Integral) or not (
        bootstrap == 0 or 100 <= int(bootstrap) <= _MOST_RESAMPLES
    ):
        raise InputError(
            f"bootstrap = {bootstrap!r} must be a number of resamples from 100 to {_MOST_RESAMPLES:,}"
        )


def columns(grid: Grid, confidence: float) -> Iterator[tuple[str, np.ndarray]]:
    """The variables that have a value for each cell."""

    def largest(fact: str) -> Floats:
        """Over the stream versions that drew each cell."""
        return grid.column(
            lambda place: max(
                (own.get(fact, 0.0) for own in grid.state(place).facts_by_version.values()), default=0.0
            ),
            0.0,
        )

    count, cutoff, bias = grid.moments["count"], largest("cutoff"), largest("bias")
    binary = grid.column(lambda place: grid.state(place).exact_bound, False)
    most = grid.column(lambda place: 1.0 if grid.cells[place].problem.is_probability else np.inf, 1.0)
    signed = is_signed(grid)
    found = statistics.finalise(grid.moments, signed)
    found |= _errors(grid, found, binary, most, confidence)

    seconds = grid.column(lambda place: grid.samples[place].cpu_seconds, 0.0)
    # Records that were rebuilt from their samples have no times.
    work = found["relative_error"] ** 2 * np.where(seconds > 0, seconds, np.nan) / np.maximum(count, 1)
    identity = grid.column(lambda place: grid.state(place).identity, "")
    distance, apart = diagnostics.agreement(
        grid.moments, binary, bias, identity, grid.coords["algorithm"], signed
    )
    exact = found.pop("exact")
    trusted, flags = _flags(grid, found["std_error"], exact, most, apart)

    yield "replicates", count.astype(np.int64)
    yield from ((name, found.pop(name)) for name in ("mean", "variance", "std_error", "relative_error"))
    yield "cpu_seconds", seconds
    yield from ((name, found.pop(name)) for name in ("lower", "upper"))
    if grid.whole:
        yield from zip(
            ("fraction", "fraction_std_error"), fractions(grid.moments, grid.whole.moments), strict=True
        )
    yield "nonzero", grid.moments["nonzero"].astype(np.int64)
    yield from found.items()
    yield from {"work": work, "efficiency": statistics.efficiency(work), "disagreement": distance}.items()
    yield from {"truncated": cutoff > 0, "cutoff": cutoff, "bias": bias}.items()
    yield "method", grid.column(lambda place: grid.state(place).method, "")
    yield "stopped", grid.column(lambda place: grid.state(place).stopped, "")
    yield from {"trusted": trusted, "flags": flags, "exact": exact}.items()


def _errors(
    grid: Grid, found: dict[str, Floats], binary: statistics.Mask, most: Floats, confidence: float
) -> dict[str, np.ndarray]:
    """The errors and intervals, once what is known apart from the samples is taken in."""
    count, hit, mean = grid.moments["count"], grid.moments["nonzero"] > 0, found["mean"]
    unseen = grid.column(lambda place: diagnostics.unseen(count[place], grid.state(place)), 0.0)
    error = np.where(hit & (unseen > 0), np.fmax(found["std_error"], unseen), found["std_error"])
    lower, upper = statistics.interval(grid.moments, binary, confidence, error, is_signed(grid))
    # With no hits, what can have been missed at 95% is the bound, and it grows as the logarithm of the risk.
    upper = np.where(~hit & ~binary & (unseen > 0), unseen * np.log1p(-confidence) / np.log(0.05), upper)
    known = grid.column(lambda place: grid.state(place).facts.get("upper", 0.0), 0.0)
    upper = np.where(~hit & (known > 0) & (known <= UNDERFLOW), known, upper)

    exact = grid.column(lambda place: grid.state(place).facts.get("exact", False), False)
    exact &= (count > 0) & (grid.moments["m2"] == 0)
    errors = {name: found[name] for name in ("variance", "relative_error", "relative_error_std_error")}
    return {
        **{name: np.where(exact, 0.0, values) for name, values in (errors | {"std_error": error}).items()},
        "lower": np.where(exact, mean, np.minimum(lower, most)),
        "upper": np.where(exact, mean, np.minimum(upper, most)),
        "exact": exact,
    }


def _flags(
    grid: Grid, std_error: Floats, exact: np.ndarray, most: Floats, apart: Mapping[Index, list[str]]
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each cell's interval can be believed; and the reasons not to, then any remarks, in words."""
    signed = is_signed(grid)
    trusted, flags = np.zeros(exact.shape, bool), np.full(exact.shape, "", object)
    for place in grid.indices:
        state, doubts, remarks = grid.state(place), list[str](), list[str]()
        if exact[place]:
            remarks.append(EXACT)
        else:
            doubts += diagnostics.doubts(grid.moments[place], state, std_error[place], most[place], signed)
        doubts += [f"disagrees with {label}, so one of them is wrong" for label in apart.get(place, ())]
        doubts += [*grid.faults[place], *too_fine(grid, place)]
        if grid.whole and not (doubts or grid.whole.trusted[place]):
            doubts.append(_WHOLE_IN_DOUBT)
        if grid.whole and grid.whole.lacking[place]:
            remarks.append(_LACKING)
        wording = grid.cells[place].wording
        if wording.about_marks and any(mark in MARKS and mark != "final" for mark, _, _ in grid.conditions):
            remarks.append(wording.about_marks)
        remarks += [*diagnostics.remarks(state), *wording.remarks]
        trusted[place], flags[place] = not doubts, " | ".join([*doubts, *remarks])
    return trusted, flags


def _decay(grid: Grid, found: dict[str, np.ndarray]) -> dict[str, Any]:
    """How the probability falls with n: as fitted, and as the theory has it."""
    problems, exponent = np.full(grid.moments.shape, None), np.full(grid.moments.shape, np.nan)
    for place, cell in grid.cells.items():
        if isinstance(cell.problem, Problem) and not grid.whole:  # the theory speaks of whole answers
            problems[place], exponent[place] = cell.problem, theory.decay_exponent(cell.problem)
    mean, error = found["mean"], found["std_error"]
    usable = diagnostics.enough(found["effective_size"]) & (mean > 0) & (error > 0)
    fitted, fit_error = statistics.fit_decay(np.array(grid.coords["n"], float), mean, error, usable)
    others = tuple(name for name in grid.dims if name != "n")
    return {
        "approximation": (grid.dims, approximations(problems)),
        "decay_exponent": (others, fitted),
        "decay_exponent_std_error": (others, fit_error),
        "theory_decay_exponent": (others, np.fmax.reduce(exponent, axis=1)),
    }
