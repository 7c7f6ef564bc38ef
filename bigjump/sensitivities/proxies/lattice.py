"""The law of a Lévy path by Fourier inversion, with its jumps on a lattice.

The figures have no noise, and move smoothly with the process and the limit. They are not accurate: far jumps are dealt
with roughly, and the path is blurred over a few cells. That is enough to show where a chance bends.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from bigjump.arrays import Floats
from bigjump.sensitivities.proxies.cells import CELLS, PLACES, Jumps, in_cells
from bigjump.sensitivities.proxies.motions import Motion

_PERIOD = 8 * CELLS
_FREQUENCIES = 2 * np.pi * np.fft.rfftfreq(_PERIOD)

_BLUR = 4.0  # a variance, in cells
_BLURS = 4  # multiples of it that are tried, to show its effect
_BLURRED = 20.0  # cells from a kink, as far as the blur shows

_TILTS = np.geomspace(4 / _PERIOD, 1.0, 48)  # for each cell
_LEAST_ROOT = np.searchsorted(_TILTS, 40 / _PERIOD)  # a law must fall at this tilt's pace, or it wraps round
_MOST_GROWTH = 600.0  # the logarithm of a factor that cannot overflow
_GROWTHS = np.expm1(np.minimum(np.outer(_TILTS, PLACES), _MOST_GROWTH))

_SOFT_REACH = 7.0  # deviations of a blurred limit
_GONE = 45.0  # a frequency that has fallen by exp of minus this is left out
_ROUNDING = 1e-15
_CLEAR = 1e5  # times its error: a smaller figure does not show the effect of its blur

# Of the path's exponent and of a logarithm to subtract: the transform of what is wanted, such as exp(t psi - shift).
Transform = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Figure(NamedTuple):
    value: float
    error: float  # from rounding and from wrapping round
    blur: float  # by how much more blur would change it, beyond what that does to any smooth curve

    def times(self, factor: float) -> "Figure":
        return Figure(*(factor * own for own in self))

    def plus(self, constant: float) -> "Figure":
        return self._replace(value=self.value + constant)


@dataclass(frozen=True)
class Lattice:
    motion: Motion
    cell: float

    def tail(self, limit: float, times: tuple[float, ...]) -> Figure:
        """The chance to exceed the limit at the k-th time, over k, summed. A far rise counts as exceeding it."""
        terms = list(enumerate(times, 1))

        def transform(exponent: np.ndarray, shift: np.ndarray) -> np.ndarray:
            return np.sum([np.exp(time * exponent - shift) / k for k, time in terms], axis=0)

        capped = self._on_the_clocks([np.array(-own.capped) for own in self._jumps])
        far = self._on_the_clocks([np.array(-own.capped - own.far_rises) for own in self._jumps]) - capped
        by_far_rise = sum(-math.exp(time * capped) * math.expm1(time * far) / k for k, time in terms)
        return self._inverted(transform, limit, min(times), integrals=1).plus(by_far_rise)

    def excess(self, limit: float, time: float) -> Figure:
        """The expected excess over the limit. A path with a far rise is taken to end above it."""
        near = self._inverted(_at_time(time), limit, time, integrals=2)
        span, pace, far = CELLS * self.cell, self.motion.slope / self.cell, 0.0
        for line, own in zip(self.motion.lines, self._jumps, strict=True):
            beyond = line.up.moment(1, span, line.cap) - span * line.up.mass(span, line.cap)
            far += own.far_sum + (beyond / self.cell if line.cap > span and beyond < math.inf else 0.0)
            pace += own.slope + float(own.rates @ PLACES)
        has_far = -math.expm1(-time * self.far_rises)
        return near.plus(time * far + has_far * (time * pace - limit / self.cell)).times(self.cell)

    def visits(self, limit: float, first: float, step: float, duration: float, damping: float) -> Figure:
        """The density at the limit of the time that the path spends, with time t weighed by exp(-damping t).

        It is watched for a `duration` from `first` on, at intervals of `step`; with a step of 0, all the time.
        """

        def transform(exponent: np.ndarray, shift: np.ndarray) -> np.ndarray:
            rate = exponent - damping
            whole = np.where(rate.real < 0, -1.0, np.nan)
            if duration < math.inf:
                whole = np.expm1(duration * rate)
            return np.exp(first * rate - shift) * whole / (np.expm1(step * rate) / step if step else rate)

        return self._inverted(transform, limit, first, integrals=0).times(1 / self.cell)

    def rebound(self, limit: float, time: float, fall: float, later: float, softness: float) -> Figure:
        """The chance to be above a limit, blurred by `softness`; and some time `later`, to be a `fall` below it."""
        margin, back = _SOFT_REACH * softness, Lattice(self.motion.mirrored(), self.cell)
        densities, density_errors = self._from(limit - margin, time, integrals=0)
        tails, tail_errors = back._from(fall - margin, later, integrals=1)
        tails -= math.expm1(-later * back.far_rises)
        is_above = special.ndtr((self.cell * np.arange(CELLS) - margin) / softness)
        error = (density_errors * np.abs(tails[0]) + np.abs(densities[0]) * tail_errors) @ is_above
        return _figure((densities * tails) @ is_above, float(error))

    def least_damping(self) -> float:
        """With which `visits` do not wrap round the lattice."""
        return max(float(_at_the_tilts(self)[_LEAST_ROOT]), 0.0)

    @property
    def far_rises(self) -> float:
        """Their rate."""
        return sum(own.far_rises for own in self._jumps)

    def hides_detail(self) -> bool:
        """Whether the blur may hide more than a kink."""
        return self.motion.has_scale_within(_BLURRED * self.cell)

    @cached_property
    def _jumps(self) -> list[Jumps]:
        return [in_cells(line, self.cell) for line in self.motion.lines]

    def _inverted(self, transform: Transform, limit: float, soonest: float, integrals: int) -> Figure:
        tilt, terms, error = self._terms(transform, limit, soonest, integrals)
        return _figure((_blurs(tilt)[1][:, : len(terms)] @ terms).real, error)

    def _from(self, limit: float, time: float, integrals: int) -> tuple[Floats, Floats]:
        """The density or the tail at each cell from the limit on, under each blur; and its errors."""
        tilt, terms, error = self._terms(_at_time(time), limit, time, integrals)
        weighted = _blurs(tilt)[1][:, : len(terms)] * terms
        decay = np.exp(-tilt * np.arange(CELLS))
        return np.fft.fft(weighted, _PERIOD)[:, :CELLS].real * decay, error * decay

    def _terms(
        self, transform: Transform, limit: float, soonest: float, integrals: int
    ) -> tuple[float, np.ndarray, float]:
        """A tilt, and the terms and the error under it. It makes that least, so that a tiny figure keeps its digits."""
        place = limit / self.cell
        with np.errstate(all="ignore"):
            bounds = np.log(transform(_at_the_tilts(self), _TILTS * place))  # Chernoff's
            bounds[np.isnan(bounds)] = math.inf
            decays = _TILTS * _PERIOD
            from_above = decays + np.minimum.accumulate((bounds - decays)[::-1])[::-1]
            errors = np.max([bounds[0] - decays, from_above, bounds + math.log(_ROUNDING)], axis=0)
            tilt = float(_TILTS[np.argmin(errors)])
            exponent = _along(self, tilt)
            count = 1 + np.flatnonzero(soonest * (exponent[0].real - exponent.real) < _GONE).max(initial=0)
            z = _blurs(tilt)[0][:count]
            return tilt, transform(exponent[:count], z * place) / z**integrals, float(np.exp(errors.min()))

    def exponent(self, z: np.ndarray, summed: Callable[[Floats], np.ndarray]) -> np.ndarray:
        """log E exp(z X(1) / cell). `summed` gives the jumps' part of it, from their rates."""
        lines = [
            summed(own.rates)
            + z * (own.slope + z * own.variance / 2)
            - (own.capped + own.far_rises + own.far_drops)
            for own in self._jumps
        ]
        return self._on_the_clocks(lines) + z * (self.motion.slope / self.cell)

    def _on_the_clocks(self, exponents: list[np.ndarray]) -> np.ndarray:
        lines = zip(exponents, self.motion.lines, strict=True)
        total = sum((_on_a_clock(exponent, line.contagion) for exponent, line in lines), np.array(0.0))
        return _on_a_clock(total, self.motion.contagion)


def _at_time(time: float) -> Transform:
    return lambda exponent, shift: np.exp(time * exponent - shift)


def _figure(by_blur: Floats, error: float) -> Figure:
    with np.errstate(all="ignore"):
        logs = np.log(np.abs(by_blur) + _CLEAR * error + 1e-300)
        blur = abs(np.diff(logs, _BLURS - 1)[0]) * np.abs(by_blur).max()
    return Figure(float(by_blur[0]), error, float(blur))


@lru_cache(maxsize=16)
def _at_the_tilts(lattice: Lattice) -> Floats:
    """The exponent, which is infinite beyond the clocks' poles."""
    with np.errstate(all="ignore"):
        exponent = lattice.exponent(_TILTS, lambda rates: _GROWTHS @ rates)
    return np.where(np.isnan(exponent), math.inf, exponent)


@lru_cache(maxsize=8)
def _along(lattice: Lattice, tilt: float) -> np.ndarray:
    """The exponent at each of the frequencies."""
    growth = np.exp(np.minimum(tilt * PLACES, _MOST_GROWTH))

    def summed(rates: Floats) -> np.ndarray:
        circle = np.zeros(_PERIOD)
        circle[-PLACES] = rates * growth
        return np.fft.rfft(circle) - rates.sum() if rates.any() else np.zeros(1)

    return lattice.exponent(_blurs(tilt)[0], summed)


@lru_cache(maxsize=16)
def _blurs(tilt: float) -> tuple[np.ndarray, np.ndarray]:
    """The points z at which a transform is summed, and their weights under each blur."""
    z = tilt + 1j * _FREQUENCIES
    weights = np.cumprod(np.tile(np.exp(_BLUR * z**2 / 2), (_BLURS, 1)), axis=0) * 2 / _PERIOD
    weights[:, 0] /= 2
    return z, weights


def _on_a_clock(exponent: np.ndarray, variance: float) -> np.ndarray:
    return -special.log1p(-variance * exponent) / variance if variance else exponent
