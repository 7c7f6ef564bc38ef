"""A Lévy process: drift, Brownian part and jumps."""

import math
from functools import lru_cache
from typing import Annotated, NamedTuple, Self, get_args

from pydantic import Field

from bigjump.levy.base import NonNegative, Number, Table
from bigjump.levy.kinds.empirical import Empirical
from bigjump.levy.kinds.formulas import GeneralisedPareto, Layered, Lomax, Pareto, Semistable, Stable
from bigjump.levy.kinds.light import Exponential, Nig, Normal, Tempered
from bigjump.levy.kinds.retained import Retained
from bigjump.levy.kinds.scipy_kind import Scipy
from bigjump.levy.kinds.severities import Burr, Gamma, Lognormal, Weibull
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
    | Lognormal
    | Gamma
    | Weibull
    | Burr
    | Scipy
    | Tabulated
    | Empirical
)
KINDS: dict[str, type[Component]] = {kind.model_fields["kind"].default: kind for kind in get_args(Jump)}


class Drift(NamedTuple):
    """The slope of a path between its jumps, once those smaller than `truncation` are compensated.

    With no truncation that is the mean. With a truncation of 0 it is the plain slope, such as a premium.
    """

    slope: float
    truncation: float
    # If the slope is a difference of larger numbers, their size, which bounds its rounding.
    terms: float = 0.0

    def between_jumps(self, up: Measure, down: Measure, up_cutoff: float, down_cutoff: float) -> float:
        """The slope once the jumps below these sizes are compensated.

        Taking out big jumps leaves it alone: the rest of the process is not centred again. The components' means are
        summed without rounding, as they may be huge and cancel.
        """
        common, terms = min(max(up_cutoff, down_cutoff), self.truncation), [self.slope]
        for side, own, sign in ((up, up_cutoff, -1), (down, down_cutoff, 1)):
            for part in side.parts():
                ranges = (own, common), (common, self.truncation)
                terms += [sign * _mean_between(part, *ends) for ends in ranges]
        return math.fsum(terms) if all(map(math.isfinite, terms)) else sum(terms)


def _mean_between(side: Measure, start: float, stop: float) -> float:
    """The mean of the jumps from one size to another, which is negative if the second size is the smaller."""
    return side.moment(1, start, stop) if start <= stop else -side.moment(1, stop, start)


class Process(Table):
    """X, with Brownian volatility `sigma` and whatever drift makes E X(1) equal `mean`."""

    sigma: NonNegative = 0.0
    mean: Number = 0.0
    jumps: tuple[Annotated[Jump | Retained, Field(discriminator="kind")], ...] = ()

    def with_jumps(self, jumps: tuple[Component, ...]) -> Self:
        """For components that are already checked, as checking a long table again would be slow."""
        return self.model_copy(update={"jumps": jumps})

    @property
    def up(self) -> Measure:
        return _side(self.jumps, "up")

    @property
    def down(self) -> Measure:
        return _side(self.jumps, "down")

    @property
    def drift(self) -> Drift:
        return Drift(self.mean, math.inf)

    @property
    def hashed_mean(self) -> float:
        """The mean as a cell's identity has it."""
        return self.mean


class DerivedProcess(Process):
    """A process whose mean is computed from other numbers, such as a premium or an interest rate.

    Rare, huge jumps can make the mean so large that the drift is lost in its rounding, so the drift is kept too.
    """

    known_drift: Drift
    rounded_mean: float  # from numbers of 12 digits, which are the same on every CPU

    @property
    def drift(self) -> Drift:
        return self.known_drift

    @property
    def hashed_mean(self) -> float:
        return self.rounded_mean


@lru_cache(maxsize=4096)
def _side(jumps: tuple[Component, ...], side: str) -> Measure:
    """One side in canonical form, so that neither the order of components nor "both" changes a bit."""
    parts = [part.model_copy(update={"side": side}) for part in jumps if part.side in (side, "both")]
    return Measure(tuple(sorted(parts, key=lambda part: part.canonical())))
