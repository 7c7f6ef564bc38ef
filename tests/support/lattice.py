"""A Lévy process moved onto a lattice, and the law of its extremes at an exponential time.

Each jump is shared between its two neighbouring lattice points so that its mean is kept. Drift, the Brownian
part and the jumps below one step become difference stencils. Distances are in steps, and time in horizons.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, optimize, special

_STEEPEST = 0.5  # a tilt per step beyond which the stencils no longer stand for derivatives


class Projection(NamedTuple):
    """One side's jumps on the lattice, and the cumulants that the stencils must add for them."""

    rates: np.ndarray  # of jumps of 0, 1, 2, ... steps
    drift: float
    variance: float
    third: float


def project(side, horizon, step, reach, cap, cutoff):
    """Jumps of `cap` or more are removed, those beyond `reach` cut down to it, and those below `cutoff` lose
    all but their mean and variance. The drift stays that of the whole process."""
    end = min(cap, reach)
    low, removed = min(max(step, cutoff), end), side.tail(cap) if cap < np.inf else 0.0
    x, weights = side.quadrature(np.r_[np.arange(0, end, step), low, end])
    pieces = weights / step * horizon * (side.tail(np.maximum(x, low)) - removed)
    cell = (x.mean(axis=1) / step).astype(int)
    at_least = np.r_[np.bincount(cell, pieces.sum(axis=1)), 0.0]  # [k]: the rate of more than k steps

    sharing = 2 * np.sum(pieces * (x / step - cell[:, None] - 0.5))  # negative: sharing adds variance
    variance = horizon * side.moment_below(2, low) / step**2 + sharing
    third = side.moment_below(3, low) - (side.moment_below(3, min(cutoff, low)) if cutoff else 0.0)
    drift = -at_least.sum() - horizon * (side.excess(end) + end * removed) / step
    return Projection(np.r_[0, np.maximum(-np.diff(at_least), 0)], drift, variance, horizon * third / step**3)


@dataclass(frozen=True)
class Walk:
    """A continuous-time walk on the integers, with Laplace exponent psi(s) = log E exp(s X(1))."""

    up: Projection
    down: Projection
    mean: float
    variance: float

    @property
    def blur(self):
        """Roughly how far the jumps below one step overshoot a level, which no lattice this coarse can show."""
        local = self.variance + abs(self.up.variance + self.down.variance) + abs(self._drift())
        return min((self.up.third + self.down.third) / (3 * local), 0.1) if local else 0.0

    def mirrored(self):
        return Walk(self.down, self.up, -self.mean, self.variance)

    def psi(self, tilt):
        return sum(_tilted(rates, sign * tilt).sum() for rates, sign in self._jumps()) + self._local(tilt)

    def root(self, q):
        """The tilt at which psi rises through q > 0."""
        high = _STEEPEST
        if self.psi(high) <= q:
            return high
        while self.psi(high / 2) > q:
            high /= 2
        return optimize.brentq(lambda tilt: self.psi(tilt) - q, high / 2, high, rtol=1e-6)

    def supremum(self, tilt, size):
        """A function from complex q to the law of the supremum, on 0 .. size/2, at an exponential time of rate q.

        Wiener-Hopf: the law's generating function is the exponential of the positive powers in the series of
        -log(1 - psi/q). On a circle of radius exp(tilt), small probabilities keep their digits.
        """
        half, rates = size // 2, np.zeros(size)
        for side, sign in self._jumps():
            rates[sign * np.arange(len(side))] += _tilted(side, sign * tilt)
        psi = fft.fft(rates) + self._local(tilt - 2j * np.pi * fft.fftfreq(size))
        untilt = np.exp(-tilt * np.arange(half))

        def law(q):
            series = fft.ifft(-special.log1p(-psi / q))[:half]
            series[0] = -np.sum(series[1:] * untilt[1:])
            # Without the atom at zero, which would drown a rare event in its rounding.
            law = fft.ifft(special.expm1(fft.fft(series, size)))[:half] * untilt
            law[0] += 1
            return law

        return law

    def _jumps(self):
        return (self.up.rates, 1), (self.down.rates, -1)

    def _drift(self):
        return self.mean + self.up.drift - self.down.drift

    def _local(self, s):
        first, second = np.sinh(s), 4 * np.sinh(s / 2) ** 2
        drift = self._drift()
        return (
            # Leaning upwind: a central difference alone would send a spurious wave against the drift.
            (drift * first - abs(drift) * second**2 / 12)
            + (self.variance + self.up.variance + self.down.variance) * second / 2
            + (self.up.third - self.down.third - drift) * first * second / 6
            - (self.up.rates.sum() + self.down.rates.sum())
        )


def _tilted(rates, tilt):
    with np.errstate(divide="ignore"):
        return np.exp(np.minimum(np.log(rates) + tilt * np.arange(len(rates)), 600))
