"""From claims to a fitted book."""

import math
import numbers
import os
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from bigjump.arrays import Floats
from bigjump.errors import BigjumpWarning, InputError
from bigjump.fitting.body import body_of
from bigjump.fitting.pareto import LEAST_EXCEEDANCES, REGULAR_XI, Tail, fit_tail
from bigjump.fitting.period import count_warnings
from bigjump.fitting.plots import fit_figure
from bigjump.fitting.reading.claims import Claims, read_claims
from bigjump.fitting.result import Fit, amount
from bigjump.fitting.spec_file import spec_of, spec_target, spec_text
from bigjump.fitting.threshold import FEW_EXCEEDANCES, fits_by_threshold, is_stable, suggest
from bigjump.report.figures import canvas
from bigjump.report.output import target, write

_TIES_AT_A_LIMIT = 3  # so many claims of the very largest amount suggest that a limit cut them


def fit(
    claims: Any,
    output: str | os.PathLike[str] | None = None,
    *,
    column: str | int | None = None,
    years: float | None = None,
    threshold: float | None = None,
    plot: str | os.PathLike[str] | None = None,
    date_column: str | int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    drop_invalid: bool = False,
) -> Fit:
    """Keep the claims up to a threshold as they are, and fit a generalised Pareto tail to those above it.

    `claims` is the path of a text file or a workbook, a list of amounts, or a table such as a DataFrame. The result
    has the fit's figures and its `spec`, which is also written to `output`. `plot` names a PNG, SVG or PDF file for
    the mean-excess, threshold-stability and quantile plots.

    What is not given is told from the claims: the `column` of amounts, the `date_column`, the `years` that they
    cover, the `sheet`, the `decimal` mark and the `threshold`. What is ambiguous raises `InputError`, as do amounts
    that are missing, zero or negative, unless `drop_invalid` is set. Doubts about the fit are `BigjumpWarning`s.
    """
    _check(years, threshold, decimal)
    spec_file = None if output is None else spec_target(output)
    plot_file = None if plot is None else target(plot, (".png", ".svg", ".pdf"))
    read = read_claims(
        claims,
        column=None if column is None else str(column),
        date_column=None if date_column is None else str(date_column),
        sheet=sheet,
        decimal=decimal,
        years=None if years is None else float(years),
        drop_invalid=drop_invalid,
    )
    ascending = np.sort(read.amounts)
    suggested = suggest(ascending) if len(ascending) >= 2 * LEAST_EXCEEDANCES else None
    tail = suggested if threshold is None else fit_tail(ascending, float(threshold))
    if tail is None:
        raise InputError(_why_no_fit(read.source, ascending, threshold))
    found = _result(read, ascending, tail, suggested)
    for message in found.warnings:
        warnings.warn(message, BigjumpWarning, stacklevel=2)
    if plot_file:
        write(plot_file, canvas.rendered(fit_figure(ascending, tail), plot_file.suffix[1:].lower()))
    if spec_file:
        write(spec_file, spec_text(found).encode())
    return found


def _check(years: Any, threshold: Any, decimal: Any) -> None:
    def is_number(value: Any) -> bool:
        return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)

    if years is not None and not (is_number(years) and 1e-6 <= years <= 1e6):
        raise InputError(f"years = {years!r} must be a positive number: the time that the claims cover")
    if threshold is not None and not (is_number(threshold) and threshold >= 0):
        raise InputError(f"threshold = {threshold!r} must be an amount, 0 or more")
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal = {decimal!r} must be "." or ","')


def _why_no_fit(source: str, claims: Floats, threshold: float | None) -> str:
    least = LEAST_EXCEEDANCES * (2 if threshold is None else 1)
    if len(claims) < least:
        return f"{source} has {len(claims)} claims, and a fit needs at least {least}; give more years of them"
    if threshold is not None and (above := int(np.sum(claims > threshold))) < least:
        return (
            f"threshold = {threshold:g} leaves {above} exceedances, and a fit needs at least {least}; give one below "
            f"{amount(claims[-least])}, or leave it out for a suggestion"
        )
    return (
        f"the large claims of {source} end abruptly at {amount(claims[-1])}, so the likelihood of a generalised "
        "Pareto tail has no maximum. If a limit cut them, fit the amounts before it; otherwise try a lower "
        '--threshold, or put them all in a line of kind = "empirical"'
    )


def _result(read: Claims, claims: Floats, tail: Tail, suggested: Tail | None) -> Fit:
    years, below = read.period.years, claims[: len(claims) - tail.exceedances]
    body, observed = body_of(below), float(claims.sum()) / years
    tail_mean = tail.threshold + tail.beta / (1 - tail.xi) if tail.xi < 1 else math.inf
    source = os.path.basename(read.source)  # the spec is handed on, and a folder's name may be private
    doubts = [text.replace(read.source, source) for text in read.warnings]
    doubts += _tail_warnings(claims, tail)
    if tail is not suggested:  # which has passed the same test
        doubts += _threshold_warnings(claims, tail)
    scales = np.array([1.0, tail.beta])
    return Fit(
        source=source,
        column=read.column,
        period=read.period.description,
        claims=len(claims),
        years=years,
        rate=len(claims) / years,
        smallest=float(claims[0]),
        largest=float(claims[-1]),
        threshold=tail.threshold,
        suggested_threshold=suggested.threshold if suggested else None,
        exceedances=tail.exceedances,
        xi=tail.xi,
        beta=tail.beta,
        xi_std_error=tail.xi_std_error,
        beta_std_error=tail.beta_std_error,
        covariance=(tail.covariance * np.outer(scales, scales)).tolist(),
        observed_annual_claims=observed,
        expected_annual_claims=(float(below.sum()) + tail.exceedances * tail_mean) / years,
        yearly_counts=read.period.counts,
        compression=body.compression,
        notes=read.notes,
        warnings=[*doubts, *count_warnings(read.period)],
        spec=spec_of(body, tail, years, observed),
    )


def _tail_warnings(claims: Floats, tail: Tail) -> Iterator[str]:
    xi = f"xi = {tail.xi:.3f} ± {tail.xi_std_error:.3f}"
    if tail.exceedances < FEW_EXCEEDANCES:
        yield (
            f"the tail rests on few exceedances, {tail.exceedances}; with under {FEW_EXCEEDANCES}, xi and its "
            "standard error are rough"
        )
    if tail.xi >= 1:
        yield (
            f"the fitted tail has no mean, as {xi} is 1 or more, so the expected claims are infinite; give its line "
            "of claims a `limit`, or buy an unlimited treaty at a stated premium"
        )
    elif tail.xi + 2 * tail.xi_std_error >= 1:
        yield f"the tail may have no mean, as {xi} is within two standard errors of 1; the expected claims are unsure"
    elif tail.xi < 0:
        rough = "; its standard errors do not hold there" * (tail.xi < REGULAR_XI)
        end = amount(tail.threshold - tail.beta / tail.xi)
        yield f"the fitted tail allows no claim above {end}, as {xi} is negative{rough}"
    if (ties := int(np.sum(claims == claims[-1]))) >= _TIES_AT_A_LIMIT:
        yield (
            f"{ties:,} claims equal the largest, {amount(claims[-1])}; if a limit cut them, the fit takes them as "
            "they are, and its tail is too light"
        )


def _threshold_warnings(claims: Floats, tail: Tail) -> Iterator[str]:
    fits = fits_by_threshold(claims, tail.exceedances - 1)
    if not is_stable(tail, [each for each in fits if each.exceedances < tail.exceedances][1:]):
        yield "xi changes at higher thresholds by more than chance explains, so this one may be too low; see --plot"
