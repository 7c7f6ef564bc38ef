"""From claims to a fitted book."""

import math
import numbers
import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bigjump.errors import BigjumpWarning, InputError
from bigjump.fitting import tail_warnings, yearly
from bigjump.fitting.body import MOST_EVENTS, Body, body_of
from bigjump.fitting.plots import events_figure, fit_figure
from bigjump.fitting.policies import policies_of
from bigjump.fitting.reading.claims import ClaimsFile, read_claims
from bigjump.fitting.result import Fit
from bigjump.fitting.spec_file import events_spec, spec_of, spec_target, spec_text, with_contagion
from bigjump.fitting.study import Study, study_of
from bigjump.report.figures import canvas
from bigjump.report.output import target, write


def fit(
    claims: Any,
    output: str | os.PathLike[str] | None = None,
    *,
    column: str | int | Sequence[str | int] | None = None,
    years: float | None = None,
    threshold: float | None = None,
    plot: str | os.PathLike[str] | None = None,
    date_column: str | int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    drop_invalid: bool = False,
    limit: str | float | None = None,
    inflation: float | None = None,
    rate_column: str | int | None = None,
    contagion: bool = False,
) -> Fit:
    """Keep the claims up to a threshold as they are, and fit a generalised Pareto tail to those above it.

    `claims` is the path of a text file or a workbook, a list of amounts, or a table such as a DataFrame. The result
    has the fit's figures and its `spec`, which is also written to `output`. `plot` names a PNG, SVG or PDF file for
    the plots by which the fit is judged.

    What is not given is told from the claims: the `column` of amounts, the `date_column`, the `years` that they
    cover, the `sheet`, the `decimal` mark and the `threshold`. What is ambiguous raises `InputError`, as do amounts
    that are missing, zero or negative, unless `drop_invalid` is set. Doubts about the fit are `BigjumpWarning`s.

    A list of columns is added up. A claim that reaches its `limit`, an amount or the name of a column, is censored.
    `inflation`, such as 0.03 a year, brings each claim to the prices of the last year. `contagion` puts the
    over-dispersion of the yearly counts into the spec. With `rate_column`, each row is an
    event with that yearly rate, as in an event loss table, and nothing is fitted.
    """
    _check(years, threshold, decimal, limit, inflation)
    if rate_column is not None:
        _check_unused(
            years=years,
            threshold=threshold,
            inflation=inflation,
            date_column=date_column,
            contagion=contagion or None,
        )
    spec_file = None if output is None else spec_target(output)
    plot_file = None if plot is None else target(plot, (".png", ".svg", ".pdf"))
    read = read_claims(
        claims,
        column=_names(column),
        date_column=None if date_column is None else str(date_column),
        rate_column=None if rate_column is None else str(rate_column),
        limit=limit,
        sheet=sheet,
        decimal=decimal,
        years=None if years is None else float(years),
        drop_invalid=drop_invalid,
    )
    if read.rates is None:
        study = study_of(
            read,
            None if threshold is None else float(threshold),
            None if inflation is None else float(inflation),
            contagion,
        )
        found, figure = _claims_result(read, study), partial(fit_figure, study)
    else:
        paid = np.minimum(read.amounts, read.limits)
        order = np.argsort(paid, kind="stable")
        events = body_of(paid[order], read.rates[order], MOST_EVENTS)
        found, figure = _events_result(read, events), partial(events_figure, events)
    found = _without_folder(found)
    for message in found.warnings:
        warnings.warn(message, BigjumpWarning, stacklevel=2)
    if plot_file:
        write(plot_file, canvas.rendered(figure(), plot_file.suffix[1:].lower()))
    if spec_file:
        write(spec_file, spec_text(found).encode())
    return found


def _check(years: Any, threshold: Any, decimal: Any, limit: Any, inflation: Any) -> None:
    def is_number(value: Any) -> bool:
        return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)

    if years is not None and not (is_number(years) and 1e-6 <= years <= 1e6):
        raise InputError(f"years = {years!r} must be a positive number: the time that the claims cover")
    if threshold is not None and not (is_number(threshold) and threshold >= 0):
        raise InputError(f"threshold = {threshold!r} must be an amount, 0 or more")
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal = {decimal!r} must be "." or ","')
    if limit is not None and not (isinstance(limit, str) or is_number(limit)):
        raise InputError("limit must be one finite amount, or the name of a column")
    if inflation is not None and not (is_number(inflation) and -0.5 < inflation < 1):
        raise InputError(
            f"inflation = {inflation!r} must be a yearly rate between -0.5 and 1; write 0.03 for 3%"
        )


def _check_unused(**options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(
                f"--{name.replace('_', '-')} has no meaning with --rate-column, as an event loss table has no dates "
                "and is not fitted; leave it out"
            )


def _names(column: Any) -> list[str]:
    if column is None:
        return []
    return [str(name) for name in column] if np.ndim(column) else [str(column)]


def _without_folder(found: Fit) -> Fit:
    """The spec is handed on, and a folder's name may be private."""
    name = os.path.basename(found.source)
    return replace(found, source=name, warnings=[text.replace(found.source, name) for text in found.warnings])


def _events_result(read: ClaimsFile, events: Body) -> Fit:
    if not len(events.sizes):
        raise InputError(
            f"{read.source} has no event with a loss and a rate; check --column and --rate-column"
        )
    expected, paid = float(events.sizes @ events.counts), np.minimum(read.amounts, read.limits)
    return Fit(
        source=read.source,
        column=read.column,
        claims=len(paid),
        rate=float(events.counts.sum()),
        smallest=float(paid.min()),
        largest=float(paid.max()),
        expected_annual_claims=expected,
        compression=events.compression,
        notes=read.notes,
        warnings=read.warnings,
        spec=events_spec(events, expected),
    )


def _claims_result(read: ClaimsFile, study: Study) -> Fit:
    claims, tail, years = study.claims, study.tail, study.period.years
    below = np.sort(claims.paid[: len(claims) - tail.exceedances])
    body, policies = body_of(below), policies_of(claims.above(tail.threshold).limits)
    tail_means = tail.threshold + tail.mean_excess(tail.threshold, policies.limits)
    expected = float(below.sum() + policies.counts @ tail_means) / years
    observed = float(claims.paid.sum()) / years
    notes = list(read.notes)
    if policies.largest_rise:
        notes.append(
            f"the limits are put in {len(policies.limits)} classes, each at its highest, which raises none by more "
            f"than {policies.largest_rise:.0%}"
        )
    spec = spec_of(body, tail, policies, years, observed)
    if study.with_contagion and study.dispersion:
        spec = with_contagion(spec, study.dispersion.contagion, study.period.exposures)
    scales = np.array([1.0, tail.beta])
    return Fit(
        source=read.source,
        column=read.column,
        period=study.period.description,
        claims=len(claims),
        years=years,
        rate=len(claims) / years,
        smallest=float(claims.amounts[0]),
        largest=float(claims.amounts[-1]),
        censored=int(claims.censored.sum()),
        inflation=study.inflation,
        threshold=tail.threshold,
        suggested_threshold=study.suggested.threshold if study.suggested else None,
        exceedances=tail.exceedances,
        xi=tail.xi,
        beta=tail.beta,
        xi_std_error=tail.xi_std_error,
        beta_std_error=tail.beta_std_error,
        covariance=(tail.covariance * np.outer(scales, scales)).tolist(),
        observed_annual_claims=observed,
        expected_annual_claims=expected,
        yearly_counts=study.period.counts,
        contagion=study.dispersion.contagion if study.dispersion else None,
        contagion_std_error=study.dispersion.std_error if study.dispersion else None,
        compression=body.compression,
        notes=notes,
        warnings=[*read.warnings, *_doubts(read, study, expected, observed)],
        spec=spec,
    )


def _doubts(read: ClaimsFile, study: Study, expected: float, observed: float) -> Iterator[str]:
    claims, tail = study.claims, study.tail
    beyond = int(np.sum(read.amounts > read.limits))
    if beyond:
        yield f"{beyond:,} of the claims are above their limits, and were cut to them; check --limit"
    has_unlimited = bool(np.isinf(claims.above(tail.threshold).limits).any())
    yield from tail_warnings.shape_warnings(tail, has_unlimited, expected, observed)
    yield from tail_warnings.limit_warnings(read.amounts[read.amounts < read.limits])
    if tail is not study.suggested:  # which has passed the same test
        yield from tail_warnings.threshold_warnings(claims, tail)
    yield from yearly.size_trend_warnings(study.sizes, study.inflation)
    if not study.with_contagion:
        yield from yearly.dispersion_warnings(study.dispersion, float(claims.paid.mean()))
    yield from yearly.count_trend_warnings(study.period)
