"""A summary as rows, with what every table and figure must agree on: the keys to show, and the estimate's name."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bigjump.analysis.draws import DRAW
from bigjump.applications.free_model import ModelWording
from bigjump.arrays import Floats
from bigjump.estimators import DEFAULT_METHOD
from bigjump.report.rows import MISSING, Notes, Row, flags, number


def rows(summary: xr.Dataset) -> list[Row]:
    """One for each cell that was asked for. A running variable's value is a list."""
    template = summary["mean"]
    asked = summary["method"].values.ravel() != ""
    columns = {}
    for name in [*template.dims, *summary.data_vars]:
        values = summary[name].variable.set_dims(dict(template.sizes) | dict(summary[name].sizes)).values
        columns[str(name)] = np.reshape(values, (template.size, *values.shape[template.ndim :]))[
            asked
        ].tolist()
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def grouped(table: Iterable[Row], names: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in table:
        groups.setdefault(tuple(row[name] for name in names), []).append(row)
    return groups


def best(table: Iterable[Row]) -> Row:
    """Of several algorithms' rows for one problem, the most precise of those that can be believed."""

    def doubt(row: Row) -> tuple[bool, float, bool]:
        share = math.nan
        if abs(row["mean"]) > 0:
            share = row["std_error"] / abs(row["mean"])
        elif row["exact"]:
            share = 0.0
        return not row["trusted"], share if share >= 0 else math.inf, not math.isfinite(row["upper"])

    return min(table, key=doubt)


@dataclass(frozen=True)
class Results:
    rows: list[Row]
    axes: dict[str, list[Any]]
    quantity: str  # what the estimate is called
    confidence: float

    @classmethod
    def of(cls, summary: xr.Dataset, approximation: bool = False) -> "Results":
        """The large-deviation `approximation` takes time to work out, so it is left out unless asked for."""
        axes = {str(name): summary[name].values.tolist() for name in summary["mean"].dims}
        table = rows(summary if approximation else summary.drop_vars("approximation"))
        return cls(table, axes, summary.attrs["quantity"], summary.attrs["confidence"])

    @property
    def signed(self) -> bool:
        """Whether an answer can be negative."""
        return self.quantity == ModelWording.quantity

    def drawn(self, values: ArrayLike) -> Floats:
        """Estimates for a figure, with NaN for those that say nothing: 0, and what cannot be negative but is."""
        sizes = np.abs(values) if self.signed else np.asarray(values)
        return np.where(sizes > 0, values, np.nan)

    @property
    def own_units(self) -> bool:
        """Whether the question was put without the paper's scale n."""
        return self.axes["n"] == [1]

    @cached_property
    def keys(self) -> list[str]:
        """The axes that say something. Every store has alpha, n and algorithm, even if its spec names none of them."""
        silent = {"alpha": self.axes["alpha"] == [math.inf]}
        if self.own_units:
            default = self.axes["algorithm"] == [DEFAULT_METHOD]
            silent = {"alpha": len(self.axes["alpha"]) == 1, "n": True, "algorithm": default}
        return [name for name in self.axes if not silent.get(name)]

    @cached_property
    def swept(self) -> list[str]:
        """The numeric axes with more than one value."""
        return [name for name, axis in self.axes.items() if len(axis) > 1 and name != "algorithm"]

    @cached_property
    def notes(self) -> Notes:
        return Notes(self.rows)

    def has(self, variable: str) -> bool:
        return bool(self.rows) and variable in self.rows[0]

    def amount(self, value: float, digits: int = 5) -> str:
        """A value of the estimated quantity: a price is written as money is, and a probability with its exponent."""
        if value == 0:
            return "0"
        if self.signed:
            return number(value, f"#.{digits}g").removesuffix(".")
        if self.quantity != "price":
            return number(value, f".{digits - 1}e")
        return number(value, ",.0f" if abs(value) >= 10 ** (digits - 1) else f"#.{digits}g")

    def span(self, low: float, high: float) -> str:
        return f"{self.amount(low, 4)} to {self.amount(high, 4)}" if low <= high else MISSING

    def estimate(self, row: Row) -> str:
        if row["nonzero"] or row["exact"] or not row["replicates"]:
            return self.amount(row["mean"])
        return f"< {row['upper']:.1e}" if math.isfinite(row["upper"]) else "no hits"

    def central(self) -> Row:
        """The row to speak of when one must stand for all: the nearest to the sweep's middle that can be believed."""
        offsets = {
            name: {value: abs(at - len(self.axes[name]) // 2) for at, value in enumerate(self.axes[name])}
            for name in self.swept
        }
        problems = map(best, grouped(self.rows, self.swept).values())
        return min(
            problems, key=lambda row: (not row["trusted"], sum(offsets[name][row[name]] for name in offsets))
        )

    def through(self, row: Row, names: Sequence[str]) -> "Results":
        """The slice of the sweep on which these axes have the values that they have in `row`."""
        table = [own for own in self.rows if all(own[name] == row[name] for name in names)]
        return replace(self, rows=table, axes=self.axes | {name: [row[name]] for name in names})

    def over_draws(self) -> "Results":
        """One row for all the draws of the fitted parameters: the fit's own, with the flags of its draws as well."""
        if not self.has("draws") or 0 not in self.axes[DRAW]:
            return self
        axes = {name: axis for name, axis in self.axes.items() if name != DRAW}
        return replace(
            self, rows=[_folded(own) for own in grouped(self.rows, list(axes)).values()], axes=axes
        )


def _folded(table: list[Row]) -> Row:
    fit = table[0]
    own = flags(fit)
    further = dict.fromkeys(
        f"in some draws, {flag}" for row in table for flag in flags(row) if flag not in own
    )
    return fit | {"flags": " | ".join([*own, *further]), "trusted": all(row["trusted"] for row in table)}
