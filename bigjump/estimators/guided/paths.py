"""Paths given the event."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bigjump.arrays import Floats
from bigjump.errors import InputError, RunError
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.guided import MARKS, Guided
from bigjump.estimators.guided.kernels.paths import PathModel, fill_paths
from bigjump.estimators.guided.kernels.sketch import PATH
from bigjump.estimators.guided.path_planning import plan_paths
from bigjump.levy.events import Problem
from bigjump.levy.units import Units
from bigjump.tasks.generator import State
from bigjump.tasks.method import Facts
from bigjump.tasks.streams import PATHS, identity, substreams

_PILOT = 64  # paths, whose mean weight is the least that the others may have
_BATCH, _MOST_ATTEMPTS = 200, 20_000  # attempts between two looks at Ctrl-C, and for each path


@dataclass(frozen=True)
class Paths:
    """Paths of Y (X, or X(t) + c t for the barrier event), whose weighted means estimate means given the event.

    For a price, the weights are in proportion to the discounted payment as well. A path ends at the crossing,
    unless the event asks where it finishes.
    """

    weight: Floats  # their mean is 1
    marks: dict[str, Floats]  # in the user's units
    jumps: Floats  # the eight largest upward jumps until the crossing, descending; 0 where there are fewer
    points: int  # the most that any path is traced by
    facts: Facts
    model: PathModel
    state: State  # of the generator, before the first path
    least: float  # weight

    @property
    def big_jump(self) -> float:
        return self.model.marking.big_jump

    @cached_property
    def traces(self) -> tuple[Floats, Floats]:
        """The times and values of each path's points, with both sides of each large jump, and NaN after its end.

        They take a hundred times the memory of the rest, so the paths are drawn again for whoever wants them.
        """
        count, first = len(self.weight), 0
        times, values = np.empty((count, self.points)), np.empty((count, self.points))
        for batch, _ in _batches(self.model, self.state, self.least, count):
            ended = np.arange(self.points) >= batch["points"][:, None]
            times[first : first + len(batch)] = np.where(ended, np.nan, batch["times"][:, : self.points])
            values[first : first + len(batch)] = np.where(ended, np.nan, batch["values"][:, : self.points])
            first += len(batch)
        return times, values


def draw_paths(problem: Problem, units: Units, seed: int, count: int) -> Paths:
    """The first `count` paths of this seed."""
    prepared = plan_paths(problem, units, lambda: None)
    if not isinstance(prepared.model, PathModel):
        raise InputError(prepared.facts.caution or "the event is impossible, so it has no paths")
    model = prepared.model._replace(traced=True)
    pilot, state = substreams(seed, identity(problem, Guided()), range(2), PATHS)
    least = float(sum(batch["weight"].sum() for batch, _ in _batches(model, pilot, 0.0, _PILOT))) / _PILOT

    weights, marks, jumps, points = [], [], [], 0
    for batch, own in _batches(model, state, least, count):
        weights.append(batch["weight"].copy())
        jumps.append(batch["jumps"].copy())
        marks.append(own.copy())
        points = max(points, int(batch["points"].max(initial=0)))
    weight, columns = np.concatenate(weights), dict(zip(MARKS, np.concatenate(marks).T, strict=True))
    return Paths(
        weight / weight.mean(), columns, np.concatenate(jumps), points, prepared.facts, model, state, least
    )


def _batches(model: PathModel, state: State, least: float, count: int) -> Iterator[tuple[Records, Floats]]:
    """`count` paths and their marks, a few at a time. Each batch is overwritten by the next."""
    rng, room, marks = state.copy(), np.zeros(_BATCH, PATH), np.empty((_BATCH, len(MARKS)))
    done, attempts = 0, 0
    while done < count:
        if attempts > _MOST_ATTEMPTS * (done + 10):
            raise RunError(
                f"fewer than 1 in {_MOST_ATTEMPTS:,} of the paths that are drawn lead to this event"
            )
        found = fill_paths(model, rng, least, _BATCH, room[: count - done], marks)
        yield room[:found], marks[:found]
        done, attempts = done + found, attempts + _BATCH
