"""The derivatives at offset 0 of a curve that is known only through noisy estimates at some offsets.

The curve, or its logarithm, is taken for a power series in the offset, or in the logarithm of the distance to an
edge. Its first three coefficients are free. The k-th of the others is normal with deviation amplitude / radius^k.
A random spline is added for local bends: cubic, or linear or quadratic where the curve or its slope may have kinks.
So are the higher terms of some `Shapes`, each with a standard normal coefficient.

Each choice of scales, amplitude, radius and size of the spline is a hypothesis, and gives a ridge regression. The
result is their average, weighted by marginal likelihood. So its variance holds the noise, the terms that the estimates
cannot rule out (which are the bias of a finite step), and the disagreement between hypotheses.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bigjump.arrays import Floats

FREE = 3  # coefficients: the value, the slope and the curvature

_POWERS = np.arange(FREE, 11)
_RADII = 2.0 ** np.arange(-2, 3.1, 5 / 6)  # in units of the farthest offset
_AMPLITUDES = 6.0 ** np.arange(-3, 2)  # in units of the largest estimate
# By degree. That derivative of the spline is a random walk from offset 0, which strays so far by the farthest offset.
_SPLINE_SIZES = {1: (0.002, 0.015, 0.1, 0.7), 2: (0.1, 0.7, 5.0), 3: (0.03, 0.5, 8.0)}
_KNOTS = np.array([0.0, 0.04, 0.1, 0.2, 0.35, 0.55, 0.8, 1.0])
_LOGARITHMS_ERROR = 0.2  # the logarithm of an estimate with a larger relative error is far from normal
_LEADING = 24  # hypotheses, which stand for all in a forecast


class Estimates(NamedTuple):
    offsets: Floats
    means: Floats
    errors: Floats

    def where(self, chosen: np.ndarray) -> "Estimates":
        return Estimates(*(column[chosen] for column in self))


class Shapes(NamedTuple):
    """Some curves that the one in question is like, as polynomials in the offset over a `unit`."""

    unit: float = 1.0
    plain: Floats = np.empty((0, FREE))  # by curve and power
    logarithms: Floats = np.empty((0, FREE))

    def beyond_the_square(self, offsets: Floats) -> tuple[Floats, Floats]:
        """By offset and curve, what the higher terms add: as a share of its largest value, and to its logarithm."""
        powers = np.vander(offsets / self.unit, self.plain.shape[1], increasing=True)
        largest = np.abs(powers @ self.plain.T).max(axis=0)
        return powers[:, FREE:] @ self.plain.T[FREE:] / largest, powers[:, FREE:] @ self.logarithms.T[FREE:]


class _Hypotheses(NamedTuple):
    """An entry for each."""

    logarithmic: np.ndarray
    bend: Floats  # the series is in log(1 + bend t) / bend, which is t itself for 0
    span: Floats  # the largest size of that variable among the estimates, and the unit of the radius
    radius: Floats
    amplitude: Floats
    spline_size: Floats
    spline_degree: Floats


class _Posteriors(NamedTuple):
    """For each hypothesis. `means` and `variances` have a column for each order of derivative."""

    means: Floats
    variances: Floats
    log_likelihood: Floats
    misfit: Floats  # chi-squared


@dataclass(frozen=True)
class Series:
    """`derivatives` and `errors` are by order, from the value itself to the second derivative."""

    estimates: Estimates
    derivatives: Floats
    errors: Floats
    radius: float  # the typical one, as an offset
    p_value: float  # of the misfit, under the likeliest hypothesis
    _leading: _Hypotheses
    _shapes: Shapes  # for offsets in units of the farthest one

    @property
    def reach(self) -> float:
        """The distance of the farthest estimate."""
        return float(np.abs(self.estimates.offsets).max())

    def forecast(self, offsets: Floats, precision: float) -> Floats:
        """The `errors` to be expected after further estimates at these offsets, of this relative error."""
        known = self.estimates
        order = np.argsort(known.offsets)
        means = np.interp(offsets, known.offsets[order], known.means[order])
        errors = precision * np.maximum(np.abs(means), 1e-3 * np.abs(known.means).max())
        further = Estimates(*map(np.concatenate, zip(known, (offsets, means, errors), strict=True)))
        before, after = (self._variances(each).mean(axis=0) for each in (known, further))
        return self.errors * np.sqrt(after / before)

    def _variances(self, estimates: Estimates) -> Floats:
        reach, size = _units(self.estimates)
        return _posteriors(
            _scaled(estimates, reach, size), self._leading, self._shapes, self.derivatives[1] * reach / size
        ).variances


def fit_series(estimates: Estimates, edges: tuple[float, ...], rough: bool, shapes: Shapes) -> Series:
    """`edges` are offsets, beyond all estimates, at which the curve may be singular. It may have kinks if `rough`."""
    reach, size = _units(estimates)
    scaled = _scaled(estimates, reach, size)
    hypotheses = _hypotheses(scaled, [-reach / edge for edge in edges], rough)
    shapes = shapes._replace(unit=shapes.unit / reach)
    found = _posteriors(scaled, hypotheses, shapes)
    # The prior odds grow with the amplitude, so that a term counts as large until it is shown to be small.
    weights = special.softmax(found.log_likelihood + np.log(hypotheses.amplitude))
    mean = weights @ found.means
    variance = weights @ (found.variances + (found.means - mean) ** 2)
    units = size / reach ** np.arange(FREE)
    # Evenly spaced quantiles of the weights, so that a hypothesis is taken about as often as it deserves.
    leading = np.searchsorted(np.cumsum(weights), (np.arange(_LEADING) + 0.5) / _LEADING)
    return Series(
        estimates,
        mean * units,
        np.sqrt(variance) * units,
        reach * float(np.exp(weights @ np.log(hypotheses.radius))),
        float(special.chdtrc(len(scaled.means) - FREE, found.misfit[np.argmax(weights)])),
        _Hypotheses(*(column[leading] for column in hypotheses)),
        shapes,
    )


def _units(estimates: Estimates) -> tuple[float, float]:
    return float(np.abs(estimates.offsets).max()), float(np.abs(estimates.means).max())


def _scaled(estimates: Estimates, reach: float, size: float) -> Estimates:
    return Estimates(estimates.offsets / reach, estimates.means / size, estimates.errors / size)


def _hypotheses(estimates: Estimates, bends: list[float], rough: bool) -> _Hypotheses:
    scales = [False]
    if (estimates.errors < _LOGARITHMS_ERROR * estimates.means).all():
        scales.append(True)
    splines = [(size, degree) for degree in ((1, 2) if rough else (3,)) for size in _SPLINE_SIZES[degree]]
    choices = product(scales, [0.0, *bends], _RADII, _AMPLITUDES, splines)
    logarithmic, bend, *others = np.array([(*choice, *spline) for *choice, spline in choices]).T
    span = np.abs(_positions(estimates.offsets, bend)).max(axis=1)
    return _Hypotheses(logarithmic > 0, bend, span, *others)


def _positions(offsets: Floats, bends: Floats) -> Floats:
    bend = bends[:, None]
    return np.where(bend == 0, offsets, np.log1p(bend * offsets) / np.where(bend == 0, 1.0, bend))


def _posteriors(
    estimates: Estimates, hypotheses: _Hypotheses, shapes: Shapes, slope: float | None = None
) -> _Posteriors:
    """Least squares by QR, with a row for each estimate and one for each coefficient that has a prior."""
    offsets, means, errors = estimates
    logarithmic, positions = hypotheses.logarithmic[:, None], _positions(offsets, hypotheses.bend)
    with np.errstate(all="ignore"):  # in the branches that are not taken
        values = np.where(logarithmic, np.log(means), means)
        noise = np.where(logarithmic, errors / means, errors)
    of_plain, of_logarithm = shapes.beyond_the_square(offsets)
    alike = np.where(logarithmic[..., None], of_logarithm, of_plain)
    bound = np.dstack([_bound_terms(positions, offsets, hypotheses), alike])
    count, priors = len(offsets), bound.shape[-1]
    system = np.zeros((len(positions), count + priors, priors + FREE + 1))
    system[:, :count] = np.dstack([bound, positions[..., None] ** np.arange(FREE), values]) / noise[..., None]
    system[:, count:, :priors] = np.eye(priors)
    triangle: Any = np.linalg.qr(system, mode="r")

    root = np.linalg.inv(triangle[:, priors:-1, priors:-1])  # of the covariance of the free coefficients
    coefficients = (root @ triangle[:, priors:-1, -1:])[..., 0]
    # A forecast's estimates are made up, so they must not set where the curve is linearised.
    if slope is not None:
        centre = means[np.argmin(np.abs(offsets))]
        coefficients = np.where(logarithmic, [np.log(abs(centre) or 1.0), slope / (centre or 1.0), 0.0], 0.0)
    derivatives, jacobian = _derivatives(coefficients, hypotheses)
    diagonal = np.abs(np.diagonal(triangle, axis1=1, axis2=2))
    misfit = diagonal[:, -1] ** 2
    # The free terms have one flat prior in all scales, for what they add to the curve over the span.
    volume = FREE * np.log(hypotheses.span) + np.where(hypotheses.logarithmic, FREE * coefficients[:, 0], 0.0)
    log_likelihood = volume - misfit / 2 - np.log(diagonal[:, :-1]).sum(axis=1)
    return _Posteriors(derivatives, ((jacobian @ root) ** 2).sum(axis=2), log_likelihood, misfit)


def _bound_terms(positions: Floats, offsets: Floats, hypotheses: _Hypotheses) -> Floats:
    """The terms whose coefficients are standard normal, by hypothesis, estimate and term."""
    ratios = (positions / (hypotheses.radius * hypotheses.span)[:, None])[..., None]
    powers = np.cumprod(np.repeat(ratios, _POWERS[-1], axis=2), axis=2)[..., _POWERS - 1]
    terms = hypotheses.amplitude[:, None, None] * powers
    beyond = [np.maximum(side * offsets[:, None] - _KNOTS[:-1], 0.0) for side in (-1, 1)]
    degrees, which = np.unique(hypotheses.spline_degree, return_inverse=True)
    spline = (np.hstack(beyond) ** degrees[:, None, None] * np.tile(np.sqrt(np.diff(_KNOTS)), 2))[which]
    return np.dstack([terms, hypotheses.spline_size[:, None, None] * spline])


def _derivatives(coefficients: Floats, hypotheses: _Hypotheses) -> tuple[Floats, Floats]:
    """Those of the curve in the offset, by the chain rule, and their Jacobian in the coefficients."""
    constant, slope, square = coefficients.T
    bend, logarithmic = hypotheses.bend, hypotheses.logarithmic
    curvature = 2 * square - bend * slope
    value = np.exp(np.where(logarithmic, np.minimum(constant, 50.0), 0.0))
    zero, one = np.zeros_like(slope), np.ones_like(slope)
    plain = np.array([constant, slope, curvature])
    plain_jacobian = np.array([[one, zero, zero], [zero, one, zero], [zero, -bend, 2 * one]])
    raised = np.array([one, slope, curvature + slope**2])
    raised_jacobian = np.array(
        [[one, zero, zero], [slope, one, zero], [raised[2], 2 * slope - bend, 2 * one]]
    )
    return (
        np.where(logarithmic, value * raised, plain).T,
        np.moveaxis(np.where(logarithmic, value * raised_jacobian, plain_jacobian), -1, 0),
    )
