"""The cells that a store's specs describe."""

import json
from collections.abc import Iterable
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

from bigjump.spec.load import load_stored
from bigjump.spec.model import Cell, Spec
from bigjump.storage.format.layout import Index, Point
from bigjump.storage.reading import Store


def stored_cells(store: Store) -> dict[Index, Cell]:
    """The problem, method and budget of each of a store's cells. A method may have yet to be made `runnable`."""
    cells = {point: cell for point, (cell, _) in described_cells(store.specs).items()}
    return {
        index: replace(
            cells[tuple(store.coords(index).values())], replicates=e.replicates, precision=e.precision
        )
        for index, e in store.cells.items()
    }


def described_cells(specs: Iterable[dict[str, Any]]) -> dict[Point, tuple[Cell, int]]:
    """Each cell as the latest spec that has it gives it, with that spec's seed."""
    return {cell.point: (cell, spec.seed) for spec in map(_loaded, specs) for cell in spec.cells}


def runnable_cells(specs: Iterable[dict[str, Any]]) -> dict[Point, tuple[Cell, int]]:
    """The same, with the code that draws them. Refuses if an estimator's is missing."""
    runnable = cache(lambda method: method.runnable())
    return {
        point: (replace(cell, method=runnable(cell.method)), seed)
        for point, (cell, seed) in described_cells(specs).items()
    }


def _loaded(spec: dict[str, Any]) -> Spec:
    """A search adds a small spec with an [only] table in each round, and reads them all again. Others may be huge."""
    return _kept(json.dumps(spec)) if "only" in spec else load_stored(spec)


@lru_cache(maxsize=32)
def _kept(text: str) -> Spec:
    return load_stored(json.loads(text))
