"""The widest window about offset 0 over which some curves, which have no noise, are as smooth as a fit assumes.

A polynomial is fitted over ever wider windows. Its bias is how far its derivatives at 0 stray from those over the
shorter ones.
"""

from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.sensitivities.series import Shapes
from bigjump.sensitivities.survey import Bias, typical_derivatives

FEWEST = 5  # offsets in a window

_DEGREE = 6
_ORDERS = np.array([1.0, 2.0])  # of the derivatives
_UNSEEN = np.array([3e-5, 3e-4])  # shares of a curve, by order: a bias that is lost in any estimates' noise
_NOISE = 1e-7  # a share of a curve, beyond its own errors


class Curves(NamedTuple):
    offsets: Floats  # ascending
    values: Floats  # by curve and offset
    errors: Floats
    floors: Floats  # by curve: what counts towards its size, beside its values

    @property
    def reach(self) -> float:
        return float(np.abs(self.offsets).max())

    def where(self, chosen: np.ndarray | slice) -> "Curves":
        return Curves(self.offsets[chosen], self.values[:, chosen], self.errors[:, chosen], self.floors)


class Widest(NamedTuple):
    low: float
    high: float
    biases: tuple[Bias, ...] = ()  # of the windows on the way to it
    shapes: Shapes = Shapes()


def widest(curves: Curves, allowed: Floats) -> Widest:
    """It grows on each side until a relative bias, of the slope or of the curvature, exceeds what is `allowed`."""
    nearest = np.argsort(np.abs(curves.offsets), kind="stable").tolist()
    first, last = min(nearest[:FEWEST]), max(nearest[:FEWEST])
    window = curves.where(slice(first, last + 1))
    found, noise = _derivatives(window)
    lowest, highest = found - noise, found + noise  # between which the true derivatives lie
    biases, open_sides = [], {-1, 1}
    for place in nearest[FEWEST:]:
        side = -1 if place < first else 1
        if side not in open_sides:
            continue
        wider = curves.where(slice(min(first, place), max(last, place) + 1))
        found, noise = _derivatives(wider)
        strays = np.maximum(lowest - found, found - highest) - noise
        bias = _relative(np.maximum(strays, _misfit(wider)), found, wider)
        if (bias <= allowed).all():
            window, first, last = wider, min(first, place), max(last, place)
            lowest, highest = np.maximum(lowest, found - noise), np.minimum(highest, found + noise)
            biases.append(Bias(window.reach, *bias.tolist()))
        else:
            open_sides.remove(side)
    return Widest(float(window.offsets[0]), float(window.offsets[-1]), tuple(biases), _shapes(window))


def _relative(biases: Floats, derivatives: Floats, curves: Curves) -> Floats:
    """By order, the largest of any curve."""
    centres = np.abs(curves.values[:, np.argmin(np.abs(curves.offsets))]) + curves.floors
    sizes = np.maximum(centres, np.abs(derivatives[:, 0]) * curves.reach)
    seen = np.maximum(biases - _UNSEEN * sizes[:, None] / curves.reach**_ORDERS, 0.0)
    typical = typical_derivatives(derivatives, centres, np.ptp(curves.values, axis=1), curves.reach)
    return np.asarray(np.max(seen / np.maximum(typical, 1e-300), axis=0))


def _derivatives(curves: Curves) -> tuple[Floats, Floats]:
    """By curve and order: those of the polynomial at 0, and their noise."""
    weights = _fit(curves)[:, 1:3] * _ORDERS / curves.reach**_ORDERS
    return curves.values @ weights, (curves.errors + _NOISE * np.abs(curves.values)) @ np.abs(weights)


def _misfit(curves: Curves) -> Floats:
    """By curve and order, the bias that the largest residual would make if other offsets gave it more weight."""
    coefficients = curves.values @ _fit(curves)
    fitted = np.polynomial.polynomial.polyval(curves.offsets / curves.reach, coefficients.T)
    residuals = np.abs(curves.values - fitted).max(axis=1) - curves.errors.max(axis=1)
    return np.asarray(residuals[:, None] / curves.reach**_ORDERS)


def _shapes(curves: Curves) -> Shapes:
    """A curve that is lost in its errors has no shape."""
    least = curves.floors + curves.errors.max(axis=1) / _UNSEEN[0] + 1e-300
    values, fit = np.abs(curves.values + least[:, None]), _fit(curves)
    values = values[np.isfinite(values).all(axis=1)]
    return Shapes(curves.reach, values @ fit, np.log(values) @ fit)


def _fit(curves: Curves) -> Floats:
    """From values to a polynomial's coefficients, in the offset over the reach. All of the window counts evenly."""
    weights = np.sqrt(np.gradient(curves.offsets))
    powers = np.vander(curves.offsets / curves.reach, min(_DEGREE + 1, len(weights)), increasing=True)
    return np.asarray(np.linalg.pinv(powers * weights[:, None]) * weights).T
