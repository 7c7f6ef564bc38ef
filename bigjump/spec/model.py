"""A checked spec and its cells."""

import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from bigjump.levy.events import Problem
from bigjump.storage.reading import label_of
from bigjump.tasks import Method, identity


@dataclass(frozen=True)
class Cell:
    """One point of the grid: a problem, the method to estimate it with, and a budget."""

    coords: dict[str, Any]
    problem: Problem
    method: Method
    replicates: int
    precision: float | None

    @cached_property
    def identity(self) -> str:
        return identity(self.problem, self.method)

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
    """An experiment. `cells` runs through `axes` in C order; the last axis is the algorithm."""

    _document: dict[str, Any]
    axes: dict[str, tuple[Any, ...]] = field(repr=False)
    cells: tuple[Cell, ...] = field(repr=False, compare=False)

    @property
    def seed(self) -> int:
        return self._document["seed"]

    @property
    def shard_size(self) -> int | None:
        return self._document.get("shard_size")

    def to_dict(self) -> dict[str, Any]:
        """The spec as JSON data in the shape of its TOML, from which `load_spec` gives it back."""
        return copy.deepcopy(self._document)
