"""What each table shows, whatever format it is then written in."""

import math
from collections.abc import Callable

from bigjump.report.rows import Notes, Row, Sheet, key, number, probability, with_error

Columns = dict[str, Callable[[Row], str]]


def _sheet(title: str, table: list[Row], dims: list[str], columns: Columns) -> Sheet:
    body = [[*(key(row[name]) for name in dims), *(show(row) for show in columns.values())] for row in table]
    return Sheet(title, [*map(key, dims), *columns], body, len(dims))


def estimates(table: list[Row], dims: list[str], notes: Notes) -> Sheet:
    columns: Columns = {
        "replicates": lambda row: f"{row['replicates']:,}",
        "probability": probability,
        "std error": lambda row: number(row["std_error"], ".1e"),
        "rel. error": lambda row: number(row["relative_error"], ".2f"),
    }
    return _sheet("Estimates", table, dims, columns | ({"notes": notes.marks} if notes.lines() else {}))


def intervals(table: list[Row], dims: list[str], confidence: float) -> Sheet:
    names = [
        name
        for name in ("lower", "upper", "bootstrap_lower", "bootstrap_upper")
        if table and name in table[0]
    ]
    columns = {name.replace("_", " "): _numbers(name, ".4e") for name in [*names, "approximation"]}
    return _sheet(
        f"{100 * confidence:g}% intervals, and the large-deviation approximation", table, dims, columns
    )


def diagnostics(table: list[Row], dims: list[str]) -> Sheet:
    columns: Columns = {
        "non-zero": lambda row: f"{row['nonzero']:,}",
        "effective": _numbers("effective_size", ",.0f"),
        "largest": _numbers("largest_share", ".2%"),
        "rel. error": lambda row: with_error(row["relative_error"], row["relative_error_std_error"], ".2f"),
        "efficiency": _numbers("efficiency", ".2g"),
        "distance": _numbers("disagreement", ".1f"),
    }
    return _sheet("Diagnostics", table, dims, columns)


def decay(table: list[Row], dims: list[str]) -> Sheet:
    others = [name for name in dims if name != "n"]
    fitted = {
        tuple(row[name] for name in others): row for row in table if math.isfinite(row["decay_exponent"])
    }
    columns: Columns = {
        "fitted": lambda row: with_error(row["decay_exponent"], row["decay_exponent_std_error"], ".3f"),
        "theory": _numbers("theory_decay_exponent", ".3f"),
    }
    return _sheet("Decay exponent in n", list(fitted.values()), others, columns)


def running(table: list[Row], dims: list[str]) -> Sheet:
    columns: Columns = {
        "replicates": lambda row: f"{row['running_replicates']:,}",
        "mean": lambda row: number(row["running_mean"], ".4e") if row["running_mean"] else "no hits",
        "std error": _numbers("running_std_error", ".1e"),
    }
    return _sheet("Running means", by_checkpoint(table), dims, columns)


def by_checkpoint(table: list[Row]) -> list[Row]:
    """A row for each distinct checkpoint of each cell's running mean."""
    return [
        row | {"running_replicates": count, "running_mean": mean, "running_std_error": error}
        for row in table
        for count, (mean, error) in dict(
            zip(
                row["running_replicates"],
                zip(row["running_mean"], row["running_std_error"], strict=True),
                strict=True,
            )
        ).items()
    ]


def by_n(table: list[Row], dims: list[str], notes: Notes) -> list[Sheet]:
    """The paper's table of relative errors, with a column for each n, and the probabilities laid out alike."""

    def marked(text: str, row: Row) -> str:
        return f"{text} [{notes.marks(row)}]" if notes.marks(row) else text

    def estimate(row: Row) -> str:
        share = f" ± {row['std_error'] / row['mean']:.1%}" if math.isfinite(row["relative_error"]) else ""
        return marked(probability(row) + share, row)

    def relative_error(row: Row) -> str:
        return marked(number(row["relative_error"], ".2f"), row)

    return [
        _pivot("Relative error of one replicate", table, dims, relative_error),
        _pivot("Probability, with its relative standard error", table, dims, estimate),
    ]


def _pivot(title: str, table: list[Row], dims: list[str], show: Callable[[Row], str]) -> Sheet:
    others, sizes = [name for name in dims if name != "n"], sorted({row["n"] for row in table})
    lines: dict[tuple[str, ...], dict[int, str]] = {}
    for row in table:
        lines.setdefault(tuple(key(row[name]) for name in others), {})[row["n"]] = show(row)
    body = [[*names, *(cells.get(n, "") for n in sizes)] for names, cells in lines.items()]
    return Sheet(title, [*map(key, others), *(f"n = {n}" for n in sizes)], body, len(others))


def _numbers(name: str, form: str) -> Callable[[Row], str]:
    return lambda row: number(row[name], form)
