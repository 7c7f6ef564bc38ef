"""The pictures by which a threshold, a tail and the years are judged."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bigjump.arrays import Floats
from bigjump.fitting.body import Body
from bigjump.fitting.pareto import Tail
from bigjump.fitting.period import Period
from bigjump.fitting.result import amount
from bigjump.fitting.sample import Sample
from bigjump.fitting.study import Study
from bigjump.fitting.threshold import fits_by_threshold
from bigjump.fitting.yearly import Dispersion, YearlySizes, count_quantile, trend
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


def fit_figure(study: Study) -> "Figure":
    """A second row shows the years, if the claims are dated."""
    claims, tail = study.claims, study.tail
    rows = 2 if study.dispersion else 1
    figure = new_figure(13, 4.2 * rows)
    grid = figure.add_gridspec(rows, 6)
    for place, draw in enumerate((_mean_excess, _stability, _quantiles)):
        draw(figure.add_subplot(grid[0, 2 * place : 2 * place + 2]), claims, tail)
    if study.dispersion:
        _yearly_counts(figure.add_subplot(grid[1, :3]), study.period, study.dispersion)
    if study.sizes:
        _yearly_sizes(figure.add_subplot(grid[1, 3:]), study.sizes)
    title = f"{tail.exceedances:,} of {len(claims):,} claims exceed {amount(tail.threshold, 15)}"
    if study.inflation is not None:
        title += f" at the prices of {max(study.period.counts)}"
    if tail.censored:
        title += f", and {tail.censored:,} of those are censored"
    xi, beta = (
        f"{tail.xi:.3f} ± {tail.xi_std_error:.3f}",
        f"{amount(tail.beta)} ± {amount(tail.beta_std_error, 2)}",
    )
    return _finished(figure, f"{title}: xi = {xi}, beta = {beta}")


def events_figure(events: Body) -> "Figure":
    """The curve by which an event loss table is known: how often an event has each loss or more."""
    figure = new_figure(7, 4.5)
    axes, rates = figure.subplots(), np.cumsum(events.counts[::-1])[::-1]
    axes.step(events.sizes, rates, color=_DATA, label="events")
    axes.axhline(1 / 200, color="0.4", linestyle=":", label="once in 200 years")
    axes.set(xlabel="loss", ylabel="events a year with that loss or more", xscale="log", yscale="log")
    _plain_ticks(axes.xaxis)
    return _finished(figure, f"{amount(rates[0])} events a year")


def _finished(figure: "Figure", title: str) -> "Figure":
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.legend(frameon=False, fontsize="small")
    figure.suptitle(title)
    return figure


def _ranks(least: int, most: int) -> np.ndarray:
    """Counted from the largest claim: all of the first, and then ever fewer."""
    return np.unique(np.geomspace(least, most, _MOST_POINTS).round().astype(int))


def _mean_excess(axes: "Axes", claims: Sample, tail: Tail) -> None:
    """Of the claims as they are paid, so the fit is drawn under the same limits."""
    paid = np.sort(claims.paid)
    levels = np.unique(paid[-1 - _ranks(_FEWEST_IN_A_MEAN, len(paid) - 1)])
    counts = len(paid) - np.searchsorted(paid, levels, "right")
    levels, counts = levels[counts > 0], counts[counts > 0]
    means = np.cumsum(paid[::-1])[counts - 1] / counts
    axes.plot(levels, means - levels, ".", color=_DATA, markersize=4, label="claims")
    limits = claims.above(tail.threshold).limits
    fitted = np.linspace(tail.threshold, levels.max(initial=tail.threshold), 200)
    fitted = fitted[fitted < limits.max()]
    curve = [tail.mean_excess(level, limits[limits > level]).mean() for level in fitted]
    if np.isfinite(curve).all():
        axes.plot(fitted, curve, color=_MODEL, label="fit")
    shape = "straight where the law holds" if np.isinf(limits).all() else "of the claims within their limits"
    axes.axvline(tail.threshold, color="0.4", linestyle=":", label="threshold")
    axes.set(title=f"Mean excess: {shape}", xlabel="level", ylabel="mean excess over the level")
    _plain_ticks(axes.xaxis, axes.yaxis)


def _stability(axes: "Axes", claims: Sample, tail: Tail) -> None:
    exact = len(claims.exact)
    most = max(min(exact // 2, _MOST_FITTED), 2 * tail.exceedances)
    fits = fits_by_threshold(claims, min(most, exact - 1)) or [tail]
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


def survival_quantiles(above: Sample, chances: tuple[float, ...]) -> tuple[Floats, list[Floats]]:
    """Some of the exact claims, and quantiles of the true chance of exceeding each.

    As in Kaplan and Meier's estimate, that chance is a product over the exact claims so far: of Beta(r, 1) factors,
    where r claims are that large or larger. A beta law with its mean and variance is exact without censoring.
    """
    at_risk = np.arange(len(above), 0.0, -1)[~above.censored]
    shown = -_ranks(1, len(at_risk))
    mean = np.cumprod(at_risk / (at_risk + 1))[shown]
    relative_variance = np.expm1(np.cumsum(np.log1p(1 / (at_risk * (at_risk + 2)))))[shown]
    size = (1 - mean) / (mean * relative_variance) - 1
    return above.exact[shown], [special.betaincinv(mean * size, (1 - mean) * size, each) for each in chances]


def _quantiles(axes: "Axes", claims: Sample, tail: Tail) -> None:
    exact, survivals = survival_quantiles(claims.above(tail.threshold), (0.975, 0.5, 0.025))
    low, middle, high = map(tail.quantile, survivals)
    axes.fill_between(middle, low, high, color=_MODEL, alpha=0.15, label="95% range of each claim")
    axes.plot(middle, middle, color=_MODEL, label="fit")
    label = f"{'uncensored ' if tail.censored else ''}claims above the threshold"
    axes.plot(middle, exact, ".", color=_DATA, markersize=5, label=label)
    axes.set(title="Quantiles: on the line if the tail fits", xlabel="fitted quantile", ylabel="claim")
    axes.set(xscale="log", yscale="log")
    _plain_ticks(axes.xaxis, axes.yaxis)


def _yearly_counts(axes: "Axes", period: Period, found: Dispersion) -> None:
    years, expected = list(period.counts), found.mean * np.array(period.exposures)
    models = {"if Poisson": 0.0}
    if found.contagion:
        models[f"at a contagion of {found.contagion:.2g}"] = found.contagion
    for (name, contagion), opacity in zip(models.items(), (0.25, 0.1), strict=False):
        low, high = (count_quantile(chance, expected, contagion) for chance in (0.025, 0.975))
        axes.bar(years, high - low, 1.0, low, color=_MODEL, alpha=opacity, label=f"95% range {name}")
    axes.plot(years, list(period.counts.values()), "o", color=_DATA, label="claims")
    axes.set(title="Counts: in the Poisson range if the years are alike", xlabel="year", ylabel="claims")
    axes.use_sticky_edges = False
    axes.margins(y=0.25)  # room for the legend
    axes.locator_params("x", integer=True)


def _yearly_sizes(axes: "Axes", sizes: YearlySizes) -> None:
    low, high = (np.exp(sizes.means + side * _Z * sizes.std_errors) for side in (-1, 1))
    axes.vlines(sizes.years, low, high, color=_DATA, alpha=0.4, label="95% interval")
    axes.plot(sizes.years, np.exp(sizes.means), "o", color=_DATA, label="geometric mean")
    found = trend(*sizes)
    line = np.exp(found.at_the_end + found.slope * (sizes.years - sizes.years[-1]))
    axes.plot(sizes.years, line, color=_MODEL, label=f"trend of {np.expm1(found.slope):+.1%} a year")
    axes.set(title="Sizes: level if the prices are alike", xlabel="year", ylabel="claim")
    axes.locator_params("x", integer=True)
    _plain_ticks(axes.yaxis)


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
