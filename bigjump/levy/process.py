"""A Lévy process: drift, Brownian part and jumps."""

from functools import lru_cache
from typing import Annotated, get_args

from pydantic import Field

from bigjump.levy.base import NonNegative, Number, Table
from bigjump.levy.kinds.empirical import Empirical
from bigjump.levy.kinds.formulas import GeneralisedPareto, Layered, Lomax, Pareto, Semistable, Stable
from bigjump.levy.kinds.light import Exponential, Nig, Normal, Tempered
from bigjump.levy.kinds.retained import Retained
from bigjump.levy.kinds.scipy_kind import Scipy
from bigjump.levy.kinds.tabulated import Tabulated
from bigjump.levy.measure import Component, Measure

# The kinds that a spec may name.
Jump = (
    Lomax
    | Pareto
    | GeneralisedPareto
    | Stable
    | Layered
    | Tempered
    | Semistable
    | Exponential
    | Normal
    | Nig
    | Scipy
    | Tabulated
    | Empirical
)
KINDS: dict[str, type[Component]] = {kind.model_fields["kind"].default: kind for kind in get_args(Jump)}


class Process(Table):
    """X, with Brownian volatility `sigma` and whatever drift makes E X(1) equal `mean`."""

    sigma: NonNegative = 0.0
    mean: Number = 0.0
    jumps: tuple[Annotated[Jump | Retained, Field(discriminator="kind")], ...] = ()

    def with_jumps(self, jumps: tuple[Component, ...]) -> "Process":
        """For components that are already checked, as checking a long table again would be slow."""
        return self.model_copy(update={"jumps": jumps})

    @property
    def up(self) -> Measure:
        return _side(self.jumps, "up")

    @property
    def down(self) -> Measure:
        return _side(self.jumps, "down")


@lru_cache(maxsize=4096)
def _side(jumps: tuple[Component, ...], side: str) -> Measure:
    """One side in canonical form, so that neither the order of components nor "both" changes a bit."""
    parts = [part.model_copy(update={"side": side}) for part in jumps if part.side in (side, "both")]
    return Measure(tuple(sorted(parts, key=lambda part: part.canonical())))
