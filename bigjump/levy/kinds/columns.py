"""What the kinds that are given as long lists of numbers share, so that their length costs little."""

from functools import cached_property, lru_cache
from typing import Annotated, Any

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator

from bigjump.levy.base import NonNegative, Positive
from bigjump.levy.measure import Component


class Column(tuple[float, ...]):
    """A tuple that is hashed once. Components key many caches, and a plain tuple is read through at each look-up."""

    @cached_property
    def _hash(self) -> int:
        return tuple.__hash__(self)

    def __hash__(self) -> int:
        return self._hash


_shared = lru_cache(maxsize=64)(Column)  # equal columns become one object, which compares at once


def _column(given: Any, check: ValidatorFunctionWrapHandler) -> Column:
    """A `Column` has been checked before, so a sweep of a component's other keys need not read it again."""
    return given if isinstance(given, Column) else _shared(check(given))


_Size = Annotated[Positive, Field(ge=1e-30, le=1e24)]  # within what Component.moment integrates
Sizes = Annotated[tuple[_Size, ...], WrapValidator(_column)]
Rates = Annotated[tuple[NonNegative, ...], WrapValidator(_column)]
Counts = Annotated[tuple[Positive, ...], WrapValidator(_column)]


class Listed(Component):
    """A component with columns. Its canonical text is long, and every cell's identity asks for it."""

    def canonical(self) -> str:
        return _canonical(self)


_canonical = lru_cache(maxsize=64)(Component.canonical)
