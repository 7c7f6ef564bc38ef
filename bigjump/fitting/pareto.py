"""The generalised Pareto law of the excesses over a threshold: P(Y > y) = (1 + xi y / beta)^(-1/xi)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bigjump.arrays import Floats
from bigjump.fitting.sample import Sample

LEAST_EXCEEDANCES = 10  # to fit two parameters at all
REGULAR_XI = -0.5  # below it, the estimates are not asymptotically normal (Smith, 1985)

# The values of log(1 + theta max y) among which the likelihood's peak is first sought.
_GRID = np.r_[np.arange(-20.0, -4.0), np.arange(-4.0, 12.0, 0.5), np.arange(12.0, 81.0, 2.0)]


@dataclass(frozen=True)
class Tail:
    """`covariance` is that of xi and log beta, from the observed information."""

    threshold: float
    exceedances: int
    censored: int  # of the exceedances
    xi: float
    beta: float
    covariance: Floats

    @property
    def xi_std_error(self) -> float:
        return math.sqrt(self.covariance[0, 0])

    @property
    def beta_std_error(self) -> float:
        return self.beta * math.sqrt(self.covariance[1, 1])

    def quantile(self, survival: Floats) -> Floats:
        """The claim that this share of the exceedances lies above."""
        depth = -np.log(survival)
        return self.threshold + self.beta * depth * special.exprel(self.xi * depth)

    def mean_excess(self, level: float, limits: Floats) -> Floats:
        """The mean of min(claim, limit) - level, for claims above a level that is the threshold or more."""
        scale, widths = self.beta + self.xi * (level - self.threshold), limits - level
        if scale <= 0:  # the level is beyond the tail's end
            return np.zeros_like(widths)
        unlimited = scale / (1 - self.xi) if self.xi < 1 else math.inf
        z = np.maximum(widths, 0.0) / scale
        with np.errstate(all="ignore"):
            depth = np.log1p(self.xi * z) / self.xi if self.xi else z  # minus the logarithm of the tail
            limited = scale * depth * special.exprel((self.xi - 1) * depth)
        return np.where(np.isfinite(depth), limited, unlimited) + np.minimum(widths, 0.0)


def fit_tail(claims: Sample, threshold: float) -> Tail | None:
    """By maximum likelihood, or None if the likelihood has no peak with xi > -1.

    An exact excess y enters by its density, and a censored one by the chance of exceeding it. Let theta = xi / beta,
    and let d excesses be exact. The best xi for each theta is the sum of log(1 + theta y) over all excesses, divided
    by d. That leaves a function of theta alone to maximise, as in Grimshaw (1993) without censoring.
    """
    from scipy import optimize  # slow to import, and an event loss table needs no fit

    above = claims.above(threshold)
    excesses, count = above.amounts - threshold, len(above.exact)
    if count < LEAST_EXCEEDANCES:
        return None
    scaled, cut = excesses / excesses[-1], np.flatnonzero(above.censored)

    def parameters(stretch: float) -> tuple[float, float]:
        theta = math.expm1(stretch)
        xi = float(np.log1p(theta * scaled).sum()) / count
        return xi, xi / theta if theta else float(scaled.sum()) / count

    def loss(stretch: float) -> float:
        """Minus the log-likelihood over d, less a constant."""
        xi, beta = parameters(stretch)
        return math.log(beta) + xi - float(np.log1p(math.expm1(stretch) * scaled[cut]).sum()) / count

    losses = np.array([loss(stretch) for stretch in _GRID])
    peaks = 1 + np.flatnonzero((losses[1:-1] <= losses[:-2]) & (losses[1:-1] <= losses[2:]))
    if not len(peaks):
        return None
    best = peaks[losses[peaks].argmin()]
    found = optimize.minimize_scalar(loss, bounds=_GRID[[best - 1, best + 1]], options={"xatol": 1e-10})
    xi, beta = parameters(found.x)
    information = _information(scaled / beta, above.censored, xi)
    if xi <= -1 or not (np.linalg.eigvalsh(information) > 0).all():
        return None
    covariance = np.linalg.inv(information).astype(float)
    return Tail(threshold, len(excesses), len(cut), xi, beta * float(excesses[-1]), covariance)


def _information(z: Floats, censored: NDArray[np.bool_], xi: float) -> Floats:
    """Minus the log-likelihood's second derivatives in xi and log beta, where z = y / beta.

    An exact excess has the term -log beta - (1 + 1/xi) log(1 + xi z). With w = z / (1 + xi z) and v = xi w, it gives
    2 w^3 (1/3 + v/4 + v^2/5 + ...) - w^2 in xi alone. A censored one lacks the log hazard, -log beta - log(1 + xi z).
    """
    w = z / (1 + xi * z)
    v = xi * w
    with np.errstate(all="ignore"):
        series = np.where(
            np.abs(v) < 1e-3, 1 / 3 + v / 4 + v**2 / 5, (np.log1p(xi * z) - v - v**2 / 2) / v**3
        )
    in_xi = np.sum(2 * w**3 * series - w**2)
    mixed = np.sum((1 + xi) * w**2 - w)
    in_beta = np.sum((1 + xi) * w / (1 + xi * z))
    squares, slopes = np.sum(w[censored] ** 2), np.sum((w / (1 + xi * z))[censored])
    of_hazards = np.array([[-squares, -slopes], [-slopes, xi * slopes]])
    return np.array([[in_xi, mixed], [mixed, in_beta]]) - of_hazards
