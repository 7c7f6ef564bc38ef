"""A user's tail or density as a checked, vectorised tail."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bigjump.arrays import Floats
from bigjump.errors import InputError

Curve = Callable[[Floats], Floats]

NEGLIGIBLE_RATE = 1e-100

_PANELS_PER_DECADE = 256
_MOST_PANELS = 1_000_000
# Lobatto's rule on [0, 1]. It includes the ends, so no step in a density can hide beside one.
_NODES = (1 + np.array([-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1])) / 2
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180


def checked(function: Callable[[Any], Any], name: str) -> Curve:
    """`function` for arrays of any shape, whether it takes arrays or only numbers."""
    if not callable(function):
        raise InputError(
            f"{name} = {function!r} is not a function; pass one such as lambda x: (1 + x) ** -1.6"
        )

    def curve(x: Floats) -> Floats:
        sizes = x.ravel()
        with np.errstate(all="ignore"):
            values = _evaluate(function, name, sizes)
        bad = ~((values >= 0) & (values < np.inf))
        if bad.any():
            raise InputError(
                f"{name}({sizes[bad][0]:.6g}) = {values[bad][0]:.6g}, but it must be finite and not negative; "
                "correct it, or keep such sizes out with `smallest` and `largest`"
            )
        return values.reshape(x.shape)

    return curve


def _evaluate(function: Callable[[Any], Any], name: str, sizes: Floats) -> Floats:
    try:
        values = np.asarray(function(sizes.copy()))
        if values.shape == sizes.shape and values.dtype.kind in "fiub":
            return values.astype(np.float64)
    except Exception:  # written for one number at a time; a real fault shows again below
        pass
    values = np.empty_like(sizes)
    for place, size in enumerate(sizes.tolist()):
        try:
            values[place] = float(function(size))
        except Exception as error:
            raise InputError(
                f"{name}({size:.6g}) failed with {type(error).__name__}: {error}; it must return one real number "
                "for every size between `smallest` and `largest`"
            ) from error
    return values


def integrated(density: Curve, smallest: float, largest: float, accuracy: float) -> Curve:
    """The tail of `density`, which is taken to go on as a power beyond `largest`."""
    low, high, masses, unsettled = _panels(density, smallest, largest, accuracy)
    tails = np.cumsum(np.r_[masses, _beyond(density, largest)][::-1])[::-1]
    nearby = tails[np.searchsorted(high, 0.999 * low)]
    singular = unsettled & (masses > accuracy / 10 * nearby + NEGLIGIBLE_RATE)
    if singular.any():
        raise InputError(
            f"density is too singular near size {low[singular][0]:.6g} to integrate; give the measure's tail instead"
        )

    def tail(x: Floats) -> Floats:
        panel = np.minimum(np.searchsorted(high, x), len(high) - 1)
        return tails[panel + 1] + np.minimum(_mass(density, x, high[panel]), masses[panel])

    return tail


def _beyond(density: Curve, largest: float) -> float:
    before, last = density(np.array([largest / 1.1, largest]))
    if last * largest < NEGLIGIBLE_RATE:
        return 0.0
    power = np.log(max(before / last, 1e-300)) / np.log(1.1)
    if round(power, 6) <= 2:
        raise InputError(
            f"density falls like x^{-power:.3g} near size {largest:g}, so the jumps have an infinite mean; it must "
            "fall faster than x^-2"
        )
    return float(last * largest / (power - 1))


def _panels(density: Curve, smallest: float, largest: float, accuracy: float) -> tuple[Any, ...]:
    """Panels in order, their masses, and which of them became too narrow to split before those had settled."""
    edges = np.geomspace(smallest, largest, 2 + int(_PANELS_PER_DECADE * np.log10(largest / smallest)))
    low, high, done = edges[:-1], edges[1:], []
    while len(low):
        if len(low) > _MOST_PANELS:
            raise InputError(
                f"density is too rough near size {np.median(low):.3g} to integrate; if that is rounding noise, "
                "rewrite it without cancellation, or keep such sizes out with `smallest` and `largest`"
            )
        middle, whole = (low + high) / 2, _mass(density, low, high)
        halves = _mass(density, low, middle) + _mass(density, middle, high)
        unsettled = np.abs(halves - whole) > accuracy / 100 * halves + NEGLIGIBLE_RATE**2
        split = unsettled & (high - low > 1e-13 * high)
        done.append([column[~split] for column in (low, high, whole, unsettled)])
        low, high = np.r_[low[split], middle[split]], np.r_[middle[split], high[split]]
    columns = [np.concatenate(column) for column in zip(*done, strict=True)]
    order = np.argsort(columns[0])
    return tuple(column[order] for column in columns)


def _mass(density: Curve, low: Floats, high: Floats) -> Floats:
    width = high - low
    return density(low[..., None] + width[..., None] * _NODES) @ _WEIGHTS * width
