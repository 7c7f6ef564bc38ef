"""From a spec and a target to the value of one of its numbers."""

import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import xarray as xr

from bigjump.analysis.draws import DRAW
from bigjump.errors import BigjumpError, BigjumpWarning
from bigjump.pipeline.progress import Progress
from bigjump.pipeline.run import Fill, runner
from bigjump.report.solved import ATTRIBUTE, Solved, as_attribute, kept
from bigjump.solving.dataset import as_dataset, side_by_side
from bigjump.solving.equation import DEFAULT_PRECISION, Equation, is_several, pose_each
from bigjump.solving.evaluator import ROUGH_PRECISION, Evaluator, Wanted
from bigjump.solving.findings import Findings, Words, search
from bigjump.solving.profile import Batch, Profile, Steps
from bigjump.solving.tail import has_tail, tail_columns
from bigjump.solving.text import shown
from bigjump.spec import Cell, SpecSource
from bigjump.storage.files import Location, MemoryFiles
from bigjump.storage.writing.attributes import set_attribute

if TYPE_CHECKING:
    from distributed import Client

# Times the spec's precision, for the draws of a fit: their spread dwarfs that error, and they are many.
_DRAWS_LOOSENESS = 3.0


def solve(
    spec: SpecSource,
    store: Location | None = None,
    key: str | None = None,
    probability: float | Sequence[float] | None = None,
    *,
    price: float | None = None,
    between: tuple[float, float] | None = None,
    client: "Client | None" = None,
    workers: int | None = None,
    scheduler: str | os.PathLike[str] | None = None,
    jobqueue: str | None = None,
    job_options: Mapping[str, Any] | None = None,
    dashboard: bool | str = False,
    worker_timeout: float = 3600.0,
    progress: Callable[[Progress], None] | None = None,
) -> xr.Dataset:
    """The value of the number `key` at which the spec's answer is `probability`, or for an option `price`.

    The spec needs no value for `key`. The result has `value`, and the 95% interval from `lower` to `upper`, for each
    point of the other axes and each `solution`. Where there is none they are NaN, and `flags` says why;
    docs/solve.md lists the variables. `between` confines the search to a range. A list of probabilities adds the
    dimension `probability`. An insurer's capital at the horizon comes with the tail value at risk, `tvar`.

    Each value that is tried is an ordinary cell of `store`, or of a store in memory, so the same call goes on from
    where it was stopped. The other arguments are those of `run`.
    """
    equations = pose_each(spec, key, probability, price, between)
    for equation in equations:
        is_ruin = equation.example.form == "insurer" and equation.example.cells[0].problem.is_probability
        if is_ruin and equation.target > 0.5:
            message = f"probability = {equation.target:g} is that of ruin; for safety at that level, give "
            warnings.warn(f"{message}{1 - equation.target:.6g}", BigjumpWarning, stacklevel=2)
    with runner(
        client=client,
        workers=workers,
        scheduler=scheduler,
        jobqueue=jobqueue,
        job_options=job_options,
        dashboard=dashboard,
        worker_timeout=worker_timeout,
        progress=progress,
    ) as fill:
        files = MemoryFiles() if store is None else store
        found = [_answers(equation, fill, files) for equation in equations]
        solved = (
            side_by_side(equations, found) if is_several(probability) else as_dataset(equations[0], found[0])
        )
        if store is not None:
            _keep(shown(solved), store)
    return solved


def _keep(latest: Solved, store: Location) -> None:
    """For `summary` and `report`. It replaces an earlier answer for the same target."""
    try:
        earlier = kept(store)
        if latest not in earlier:
            others = [each for each in earlier if each.sheet.title != latest.sheet.title]
            set_attribute(store, ATTRIBUTE, as_attribute([*others, latest]))
    except BigjumpError as error:
        warnings.warn(f"the answer was not noted in the store: {error}", BigjumpWarning, stacklevel=3)


@dataclass
class _Searcher:
    """The search at one point: what it waits for, or what it found."""

    point: dict[str, Any]
    profile: Profile
    steps: Steps[Findings]
    batch: Batch | None = None
    found: Findings | None = None

    def resume(self) -> None:
        try:
            self.batch = next(self.steps)
        except StopIteration as stop:
            self.batch, self.found = None, stop.value


def _answers(equation: Equation, fill: Fill, store: Location) -> list[tuple[Cell, Findings]]:
    groups: dict[tuple[str, bool], list[Cell]] = defaultdict(list)
    for cell in equation.example.cells:
        groups[cell.coords["algorithm"], bool(cell.coords.get(DRAW))].append(cell)
    axis: list[float] = []
    answers = []
    for (_, drawn), examples in groups.items():
        precision = examples[0].precision
        if drawn and precision:
            precision = max(min(_DRAWS_LOOSENESS * precision, ROUGH_PRECISION), precision)
        searchers = [_searcher(equation, cell, precision or DEFAULT_PRECISION, axis) for cell in examples]
        _advance(
            searchers,
            Evaluator(equation.document, equation.key, examples[0], precision, equation.target, fill, store),
        )
        for cell, searcher in zip(examples, searchers, strict=True):
            found = searcher.found
            assert found
            if has_tail(equation):
                found = found._replace(
                    further=tail_columns(equation, cell, found, precision or DEFAULT_PRECISION)
                )
            answers.append((cell, found))
    return answers


def _advance(searchers: list[_Searcher], evaluator: Evaluator) -> None:
    """All points advance together, so that a round fills the workers and adds one spec to the store."""
    while any(each.batch for each in searchers):
        waiting = [(each, each.batch) for each in searchers if each.batch]
        rough = any(batch.rough for _, batch in waiting)
        due = [(each, batch) for each, batch in waiting if batch.rough == rough]
        wanted = [
            Wanted(each.point, x, each.profile, batch.scouting) for each, batch in due for x in batch.values
        ]
        if wanted:
            evaluator.draw(wanted, rough)
        for each, _ in due:
            each.resume()


def _searcher(equation: Equation, cell: Cell, precision: float, axis: list[float]) -> _Searcher:
    ruler, start = equation.begin(cell)
    profile = Profile(ruler, equation.target, axis)
    words = Words(equation.key, cell.wording.quantity)
    steps = search(profile, start, equation.limits, precision, words)
    point = {name: cell.coords[name] for name in equation.axes if name != "algorithm"}
    searcher = _Searcher(point, profile, steps)
    searcher.resume()
    return searcher
