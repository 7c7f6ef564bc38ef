"""Turn a user's own jump measure into a table of the `tabulated` kind."""

import math
import numbers
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.levy.kinds.tabulated import MOST_SIZES, Intervals
from bigjump.levy.kinds.user_measure import NEGLIGIBLE_RATE, Curve, checked, integrated

# Where a tail is all but vertical, an error that this relative change of size explains does not count.
_SHIFT = 1e-12
# Positions in an interval, on the log scale: those that steer the fit, and others that measure its error.
_STEERING = np.array([0.0, 0.03, 0.21, 0.36, 0.5, 0.64, 0.79, 0.97, 1.0])
_MEASURING = np.sort(np.arange(1, 17) * (5**0.5 - 1) / 2 % 1)
_MOST_INTERVALS = 2 * MOST_SIZES  # that are being halved at one time
_LIST_INSTEAD = 'For a list of claims, use a component of kind = "empirical", or `bigjump fit`'


def tabulate(
    *,
    side: str,
    tail: Callable[[Any], Any] | None = None,
    density: Callable[[Any], Any] | None = None,
    accuracy: float = 1e-6,
    smallest: float = 1e-12,
    largest: float = 1e15,
) -> dict[str, Any]:
    """A jump measure of your own as plain data: one entry for `jumps` in a spec's process.

    Give either `tail(x)`, the rate of jumps of size x or more, or `density(x)`, for sizes x > 0. `side` is "up",
    "down" or "both". Between `smallest` and `largest` the table's tail is within a relative `accuracy` of yours;
    its `measured_error` is the largest error found. Beyond either end it goes on as a power law, except that a
    finite measure has no jumps below `smallest`, and that a tail ends once it has fallen to 1e-100.

    Raises InputError unless the function describes a Lévy measure whose jumps have a mean.
    """
    _check_options(side, accuracy, smallest, largest)
    if tail is not None and density is None:
        curve = checked(tail, "tail")
    elif density is not None and tail is None:
        curve = integrated(checked(density, "density"), smallest, largest, accuracy)
    else:
        raise InputError("tabulate needs exactly one of `tail` and `density`")

    knots = _first_knots(curve, smallest, largest)
    atoms = _atoms(curve, _fit(curve, knots, accuracy), accuracy)
    if 2 * len(atoms) > MOST_SIZES:
        raise InputError(
            f"the tail has over {len(atoms):,} steps, and a table holds {MOST_SIZES // 2:,}. {_LIST_INSTEAD}"
        )
    fit = _fit(curve, np.union1d(knots, [atoms, np.nextafter(atoms, np.inf)]), accuracy)
    errors = _errors(fit, *_sample(curve, fit.low, fit.high, _MEASURING))
    if len(fit.low) + 3 > MOST_SIZES or errors.max() > accuracy:
        _refuse_as_rough(
            fit.low[errors.argmax()] if errors.max() > accuracy else np.median(fit.low), accuracy
        )
    table = _columns(fit, _power_below(curve, smallest), _power_above(curve, knots[-1], largest))
    return {"kind": "tabulated", "side": side, "measured_error": float(f"{errors.max():.1e}"), **table}


def _check_options(side: str, accuracy: float, smallest: float, largest: float) -> None:
    if side not in ("up", "down", "both"):
        raise InputError(f'side = {side!r} is not known; use "up", "down" or "both"')
    ranges = [
        ("accuracy", accuracy, 1e-9, 1e-2),
        ("smallest", smallest, 1e-29, 1e21),
        ("largest", largest, 1e-27, 1e23),
    ]
    for name, value, least, most in ranges:
        if not (isinstance(value, numbers.Real) and least <= value <= most):
            raise InputError(f"{name} = {value!r} is out of range; give a number from {least:g} to {most:g}")
    if largest < 100 * smallest:
        raise InputError(f"largest = {largest:g} must be at least 100 times smallest = {smallest:g}")


def _first_knots(curve: Curve, smallest: float, largest: float) -> Floats:
    """Two a decade, up to the last size with a tail that is not negligible."""
    knots = np.geomspace(smallest, largest, 2 + int(2 * math.log10(largest / smallest)))
    alive = _falling(knots, curve(knots)) > NEGLIGIBLE_RATE
    if not alive[0]:
        raise InputError(
            f"the measure has no jumps between sizes {smallest:g} and {largest:g}; check the function"
        )
    if alive.all():
        return knots
    low, high = knots[alive][-1:], knots[~alive][:1]
    middle = (low + high) / 2
    while low < middle < high:
        low, high = (middle, high) if curve(middle) > NEGLIGIBLE_RATE else (low, middle)
        middle = (low + high) / 2
    if low == smallest:
        raise InputError(f"the measure has no jumps above smallest = {smallest:g}; lower it")
    return np.union1d(knots[alive], low)


def _fit(curve: Curve, knots: Floats, accuracy: float) -> Intervals:
    """Halve the intervals between `knots` until each one's parabola meets the accuracy with room to spare."""
    low, high, done = knots[:-1], knots[1:], []
    while len(low):
        if len(low) > _MOST_INTERVALS:
            _refuse_as_rough(np.median(low), accuracy)
        x, tails = _sample(curve, low, high, _STEERING)
        fit, middle = Intervals(low, high, tails[:, 0], tails[:, 4], tails[:, -1]), x[:, 4]
        good = _errors(fit, x[:, 1:-1], tails[:, 1:-1]) <= accuracy / 2
        done.append(np.array(fit)[:, good])
        low, high = np.r_[low[~good], middle[~good]], np.r_[middle[~good], high[~good]]
    columns = np.hstack(done)
    return Intervals(*columns[:, np.argsort(columns[0])])


def _sample(curve: Curve, low: Floats, high: Floats, positions: Floats) -> tuple[Floats, Floats]:
    low, high = low[:, None], high[:, None]
    x = np.where(positions < 1, np.minimum(low * (high / low) ** positions, high), high)
    return x, np.maximum(_falling(x, curve(x)), NEGLIGIBLE_RATE)


def _falling(x: Floats, tails: Floats) -> Floats:
    """Refuse a tail that rises along its last axis by more than rounding."""
    rises = tails[..., 1:] > tails[..., :-1] * (1 + 1e-7) + NEGLIGIBLE_RATE
    if rises.any():
        before, after = (
            f"{tails[..., s][rises][0]:.9g} at {x[..., s][rises][0]:.9g}" for s in np.s_[:-1, 1:]
        )
        raise InputError(
            f"the tail rises from {before} to {after}; it must be the rate of jumps of size x or more, not a "
            "distribution function or a density, and free of rounding noise"
        )
    return tails


def _errors(fit: Intervals, x: Floats, tails: Floats) -> Floats:
    """Each interval's largest relative error at its row of `x`."""
    fitted = Intervals(*(column[:, None] for column in fit)).tail(x)
    steepness = np.log(fit.start / fit.stop) / np.log1p((fit.high - fit.low) / fit.low)
    errors = np.abs(np.log(fitted / tails)).max(axis=1) - _SHIFT * np.abs(steepness)
    return np.where(fit.high - fit.low > _SHIFT * fit.low, np.maximum(errors, 0.0), 0.0)


def _atoms(curve: Curve, fit: Intervals, accuracy: float) -> Floats:
    """The sizes just after which the tail steps down. A fit has closed in on each with narrow intervals."""
    steep = (fit.high < fit.low * (1 + 100 * _SHIFT)) & (fit.stop < fit.start * (1 - accuracy / 2))
    low, high, start, _, stop = (column[steep] for column in fit)
    drop = start - stop
    for _ in range(32 if steep.any() else 0):
        middle = (low + high) / 2
        at_middle = curve(middle)
        left = start - at_middle > at_middle - stop
        low, start = np.where(left, (low, start), (middle, at_middle))
        high, stop = np.where(left, (middle, at_middle), (high, stop))
    return low[start - stop > drop / 2]


def _refuse_as_rough(size: float, accuracy: float) -> NoReturn:
    raise InputError(
        f"the tail is too rough near size {size:.3g} for a table of {MOST_SIZES:,} sizes with accuracy = "
        f"{accuracy:g}. If it is computed as 1 - cdf, it has lost its digits there: use a survival function, or "
        f"lower `largest`. {_LIST_INSTEAD}. Otherwise allow a larger `accuracy`"
    )


def _power_below(curve: Curve, smallest: float) -> float:
    """The beta of x^-beta towards zero; 0 if the decades' rates dwindle, so that their sum is finite."""
    tails = curve(smallest * np.array([1.0, 10.0, 100.0]))
    first, second = -np.diff(tails)
    if first <= 0.9 * second or first <= 1e-9 * tails[0] or tails[2] <= NEGLIGIBLE_RATE:
        return 0.0
    power, before = -np.diff(np.log10(tails))
    if round(power + _drift(power - before), 6) >= 2:
        raise InputError(
            f"the tail grows like x^-{power:.3g} towards size {smallest:g}, which is no Lévy measure, or too near "
            "to tell; the tail must grow more slowly than x^-2, and the density than x^-3"
        )
    return round(float(power), 6)


def _power_above(curve: Curve, end: float, largest: float) -> float:
    """The alpha of x^-alpha towards infinity; infinite if the tail has ended."""
    if end < largest:
        return math.inf
    before, power = -np.diff(np.log10(curve(largest / np.array([1.21, 1.1, 1.0])))) / math.log10(1.1)
    if round(power - _drift((before - power) / math.log10(1.1)), 6) <= 1:
        raise InputError(
            f"the tail falls like x^-{abs(power):.3g} near size {largest:g}, so the jumps have an infinite mean, or "
            "too nearly so to tell; it must fall faster than 1/x. If it does so further out, raise `largest`"
        )
    return round(float(power), 6)


def _drift(per_decade: float) -> float:
    """How much further a power that is still moving may go. This catches tails such as 1 / (x log x)."""
    return 25 * max(per_decade, 0.0)


def _columns(fit: Intervals, below: float, above: float) -> dict[str, list[float]]:
    """The fit, with one more interval at each end to carry the power that continues there."""
    atom = fit.high == np.nextafter(fit.low, np.inf)
    high = np.where(atom, fit.low, fit.high)  # an atom's size stands twice
    first, last, beyond = fit.start[0], fit.stop[-1], 2 * high[-1] if above < math.inf else high[-1]
    sizes = np.r_[fit.low[0] / 2, fit.low[0], high, beyond]
    tails = np.minimum.accumulate(np.r_[first * 2**below, first, fit.stop, last * 2**-above])
    middles = np.clip(
        np.r_[first * 2 ** (below / 2), fit.middle, last * 2 ** (-above / 2)], tails[1:], tails[:-1]
    )
    return {"sizes": sizes.tolist(), "tails": tails.tolist(), "middles": middles.tolist()}
