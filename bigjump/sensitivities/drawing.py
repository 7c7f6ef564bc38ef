"""Drawing the cells that the designs of one number ask for, a round of them at a time, into one store."""

import math
from collections import defaultdict
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

from bigjump.analysis.summary import EXACT, summarize
from bigjump.errors import InputError, RunError
from bigjump.pipeline import plan
from bigjump.pipeline.run import Fill
from bigjump.sensitivities.design import Batch, Design, Finding
from bigjump.sensitivities.question import Question, Variable
from bigjump.sensitivities.room import survey
from bigjump.sensitivities.survey import REFUSED, Trial
from bigjump.solving.evaluator import rows_at
from bigjump.spec import Cell
from bigjump.storage.files import Location


@dataclass
class _Point:
    """The design at one cell of the spec: what it waits for, or what it found."""

    cell: Cell
    design: Design
    remarks: list[str]
    steps: Generator[Batch, None, Finding]
    batch: Batch | None = None
    finding: Finding | None = None

    def resume(self) -> None:
        try:
            self.batch = next(self.steps)
        except StopIteration as stop:
            self.batch, self.finding = None, stop.value._replace(remarks=self.remarks + stop.value.remarks)


@dataclass
class Drawing:
    question: Question
    variable: Variable
    fill: Fill
    store: Location
    # By place in the store. The points of a sweep over the variable itself may ask for the same value.
    _drawn: dict[tuple[object, ...], Trial] = field(default_factory=dict)

    def findings(self) -> list[Finding]:
        """One for each cell of the spec. All advance together, so that a round fills the workers."""
        points = [
            self._begin(*each) for each in zip(self.question.spec.cells, self.variable.values, strict=True)
        ]
        while any(point.batch for point in points):
            self._round(points)
        return [point.finding for point in points if point.finding]

    def _begin(self, cell: Cell, value: float) -> _Point:
        room, remarks = survey(self.question, self.variable, cell, value)
        design = Design(room, cell.precision, self.question.order(self.variable))
        point = _Point(cell, design, remarks, design.steps())
        point.resume()
        return point

    def _round(self, points: list[_Point]) -> None:
        waiting = [(point, point.batch) for point in points if point.batch]
        groups: dict[tuple[str, float | None], list[tuple[_Point, Batch]]] = defaultdict(list)
        for point, batch in waiting:
            precision = batch.precision if point.cell.precision else None
            groups[point.cell.coords["algorithm"], precision].append((point, batch))
        for (_, precision), group in groups.items():
            wanted = [(point.cell, value) for point, batch in group for value in batch.values]
            new = {self._place(*each): each for each in wanted if self._place(*each) not in self._drawn}
            ceiling = min(max(batch.ceiling for _, batch in group), group[0][0].cell.replicates)
            budget = {"precision": precision, "replicates": math.ceil(ceiling)} if precision else {}
            self._draw(list(new.values()), budget)
        for point, batch in waiting:
            point.design.trials |= {x: self._drawn[self._place(point.cell, x)] for x in batch.values}
            point.resume()

    def _place(self, cell: Cell, value: float) -> tuple[object, ...]:
        return (value, cell.coords["algorithm"], *(cell.coords[name] for name in self.variable.others))

    def _draw(self, wanted: list[tuple[Cell, float]], budget: dict[str, Any]) -> None:
        if not wanted:
            return
        try:
            spec = self.question.spec_at(self.variable, wanted, budget)
            plan.costs(spec.cells)
        except InputError:
            if len(wanted) == 1:
                self._drawn[self._place(*wanted[0])] = REFUSED
            else:
                self._draw(wanted[: len(wanted) // 2], budget)
                self._draw(wanted[len(wanted) // 2 :], budget)
            return
        failure = None
        try:
            summary = self.fill(spec, self.store)
        except RunError as error:
            if spec.cells[0].method.built_in:
                raise
            # A user's estimator may fail beyond the edge of a domain that only it knows.
            failure, summary = error, summarize(self.store)
        places = [cell.coords | {self.variable.key: value} for cell, value in wanted]
        places = [
            {name: place[name] for name in (self.variable.key, *self.variable.others)} for place in places
        ]
        identities = {self._place(cell, cell.coords[self.variable.key]): cell.identity for cell in spec.cells}
        for each, row in zip(wanted, rows_at(summary, spec, places), strict=True):
            place = self._place(*each)
            flags = tuple(flag for flag in row["flags"].split(" | ") if flag not in ("", EXACT))
            self._drawn[place] = Trial(
                row["mean"],
                row["std_error"],
                row["bias"],
                row["trusted"],
                flags,
                identities[place],
                row["replicates"],
            )
        if failure:
            self._raise_if_needed(failure, wanted)

    def _raise_if_needed(self, failure: RunError, wanted: list[tuple[Cell, float]]) -> None:
        """If the spec itself has no estimate, the failure was not that of a value beyond an edge."""
        own = {
            self._place(*each) for each in zip(self.question.spec.cells, self.variable.values, strict=True)
        }
        missing = {place for place, trial in self._drawn.items() if math.isnan(trial.mean)}
        if own & missing or not missing & {self._place(*each) for each in wanted}:
            raise failure
