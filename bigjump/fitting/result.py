"""What a fit found, as figures and in words."""

import math
import textwrap
from dataclasses import dataclass, field, fields
from typing import Any

from bigjump.fitting.body import Compression


@dataclass(frozen=True)
class Fit:
    """The figures of a fit, and `spec`, a mapping that `bigjump.run` and `bigjump.solve` take.

    `rate` counts all claims a year. `covariance` is that of xi and beta. `compression` is None if the claims up to
    the threshold are kept as they are.
    """

    source: str
    column: str
    period: str
    claims: int
    years: float
    rate: float
    smallest: float
    largest: float
    threshold: float
    suggested_threshold: float | None
    exceedances: int
    xi: float
    beta: float
    xi_std_error: float
    beta_std_error: float
    covariance: list[list[float]]
    observed_annual_claims: float
    expected_annual_claims: float
    yearly_counts: dict[int, int]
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
        suggested = self.suggested_threshold
        origin = "as given" + ("" if suggested is None else f"; suggested: {amount(suggested, 15)}")
        index = f", a tail index of {1 / self.xi:.3g}" if self.xi > 0 else ""
        lines = [
            ("claims", f"{self.claims:,}, from column {self.column!r} of {self.source}"),
            ("amounts", f"{amount(self.smallest)} to {amount(self.largest)}"),
            ("years", f"{self.years:.6g} ({self.period})"),
            ("rate", f"{amount(self.rate)} claims a year"),
            ("threshold", f"{amount(self.threshold, 15)} ({'suggested' if suggested == self.threshold else origin})"),
            ("exceedances", f"{self.exceedances:,}"),
            ("xi", f"{self.xi:.3f} ± {self.xi_std_error:.3f}{index}"),
            ("beta", f"{amount(self.beta)} ± {amount(self.beta_std_error, 2)}"),
            ("a year's claims", f"{amount(self.expected_annual_claims)} expected, "
             f"{amount(self.observed_annual_claims)} observed"),
            ("body", self._body()),
            *(("note", note) for note in self.notes),
        ]  # fmt: skip
        return "\n".join(
            textwrap.fill(
                text, 110, initial_indent=f"{name:<17}", subsequent_indent=" " * 17, break_long_words=False
            )
            for name, text in lines
        )

    def _body(self) -> str:
        below, grouped = self.claims - self.exceedances, self.compression
        if not below:
            return "none: all claims are above the threshold"
        if not grouped:
            return f"the {below:,} claims up to the threshold are kept as they are"
        return (
            f"the {below:,} claims up to the threshold are compressed to {grouped.sizes:,} sizes, with their mean "
            f"kept. No claim moves by more than {amount(grouped.largest_shift, 2)}, their distribution function by "
            f"at most {grouped.distribution_error:.1e}, and their second moment falls by a share of "
            f"{grouped.second_moment_error:.1e}"
        )


def amount(value: float, digits: int = 4) -> str:
    """With at least so many digits, and with no exponent for the sizes that money has."""
    if not math.isfinite(value):
        return "infinite"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= value < 1e15 else f"{value:,.{digits}g}"
