"""What the kinds that are given as long lists of numbers share, so that their length costs little."""

from functools import cached_property, lru_cache
from typing import Annotated

from pydantic import AfterValidator, Field

from bigjump.levy.base import NonNegative, Positive
from bigjump.levy.measure import Component


class Column(tuple[float, ...]):
    """A tuple that is hashed once. Components key many caches, and a plain tuple is read through at each look-up."""

    @cached_property
    def _hash(self) -> int:
        return tuple.__hash__(self)

    def __hash__(self) -> int:
        return self._hash


_Size = Annotated[Positive, Field(ge=1e-30, le=1e24)]  # within what Component.moment integrates
Sizes = Annotated[tuple[_Size, ...], AfterValidator(Column)]
Rates = Annotated[tuple[NonNegative, ...], AfterValidator(Column)]
Counts = Annotated[tuple[Positive, ...], AfterValidator(Column)]


class Listed(Component):
    """A component with columns. Its canonical text is long, and every cell's identity asks for it."""

    def canonical(self) -> str:
        return _canonical(self)


_canonical = lru_cache(maxsize=64)(Component.canonical)
