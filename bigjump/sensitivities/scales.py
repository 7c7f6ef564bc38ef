"""The lengths and times on which a process smooths an answer."""

import math

import numpy as np

from bigjump.levy.events import Problem
from bigjump.levy.free_model import AnyProblem
from bigjump.levy.measure import Measure
from bigjump.levy.process import Process
from bigjump.levy.spread import spread_of
from bigjump.sensitivities.regimes import (
    BLURRED,
    levels_of,
    slope_of,
)

_FEW = 0.02  # a component with a smaller share of a side's jumps sets no scale
_TINY = 0.1  # the share of the jumps that count as the tiny ones
_QUARTER_OCTAVES = 2.0 ** (-np.arange(400) / 4)
_HALVINGS = 60
_NARROW = 0.3  # the coefficient of variation below which sums of a few jumps still come in lumps
_SMOOTHING = 4.0  # jumps for each factor of e in size: the density then has about three derivatives


def peak_width(process: Process, time: float) -> float:
    """The path's spread, refined from its coarse grid. For Brownian motion it is the standard deviation."""
    width = spread_of(process.sigma, process.up, process.down, time).near
    for _ in range(4 if width else 0):
        width = math.sqrt(time * (process.sigma**2 + _capped_variance(process, width)))
    return width


def spread_at_horizon(problem: AnyProblem | None) -> float:
    """0 if there is none to speak of."""
    if not isinstance(problem, Problem) or problem.event.horizon == math.inf:
        return 0.0
    return peak_width(problem.process, levels_of(problem).horizon)


def time_within(process: Process, distance: float, time: float) -> float:
    """Up to `time`: for how long the path is all but sure to keep within this distance, but for a large jump."""
    for _ in range(_HALVINGS):
        if BLURRED * peak_width(process, time) <= distance:
            return time
        time /= 2
    return 0.0


def boundary_layer(problem: Problem) -> float:
    """As far as diffusion outruns the drift and the jumps; or with no diffusion, the size of the smaller jumps."""
    process = problem.process
    if not process.sigma:
        return min((small_size(side) for side in (process.up, process.down) if side), default=0.0)
    size = process.sigma * math.sqrt(min(levels_of(problem).horizon, 1e60))
    for _ in range(_HALVINGS + max(round(math.log2(size)), 0)):
        if size * abs(slope_of(problem, size)) + _capped_variance(process, size) <= process.sigma**2:
            break
        size /= 2
    return size


def small_size(side: Measure) -> float:
    """The mean of an exponential law with the least median of any component that counts, or with as many tiny jumps."""
    if side.activity == math.inf:
        return 0.0
    medians = [part.median for part in side.parts() if part.activity >= _FEW * side.activity]
    sizes = side.median * _QUARTER_OCTAVES
    tiny = float(sizes[side.tail(sizes) >= (1 - _TINY) * side.activity].max(initial=0.0))
    return min(tiny / -math.log1p(-_TINY), min([side.median, *medians]) / math.log(2))


def nearly_fixed_sizes(side: Measure) -> list[float]:
    """The means of the components whose sizes vary little, and yet are no single atom."""
    parts = (part for part in side.parts() if part.activity < math.inf and part.tail_index > 2)
    moments = [(part.moment(1, 0.0) / part.activity, part.moment(2, 0.0) / part.activity) for part in parts]
    return [mean for mean, square in moments if 1 + 1e-9 < square / mean**2 < 1 + _NARROW**2]


def _capped_variance(process: Process, size: float) -> float:
    """Of the jumps in a unit of time, if none counts for more than `size`."""
    return sum(side.moment(2, 0.0, size) + size**2 * side.mass(size) for side in (process.up, process.down))


def rounded_within(process: Process, time: float) -> float:
    """The largest size at which there are jumps enough to smooth a cusp; 0 if there is none, as for a gamma process."""
    sizes = peak_width(process, time) * np.exp(np.arange(-30.0, 1.0))
    counts = time * (process.up.masses(sizes) + process.down.masses(sizes))
    return float(sizes[1:][counts >= _SMOOTHING].max(initial=0.0))
