"""The generalised Pareto law of the excesses over a threshold: P(Y > y) = (1 + xi y / beta)^(-1/xi)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from bigjump.arrays import Floats

LEAST_EXCEEDANCES = 10  # to fit two parameters at all
REGULAR_XI = -0.5  # below it, the estimates are not asymptotically normal (Smith, 1985)

# The values of log(1 + theta max y) among which the likelihood's peak is first sought.
_GRID = np.r_[np.arange(-20.0, -4.0), np.arange(-4.0, 12.0, 0.5), np.arange(12.0, 81.0, 2.0)]


@dataclass(frozen=True)
class Tail:
    """`covariance` is that of xi and log beta, from the observed information."""

    threshold: float
    exceedances: int
    xi: float
    beta: float
    covariance: Floats

    @property
    def xi_std_error(self) -> float:
        return math.sqrt(self.covariance[0, 0])

    @property
    def beta_std_error(self) -> float:
        return self.beta * math.sqrt(self.covariance[1, 1])

    @property
    def correlation(self) -> float:
        return float(self.covariance[0, 1] / math.sqrt(self.covariance[0, 0] * self.covariance[1, 1]))

    def quantile(self, survival: Floats) -> Floats:
        """The claim that this share of the exceedances lies above."""
        depth = -np.log(survival)
        return self.threshold + self.beta * depth * special.exprel(self.xi * depth)


def fit_tail(claims: Floats, threshold: float) -> Tail | None:
    """By maximum likelihood, or None if the likelihood has no peak with xi > -1. `claims` are ascending.

    With theta = xi / beta, the best xi for each theta is the mean of log(1 + theta y), which leaves the profile
    -log(xi / theta) - xi - 1 of one variable to maximise (Grimshaw, 1993).
    """
    excesses = claims[np.searchsorted(claims, threshold, "right") :] - threshold
    if len(excesses) < LEAST_EXCEEDANCES:
        return None
    scaled = excesses / excesses[-1]

    def parameters(stretch: float) -> tuple[float, float]:
        theta = math.expm1(stretch)
        xi = float(np.log1p(theta * scaled).mean())
        return xi, xi / theta if theta else float(scaled.mean())

    def loss(stretch: float) -> float:
        xi, beta = parameters(stretch)
        return math.log(beta) + xi

    losses = np.array([loss(stretch) for stretch in _GRID])
    peaks = 1 + np.flatnonzero((losses[1:-1] <= losses[:-2]) & (losses[1:-1] <= losses[2:]))
    if not len(peaks):
        return None
    best = peaks[losses[peaks].argmin()]
    found = optimize.minimize_scalar(loss, bounds=_GRID[[best - 1, best + 1]], options={"xatol": 1e-10})
    xi, beta = parameters(found.x)
    information = _information(scaled / beta, xi)
    if xi <= -1 or not (np.linalg.eigvalsh(information) > 0).all():
        return None
    return Tail(
        threshold, len(excesses), xi, beta * float(excesses[-1]), np.linalg.inv(information).astype(float)
    )


def _information(z: Floats, xi: float) -> Floats:
    """Minus the second derivatives in xi and log beta of the sum of -log beta - (1 + 1/xi) log(1 + xi z).

    With w = z / (1 + xi z) and v = xi w, that in xi alone is 2 w^3 (1/3 + v/4 + v^2/5 + ...) - w^2.
    """
    w = z / (1 + xi * z)
    v = xi * w
    with np.errstate(all="ignore"):
        series = np.where(
            np.abs(v) < 1e-3, 1 / 3 + v / 4 + v**2 / 5, (np.log1p(xi * z) - v - v**2 / 2) / v**3
        )
    mixed = np.sum((1 + xi) * w**2 - w)
    return np.array([[np.sum(2 * w**3 * series - w**2), mixed], [mixed, np.sum((1 + xi) * w / (1 + xi * z))]])
