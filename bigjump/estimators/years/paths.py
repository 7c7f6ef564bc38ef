"""Paths given the crossing."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bigjump.arrays import Floats
from bigjump.errors import InputError, RunError
from bigjump.estimators.guided import MARKS, Guided
from bigjump.estimators.guided.marking import least_big_jump
from bigjump.estimators.years import drawing, guided
from bigjump.estimators.years.kernels import trail
from bigjump.estimators.years.kernels.model import CROSSING
from bigjump.estimators.years.kernels.replicate import TRAIL, VALUE, YearlyModel, trail_length
from bigjump.estimators.years.marks import Marked, marks_of, precision_of
from bigjump.levy.units import Units
from bigjump.levy.years import YearlyProblem
from bigjump.tasks.generator import State
from bigjump.tasks.method import Facts
from bigjump.tasks.streams import PATHS, identity, substreams

_BATCH, _MOST_ATTEMPTS = 64, 20_000  # replicates between two looks at Ctrl-C, and for each path
_PILOT = 32  # paths, whose mean weight is the least that the others may have


@dataclass(frozen=True)
class YearlyPaths:
    """As guided's `Paths`. Each ends as it crosses."""

    weight: Floats
    marks: dict[str, Floats]
    jumps: Floats
    used_up: Floats  # by path and layer: 1 if the layer was used up in some year
    points: int
    big_jump: float
    facts: Facts
    model: YearlyModel
    state: State
    least: float

    @cached_property
    def traces(self) -> tuple[Floats, Floats]:
        """They take a hundred times the memory of the rest, so the paths are drawn again for whoever wants them."""
        first, parts = TRAIL + trail_length(self.model.process, trail.MARKED), []
        for rows in _batches(self.model, self.state, self.least, len(self.weight)):
            pairs = rows[:, first : first + 2 * self.points].reshape(len(rows), self.points, 2)
            ended = np.arange(self.points) >= rows[:, TRAIL + trail.POINTS, None]
            parts.append(np.where(ended[..., None], np.nan, pairs))
        times, values = np.moveaxis(np.concatenate(parts), 2, 0)
        return times, values


def draw_yearly_paths(problem: YearlyProblem, units: Units, seed: int, count: int) -> YearlyPaths:
    """The first `count` paths of this seed, whatever the problem's measure."""
    _, model, facts, _ = guided(problem, lambda: None, CROSSING)
    if not isinstance(model, YearlyModel):
        raise InputError(facts.caution or "the event is impossible, so it has no paths")
    model, fields = model._replace(detail=trail.SKETCHED), trail_length(model.process, trail.MARKED)
    pilot, state = substreams(seed, identity(problem, Guided()), range(2), PATHS)
    least = float(sum(rows[:, VALUE].sum() for rows in _batches(model, pilot, 0.0, _PILOT))) / _PILOT
    rows = np.concatenate([rows[:, : TRAIL + fields].copy() for rows in _batches(model, state, least, count)])
    weight, trails, level = np.maximum(rows[:, VALUE], least), rows[:, TRAIL:], model.process.level
    precision = precision_of(problem)
    return YearlyPaths(
        weight / weight.mean(),
        dict(zip(MARKS, marks_of(trails, Marked(model, units, precision.decimals)), strict=True)),
        trails[:, trail.LARGEST : trail.LINES],
        trails[:, trail.LINES + len(model.process.lines) :],
        int(trails[:, trail.POINTS].max()),
        least_big_jump(level),
        precision.added_to(facts, units),
        model,
        state,
        least,
    )


def _batches(model: YearlyModel, state: State, least: float, count: int) -> Iterator[Floats]:
    """The rows of `count` paths, a few at a time. One whose weight is below `least` faces Russian roulette."""
    streams, roulette = state[None].copy(), np.random.Generator(np.random.SFC64(state.tolist()))
    done, attempts = 0, 0
    while done < count:
        if attempts > _MOST_ATTEMPTS * (done + 10):
            raise RunError(
                f"fewer than 1 in {_MOST_ATTEMPTS:,} of the paths that are drawn lead to this event"
            )
        rows = drawing.rows(model, streams, 0, _BATCH, trail_length(model.process, model.detail))
        rows = rows[rows[:, VALUE] > least * roulette.random(_BATCH)][: count - done]
        yield rows
        done, attempts = done + len(rows), attempts + _BATCH
