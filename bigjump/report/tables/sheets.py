"""What each table of a summary shows, whatever format it is then written in."""

import math
from collections.abc import Callable
from typing import Any

from bigjump.analysis.draws import DRAW
from bigjump.report.results import Results, grouped
from bigjump.report.rows import MISSING, Row, Sheet, key, number, with_error

Columns = dict[str, Callable[[Row], str]]


def _sheet(title: str, table: list[Row], keys: list[str], columns: Columns) -> Sheet:
    """A column that is empty in every row is left out."""
    texts = {name: [show(row) for row in table] for name, show in columns.items()}
    texts = {name: column for name, column in texts.items() if set(column) - {MISSING, ""}}
    named = {name: [key(row[name]) for row in table] for name in keys}
    body = [list(line) for line in zip(*named.values(), *texts.values(), strict=True)] if texts else []
    return Sheet(title, [*map(key, keys), *texts], body, len(keys))


def estimates(results: Results, interval: bool = False) -> Sheet:
    """A question in its own units gets the interval, in place of the paper's relative error of one replicate."""
    columns: Columns = {
        "replicates": lambda row: f"{row['replicates']:,}",
        results.quantity: results.estimate,
        "std error": lambda row: "0" if row["exact"] else number(row["std_error"], ".1e"),
    }
    if results.own_units or interval:
        columns[f"{_percent(results)} interval"] = _span(results, "lower", "upper")
    if not results.own_units:
        columns["rel. error"] = _numbers("relative_error", ".2f")
    return _sheet("Estimates", results.rows, results.keys, columns | {"notes": results.notes.marks})


def parts(results: Results) -> Sheet:
    """Parts of the answers, each with its fraction of the whole."""

    def fraction(row: Row) -> str:
        error = row["fraction_std_error"]
        decimals = 1 - math.floor(math.log10(error)) if error > 0 else 4
        return with_error(row["fraction"], error, f".{max(decimals, 0)}f" if decimals <= 6 else ".2e")

    columns: Columns = {
        "replicates": lambda row: f"{row['replicates']:,}",
        results.quantity: results.estimate,
        "std error": lambda row: "0" if row["exact"] else number(row["std_error"], ".1e"),
        f"{_percent(results)} interval": _span(results, "lower", "upper"),
        "fraction": fraction,
        "notes": results.notes.marks,
    }
    return _sheet("Parts of the estimates", results.rows, results.keys, columns)


def draws(results: Results) -> Sheet:
    columns: Columns = {
        "draws": lambda row: f"{row['draws']:,}",
        f"mean {results.quantity}": lambda row: results.amount(row["draws_mean"], 4),
        f"{_percent(results)} of draws": _span(results, "draws_lower", "draws_upper"),
        "range": _span(results, "draws_min", "draws_max"),
    }
    keys = [name for name in results.keys if name != DRAW]
    table = [own[0] for own in grouped(results.rows, keys).values()] if results.has("draws") else []
    return _sheet("Over the draws of the fitted parameters", table, keys, columns)


def intervals(results: Results) -> Sheet:
    def amounts(name: str) -> Callable[[Row], str]:
        return lambda row: results.amount(row[name])

    names = ("lower", "upper", "bootstrap_lower", "bootstrap_upper", "approximation")
    columns = {name.replace("_", " "): amounts(name) for name in names if results.has(name)}
    sheet = _sheet(f"{_percent(results)} intervals", results.rows, results.keys, columns)
    if "approximation" in sheet.header[sheet.keys :]:
        return sheet._replace(title=f"{sheet.title}, and the large-deviation approximation")
    return sheet


def diagnostics(results: Results) -> Sheet:
    columns: Columns = {
        "non-zero": lambda row: f"{row['nonzero']:,}",
        "effective": _numbers("effective_size", ",.0f"),
        "largest": _numbers("largest_share", ".2%"),
        "rel. error": lambda row: with_error(row["relative_error"], row["relative_error_std_error"], ".2f"),
    }
    if len(results.axes["algorithm"]) > 1:
        columns |= {"efficiency": _numbers("efficiency", ".2g"), "distance": _numbers("disagreement", ".1f")}
    return _sheet("Diagnostics", results.rows, results.keys, columns)


def decay(results: Results) -> Sheet:
    others = [name for name in results.keys if name != "n"]
    fitted = [
        own[0] for own in grouped(results.rows, others).values() if math.isfinite(own[0]["decay_exponent"])
    ]
    columns: Columns = {
        "fitted": lambda row: with_error(row["decay_exponent"], row["decay_exponent_std_error"], ".3f"),
        "theory": _numbers("theory_decay_exponent", ".3f"),
    }
    return _sheet("Decay exponent in n", fitted, others, columns)


def running(results: Results) -> Sheet:
    columns: Columns = {
        "replicates": lambda row: f"{row['running_replicates']:,}",
        "mean": lambda row: results.amount(row["running_mean"]) if row["running_mean"] else "no hits",
        "std error": _numbers("running_std_error", ".1e"),
    }
    return _sheet("Running means", by_checkpoint(results.rows), results.keys, columns)


def by_checkpoint(table: list[Row]) -> list[Row]:
    """A row for each distinct checkpoint of each cell's running mean."""
    names = ("running_replicates", "running_mean", "running_std_error")

    def checkpoints(row: Row) -> dict[int, tuple[Any, ...]]:
        return {values[0]: values for values in zip(*(row[name] for name in names), strict=True)}

    return [
        row | dict(zip(names, values, strict=True)) for row in table for values in checkpoints(row).values()
    ]


def by_n(results: Results) -> list[Sheet]:
    """The paper's table of relative errors, with a column for each n, and the estimates laid out alike."""

    def marked(text: str, row: Row) -> str:
        marks = results.notes.marks(row)
        return f"{text} [{marks}]" if marks else text

    def estimate(row: Row) -> str:
        share = f" ± {row['std_error'] / abs(row['mean']):.1%}" if row["relative_error"] > 0 else ""
        return marked(results.estimate(row) + share, row)

    def relative_error(row: Row) -> str:
        return marked(number(row["relative_error"], ".2f"), row)

    return [
        _pivot("Relative error of one replicate", results, relative_error),
        _pivot(f"{results.quantity.capitalize()}, with its relative standard error", results, estimate),
    ]


def _pivot(title: str, results: Results, show: Callable[[Row], str]) -> Sheet:
    others, sizes = [name for name in results.keys if name != "n"], sorted({row["n"] for row in results.rows})
    body = []
    for values, own in grouped(results.rows, others).items():
        texts = {row["n"]: show(row) for row in own}
        body.append([*map(key, values), *(texts.get(n, "") for n in sizes)])
    return Sheet(title, [*map(key, others), *(f"n = {n}" for n in sizes)], body, len(others))


def _numbers(name: str, form: str) -> Callable[[Row], str]:
    return lambda row: number(row[name], form)


def _span(results: Results, low: str, high: str) -> Callable[[Row], str]:
    return lambda row: results.span(row[low], row[high])


def _percent(results: Results) -> str:
    return f"{100 * results.confidence:g}%"
