"""The three pictures by which a threshold and a tail are judged."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bigjump.arrays import Floats
from bigjump.fitting.pareto import Tail
from bigjump.fitting.result import amount
from bigjump.fitting.threshold import fits_by_threshold
from bigjump.report.figures.canvas import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_MOST_POINTS = 400
_MOST_FITTED = 10_000  # in the stability plot, unless the threshold itself leaves more
_FEWEST_IN_A_MEAN = 5
_Z = float(special.ndtri(0.975))
_DATA, _MODEL = "#0072B2", "#D55E00"


def fit_figure(claims: Floats, tail: Tail) -> "Figure":
    """`claims` are ascending."""
    figure = new_figure(13, 4.2)
    panels = figure.subplots(1, 3)
    for draw, axes in zip((_mean_excess, _stability, _quantiles), panels, strict=True):
        draw(axes, claims, tail)
        axes.grid(alpha=0.25)
        axes.legend(frameon=False, fontsize="small")
    figure.suptitle(
        f"{tail.exceedances:,} of {len(claims):,} claims exceed {amount(tail.threshold, 15)}: "
        f"xi = {tail.xi:.3f} ± {tail.xi_std_error:.3f}, beta = {amount(tail.beta)} ± {amount(tail.beta_std_error, 2)}"
    )
    return figure


def _ranks(least: int, most: int) -> np.ndarray:
    """Counted from the largest claim: all of the first, and then ever fewer."""
    return np.unique(np.geomspace(least, most, _MOST_POINTS).round().astype(int))


def _mean_excess(axes: "Axes", claims: Floats, tail: Tail) -> None:
    levels = np.unique(claims[-1 - _ranks(_FEWEST_IN_A_MEAN, len(claims) - 1)])
    counts = len(claims) - np.searchsorted(claims, levels, "right")
    levels, counts = levels[counts > 0], counts[counts > 0]
    means = np.cumsum(claims[::-1])[counts - 1] / counts
    axes.plot(levels, means - levels, ".", color=_DATA, markersize=4, label="claims")
    if tail.xi < 1:
        ends = np.array([tail.threshold, max(levels[-1], tail.threshold)])
        axes.plot(ends, (tail.beta + tail.xi * (ends - ends[0])) / (1 - tail.xi), color=_MODEL, label="fit")
    axes.axvline(tail.threshold, color="0.4", linestyle=":", label="threshold")
    axes.set(
        title="Mean excess: straight where the law holds", xlabel="level", ylabel="mean excess over the level"
    )
    _plain_ticks(axes.xaxis, axes.yaxis)


def _stability(axes: "Axes", claims: Floats, tail: Tail) -> None:
    fits = fits_by_threshold(
        claims, min(max(min(len(claims) // 2, _MOST_FITTED), 2 * tail.exceedances), len(claims) - 1)
    ) or [tail]
    fits = [each for each in fits if each.threshold > 0]
    thresholds, xi, error = np.reshape([(f.threshold, f.xi, f.xi_std_error) for f in fits], (-1, 3)).T
    axes.fill_between(
        thresholds, xi - _Z * error, xi + _Z * error, color=_DATA, alpha=0.15, label="95% interval"
    )
    axes.plot(thresholds, xi, ".-", color=_DATA, label="xi at each threshold")
    axes.axhline(tail.xi, color=_MODEL, label="fit")
    if tail.threshold > 0:
        axes.axvline(tail.threshold, color="0.4", linestyle=":", label="threshold")
    axes.set(
        title="Threshold stability: flat where the law holds", xlabel="threshold", ylabel="xi", xscale="log"
    )
    _plain_ticks(axes.xaxis)


def _quantiles(axes: "Axes", claims: Floats, tail: Tail) -> None:
    """The chance of exceeding the k-th largest of n has the law Beta(k, n + 1 - k)."""
    ranks = _ranks(1, tail.exceedances)
    low, middle, high = (
        tail.quantile(special.betaincinv(ranks, tail.exceedances + 1 - ranks, chance))
        for chance in (0.975, 0.5, 0.025)
    )
    axes.fill_between(middle, low, high, color=_MODEL, alpha=0.15, label="95% range of each claim")
    axes.plot(middle, middle, color=_MODEL, label="fit")
    axes.plot(middle, claims[-ranks], ".", color=_DATA, markersize=5, label="claims above the threshold")
    axes.set(title="Quantiles: on the line if the tail fits", xlabel="fitted quantile", ylabel="claim")
    axes.set(xscale="log", yscale="log")
    _plain_ticks(axes.xaxis, axes.yaxis)


def _plain_ticks(*axes: "Axis") -> None:
    """Amounts as they are written, in place of powers of ten, of which a logarithmic axis may show only one."""
    from matplotlib import ticker

    for axis in axes:
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log":
            decades = ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,))
            axis.set_major_locator(ticker.MaxNLocator(5) if high < 8 * low else decades)
        axis.set_major_formatter(
            ticker.EngFormatter(sep="") if high > 1e4 else ticker.FormatStrFormatter("%g")
        )
        axis.set_minor_formatter(ticker.NullFormatter())
