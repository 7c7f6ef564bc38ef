"""What a fit found, as figures and in words."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

from bigjump.fitting.body import Compression


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The figures of a fit, and `spec`, a mapping that `bigjump.run` and `bigjump.solve` take.

    `rate` counts all claims a year. `covariance` is that of xi and beta. `compression` is None if the claims up to
    the threshold are kept as they are. An event loss table has no period and no tail, so those figures are None.
    """

    source: str
    column: str
    period: str | None = None
    claims: int
    years: float | None = None
    rate: float
    smallest: float
    largest: float
    censored: int = 0
    inflation: float | None = None
    threshold: float | None = None
    suggested_threshold: float | None = None
    exceedances: int | None = None
    xi: float | None = None
    beta: float | None = None
    xi_std_error: float | None = None
    beta_std_error: float | None = None
    covariance: list[list[float]] | None = None
    observed_annual_claims: float | None = None
    expected_annual_claims: float
    yearly_counts: dict[int, int] = field(default_factory=dict)
    contagion: float | None = None
    contagion_std_error: float | None = None
    compression: Compression | None
    notes: list[str]
    warnings: list[str]
    spec: dict[str, Any] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """All but the spec, as JSON data. An infinite mean is None."""
        found = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "spec"}
        mean = self.expected_annual_claims
        return found | {
            "expected_annual_claims": mean if math.isfinite(mean) else None,
            "compression": self.compression and dict(vars(self.compression)),
        }

    def __str__(self) -> str:
        lines = _event_lines(self) if self.threshold is None else _claim_lines(self)
        return "\n".join(
            textwrap.fill(
                text, 110, initial_indent=f"{name:<17}", subsequent_indent=" " * 17, break_long_words=False
            )
            for name, text in [*lines, *(("note", note) for note in self.notes)]
        )


def _event_lines(fit: Fit) -> Iterator[tuple[str, str]]:
    yield "events", f"{fit.claims:,}, from column {fit.column!r} of {fit.source}"
    yield "amounts", f"{amount(fit.smallest)} to {amount(fit.largest)}"
    yield "rate", f"{amount(fit.rate)} events a year"
    yield "a year's claims", f"{amount(fit.expected_annual_claims)} expected"
    yield "tail", f"none is fitted: the events {_treatment(fit.compression)}"


def _claim_lines(fit: Any) -> Iterator[tuple[str, str]]:
    """Of a `Fit` that has a tail."""
    yield "claims", f"{fit.claims:,}, from column {fit.column!r} of {fit.source}"
    yield "amounts", f"{amount(fit.smallest)} to {amount(fit.largest)}"
    if fit.inflation is not None:
        yield "prices", f"of {max(fit.yearly_counts)}, at an inflation of {100 * fit.inflation:.4g}% a year"
    if fit.censored:
        yield "censored", f"{fit.censored:,} claims reach their limit"
    yield "years", f"{fit.years:.6g} ({fit.period})"
    yield "rate", f"{amount(fit.rate)} claims a year"
    if "contagion" in fit.spec["insurer"]:
        yield "contagion", f"{fit.contagion:.3g} ± {fit.contagion_std_error:.2g}"
    yield "threshold", f"{amount(fit.threshold, 15)} ({_origin(fit)})"
    yield "exceedances", f"{fit.exceedances:,}"
    index = f", a tail index of {1 / fit.xi:.3g}" if fit.xi > 0 else ""
    yield "xi", f"{fit.xi:.3f} ± {fit.xi_std_error:.3f}{index}"
    yield "beta", f"{amount(fit.beta)} ± {amount(fit.beta_std_error, 2)}"
    expected, observed = amount(fit.expected_annual_claims), amount(fit.observed_annual_claims)
    yield "a year's claims", f"{expected} expected, {observed} observed"
    below = fit.claims - fit.exceedances
    if below:
        yield "body", f"the {below:,} claims up to the threshold {_treatment(fit.compression)}"
    else:
        yield "body", "none: all claims are above the threshold"


def _origin(fit: Fit) -> str:
    if fit.suggested_threshold is None:
        return "as given"
    if fit.suggested_threshold == fit.threshold:
        return "suggested"
    return f"as given; suggested: {amount(fit.suggested_threshold, 15)}"


def _treatment(grouped: Compression | None) -> str:
    if not grouped:
        return "are kept as they are"
    return (
        f"are compressed to {grouped.sizes:,} sizes, with their mean kept. No claim moves by more than "
        f"{amount(grouped.largest_shift, 2)}, their distribution function by at most "
        f"{grouped.distribution_error:.1e}, and their second moment falls by a share of "
        f"{grouped.second_moment_error:.1e}"
    )


def amount(value: float, digits: int = 4) -> str:
    """With at least so many digits, and with no exponent for the sizes that money has."""
    if not math.isfinite(value):
        return "infinite"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= value < 1e15 else f"{value:,.{digits}g}"
