"""A checked spec and its cells."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from bigjump.applications.wording import Wording
from bigjump.errors import InputError
from bigjump.levy.events import Problem
from bigjump.levy.free_model import AnyProblem
from bigjump.spec import values
from bigjump.spec.description import describe
from bigjump.spec.forms import form_of
from bigjump.storage.reading import label_of
from bigjump.tasks import Method, identity


@dataclass(frozen=True)
class Cell:
    """One point of the grid: a problem, the method to estimate it with, and a budget."""

    coords: dict[str, Any]
    problem: AnyProblem
    method: Method
    replicates: int
    precision: float | None
    wording: Wording = field(repr=False, compare=False)

    @cached_property
    def identity(self) -> str:
        return identity(self.problem, self.method)

    @property
    def levy_problem(self) -> Problem:
        """For what only a process has, such as paths."""
        if not isinstance(self.problem, Problem):
            raise InputError("a [model] has no Lévy process, and only its estimator knows what happens in it")
        return self.problem

    @property
    def point(self) -> tuple[Any, ...]:
        """The cell's value on each axis."""
        return tuple(self.coords.values())

    @property
    def label(self) -> str:
        """The cell's name in messages, such as "alpha=1.6, n=200, sba"."""
        return label_of(self.coords)


@dataclass(frozen=True)
class Spec:
    """An experiment. `cells` runs through `axes` in C order, less what [only] leaves out. Algorithms come last."""

    _document: dict[str, Any]
    axes: dict[str, tuple[Any, ...]] = field(repr=False)
    cells: tuple[Cell, ...] = field(repr=False, compare=False)
    notes: tuple[str, ...] = field(repr=False, compare=False)  # on the sweep as a whole

    @property
    def form(self) -> str:
        """The way that it asks: "process", "insurer", "option" or "model"."""
        return form_of(self._document).name

    @property
    def uses_paper(self) -> bool:
        """Whether it asks for one of the paper's algorithms."""
        return any(cell.method.rests_on_theory for cell in self.cells[: len(self.axes["algorithm"])])

    def description(self) -> list[str]:
        """The book, the contract or the process as it was understood, in lines of text."""
        cells = self.cells[:: len(self.axes["algorithm"])]
        return [*describe([(cell.coords, cell.wording) for cell in cells]), *self.notes]

    @property
    def seed(self) -> int:
        return self._document["seed"]

    @property
    def shard_size(self) -> int | None:
        return self._document.get("shard_size")

    def to_dict(self) -> dict[str, Any]:
        """The spec as JSON data in the shape of its TOML, from which `load_spec` gives it back."""
        return values.as_json(self._document)
