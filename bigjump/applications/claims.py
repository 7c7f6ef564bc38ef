"""Lines of claims, the terms of a treaty, and how those divide one claim."""

import math
from collections.abc import Callable
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from bigjump.levy.base import NonNegative, Number, Table, Unbounded
from bigjump.levy.kinds.retained import Retained
from bigjump.levy.measure import Component, Measure

Limit = Annotated[Unbounded, Field(gt=0)]
# Beyond this, nearly every year has no claims at all, and the few others have too many to follow.
Contagion = Annotated[Number, Field(ge=0, le=100)]
Rounding = Callable[[float], float]


class Priced(Table):
    """A yearly premium, given as a sum or as a loading on what is expected to be paid."""

    premium: NonNegative | None = None
    loading: Annotated[Number, Field(ge=-1)] | None = None

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if self.premium is None and self.loading is None:
            raise ValueError(
                "there is no price; give premium, a sum for a year, or loading, such as 0.1 for 10%"
            )
        if self.premium is not None and self.loading is not None:
            raise ValueError("premium and loading are both given, and each fixes the other; keep one")
        return self

    def price(self, expected: float) -> float:
        return self.premium or 0.0 if self.loading is None else (1 + self.loading) * expected

    def at_premium(self, premium: float) -> Self:
        return self.model_copy(update={"premium": premium, "loading": None})


class Treaty(Priced):
    """Each claim x of its `lines`, as earlier stages leave it, puts min(max(x - retention, 0), limit) into the layer.

    With S the year's sum of those so far, it has recovered share min(max(S - annual_deductible, 0), annual limit).
    """

    retention: Annotated[Unbounded, Field(ge=0)] = 0.0
    limit: Limit = math.inf
    share: Annotated[Number, Field(ge=0, le=1)] = 1.0
    annual_deductible: NonNegative = 0.0
    annual_limit: Limit = math.inf
    reinstatements: tuple[NonNegative, ...] | None = None  # the price of each, as a share of the premium
    lines: tuple[str, ...] | None = None  # all of them, if left out
    stage: int = 1

    @model_validator(mode="after")
    def _can_be_reinstated(self) -> Self:
        if self.reinstatements is not None and self.limit == math.inf:
            raise ValueError(
                "reinstatements restore a layer's limit, and there is none; give limit, or annual_limit in their place"
            )
        if self.reinstatements is not None and self.annual_limit < math.inf:
            raise ValueError(
                "reinstatements and annual_limit each fix the most that a year recovers; keep one"
            )
        return self

    @property
    def yearly_cover(self) -> float:
        """The annual limit, whether it is written or follows from the reinstatements."""
        return (
            self.annual_limit if self.reinstatements is None else (len(self.reinstatements) + 1) * self.limit
        )

    @property
    def has_annual_terms(self) -> bool:
        return self.annual_deductible > 0 or self.yearly_cover < math.inf

    def covers(self, claims: "Claims") -> bool:
        return self.lines is None or claims.name in self.lines


class Policy(Table):
    """What a table of claims has beside its name and the keys of its kind."""

    limit: Limit = math.inf
    contagion: Contagion | None = None


class Claims(NamedTuple):
    """One table of claims, from the ground up, and the most that one of them pays. Tables of one name are one line."""

    sizes: Component
    limit: float = math.inf
    name: str | None = None
    contagion: float = 0.0  # of its line

    def paid(self) -> Component:
        return self.sizes if self.limit == math.inf else Retained(side="up", gross=self.sizes, cap=self.limit)

    def without(self, bottom: float, top: float, share: float) -> "Claims":
        """What is left once each claim has ceded a share of its part between two sizes."""
        if not share or bottom >= self.limit:
            return self
        kept = Retained(
            side="up",
            gross=self.sizes,
            cap=_finite(self.limit),
            bottom=bottom,
            top=top if top < self.limit else None,
            share=share,
        )
        return self._replace(sizes=kept, limit=math.inf)

    def in_layer(self, treaty: Treaty) -> Component | None:
        """What each claim puts into a treaty's layer, unless none can reach it."""
        if treaty.retention >= self.limit:
            return None
        cap, below = _finite(min(treaty.retention + treaty.limit, self.limit)), treaty.retention
        return Retained(side="up", gross=self.sizes, cap=cap, top=below or None, share=float(below > 0))


def _finite(size: float) -> float | None:
    return size if size < math.inf else None


def expected(*parts: Component) -> float:
    """The sum of a year's claims."""
    return Measure(parts).moment(1, 0.0)
