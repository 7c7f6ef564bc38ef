"""Compound Poisson jumps whose sizes follow a law of scipy.stats."""

import difflib
import math
import warnings
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from bigjump.arrays import Floats
from bigjump.levy.base import Number, Positive, needs_mean
from bigjump.levy.kinds.scipy_laws import LAWS
from bigjump.levy.measure import Component

_DEFAULTS = {"loc": 0.0, "scale": 1.0}
# Quantiles at these log-odds serve as breaks, so that quadrature finds a narrow law wherever it lies.
_LOG_ODDS = np.array([-30, -22, -15, -10, -6, -3, -1, 0, 1, 3, 6, 10, 15, 22, 30, 45, 70, 110, 200, 400])
_CLOSING_IN = 8.0 ** -np.arange(1, 13)


class _Parameters(dict[str, float]):
    """Hashable, as every part of a table must be."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def _without_defaults(given: dict[str, float]) -> _Parameters:
    return _Parameters({key: value for key, value in given.items() if _DEFAULTS.get(key) != value})


class Scipy(Component):
    """`rate` times a continuous law on the positive half-line."""

    kind: Literal["scipy"] = "scipy"
    rate: Positive
    distribution: Annotated[str, Field(strict=True)]
    parameters: Annotated[dict[str, Number], AfterValidator(_without_defaults)] = _Parameters()

    @field_validator("distribution")
    @classmethod
    def _is_listed(cls, name: str) -> str:
        if name not in LAWS:
            close = difflib.get_close_matches(name, LAWS, n=1)
            hint = f'did you mean "{close[0]}"? ' if close else ""
            raise ValueError(
                f"{name!r} is not among the positive laws of scipy.stats that bigjump knows; {hint}The choices "
                f"are {', '.join(sorted(LAWS))}. For any other, pass its tail to bigjump.tabulate"
            )
        return name

    @model_validator(mode="after")
    def _is_a_jump_law(self, info: ValidationInfo) -> Self:
        self._check_names()
        law = f"{self.distribution}({', '.join(f'{key} = {x:g}' for key, x in self.parameters.items())})"
        with warnings.catch_warnings(action="error"), np.errstate(all="ignore"):
            try:
                low, _ = _support(self)
            except (RuntimeWarning, ArithmeticError):
                low = math.nan
        if math.isnan(low):
            raise ValueError(f"{law} has parameters out of range; see scipy.stats.{self.distribution}")
        if low < 0:
            raise ValueError(
                f"{law} takes values down to {low:g}, but sizes must be positive; move its support above 0, "
                'and use side = "down" for downward jumps'
            )
        if self.tail_index <= 1 and needs_mean(info):
            raise ValueError(
                f"{law} has an infinite mean, as its tail falls like x^-{self.tail_index:g}; choose "
                "parameters that give a power above 1"
            )
        if needs_mean(info) and self.moment(1, 0.0, math.inf) == math.inf:
            raise ValueError(f"{law} has part of its mean at sizes above 1e300; choose a narrower law")
        return self

    def _check_names(self) -> None:
        shapes = [key for key, required in parameter_names(self.distribution).items() if required]
        takes = f"{self.distribution} takes {', '.join([*shapes, 'loc'])} and scale"
        for key, value in self.parameters.items():
            if key not in (*shapes, *_DEFAULTS):
                raise ValueError(f"parameters.{key} = {value:g} is not known; {takes}")
        for key in shapes:
            if key not in self.parameters:
                raise ValueError(f"parameters.{key} is missing; {takes}, of which the last two are optional")

    @property
    def activity(self) -> float:
        return self.rate

    @property
    def tail_index(self) -> float:
        return LAWS[self.distribution].tail_index(**self._shapes())

    @property
    def exponential_rate(self) -> float:
        if _support(self)[1] < math.inf:
            return math.inf
        return LAWS[self.distribution].exponential_rate(**self._shapes()) / self._given("scale")

    def tail(self, x: Floats) -> Floats:
        low, high = _support(self)
        inside, survival = (low < x) & (x < high), np.where(x <= low, 1.0, 0.0)
        formula = LAWS[self.distribution].survival or _family(self.distribution).sf
        with np.errstate(all="ignore"):
            standard = (x[inside] - self._given("loc")) / self._given("scale")
            # Some of SciPy's formulas end in inf - inf or 0 * inf long after they have underflowed.
            survival[inside] = np.clip(np.nan_to_num(formula(standard, **self._shapes())), 0.0, 1.0)
        return self.rate * survival

    def below(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.rate * np.nan_to_num(_family(self.distribution).cdf(x, **self.parameters))

    def breaks(self) -> Floats:
        return _breaks(self)

    def _given(self, key: str) -> float:
        return self.parameters.get(key, _DEFAULTS[key])

    def _shapes(self) -> dict[str, float]:
        return {key: value for key, value in self.parameters.items() if key not in _DEFAULTS}


def _family(distribution: str) -> Any:
    from scipy import stats  # takes half a second, which most specs need not wait for

    return getattr(stats, distribution)


def parameter_names(distribution: str) -> dict[str, bool]:
    """A listed law's parameters, and whether each must be given."""
    shapes = (_family(distribution).shapes or "").replace(",", " ").split()
    return dict.fromkeys(shapes, True) | dict.fromkeys(_DEFAULTS, False)


@lru_cache(maxsize=4096)
def _support(part: Scipy) -> tuple[float, float]:
    low, high = _family(part.distribution).support(**part.parameters)
    return float(low), float(high)


@lru_cache(maxsize=4096)
def _breaks(part: Scipy) -> Floats:
    low, high = _support(part)
    scale, quantiles = part._given("scale"), _quantiles(part)
    kinks = part._given("loc") + scale * np.array(LAWS[part.distribution].kinks(**part._shapes()))
    # A density may be singular at an end of its support.
    ends = np.r_[
        low, low * (1 + _CLOSING_IN), high, high - (high - low) * _CLOSING_IN if high < math.inf else []
    ]
    sizes = np.unique(np.r_[quantiles[quantiles > 1e-6 * scale], kinks, ends])
    return sizes[(sizes > 0) & (sizes < math.inf)]


def _quantiles(part: Scipy) -> Floats:
    """By bisection, since SciPy's inverses are slow or inexact far out. Those beyond 1e25 are left out."""
    targets = part.rate / (1 + np.exp(_LOG_ODDS))
    exponent, step = np.zeros_like(targets), 64.0
    for _ in range(40):
        exponent += np.where(part.tail(2.0**exponent) > targets, step, -step)
        step /= 2
    return 2.0 ** exponent[exponent < 83]
