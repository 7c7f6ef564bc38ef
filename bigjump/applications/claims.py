"""Lines of claims, and how policy limits and a treaty divide them."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from bigjump.applications.wording import reproducible
from bigjump.levy.base import NonNegative, Number, Table, Unbounded
from bigjump.levy.kinds.retained import Retained
from bigjump.levy.measure import Component, Measure

Limit = Annotated[Unbounded, Field(gt=0)]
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
    """Each claim x cedes share min(max(x - retention, 0), limit)."""

    retention: Annotated[Unbounded, Field(ge=0)] = 0.0
    limit: Limit = math.inf
    share: Annotated[Number, Field(ge=0, le=1)] = 1.0


class Policy(Table):
    """What a line of claims has beside the keys of its kind."""

    limit: Limit = math.inf


class Claims(NamedTuple):
    """One line of business: its claims from the ground up, and the most that one of them pays."""

    sizes: Component
    limit: float = math.inf

    def paid(self) -> Component:
        return self.sizes if self.limit == math.inf else Retained(side="up", gross=self.sizes, cap=self.limit)

    def retained(self, treaty: Treaty | None) -> Component:
        if treaty is None or not treaty.share or treaty.retention >= self.limit:
            return self.paid()
        top = treaty.retention + treaty.limit
        return Retained(
            side="up",
            gross=self.sizes,
            cap=_finite(self.limit),
            bottom=treaty.retention,
            top=top if top < self.limit else None,
            share=treaty.share,
        )

    def expected_cession(self, treaty: Treaty | None, rounded: Rounding) -> float:
        if treaty is None or not treaty.share or treaty.retention >= self.limit:
            return 0.0
        cap, below = _finite(min(treaty.retention + treaty.limit, self.limit)), treaty.retention
        in_layer = Retained(side="up", gross=self.sizes, cap=cap, top=below or None, share=float(below > 0))
        return treaty.share * rounded(_expected(in_layer))


def _finite(size: float) -> float | None:
    return size if size < math.inf else None


def _expected(*parts: Component) -> float:
    return Measure(parts).moment(1, 0.0)


@lru_cache(maxsize=4096)
def divide(
    lines: tuple[Claims, ...], treaty: Treaty | None, rounded: Rounding = reproducible
) -> tuple[tuple[Component, ...], float, float, float]:
    """The retained claims, and the expected gross, ceded and retained claims. A sweep asks for few distinct ones."""
    parts = (claims.retained(treaty) for claims in lines)
    retained = tuple(part for part in parts if part.activity > 0)
    ceded = sum(claims.expected_cession(treaty, rounded) for claims in lines)
    gross = _expected(*(claims.paid() for claims in lines))
    return retained, rounded(gross), ceded, rounded(_expected(*retained))
