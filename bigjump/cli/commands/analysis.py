"""The commands that show a store's results."""

import gc
from typing import Annotated, Any

from typer import Option

import bigjump
from bigjump.cli.commands.common import Output, Select, Store, pairs, show_summary
from bigjump.cli.terminal import show

_OBJECTS_BETWEEN_COLLECTIONS = 500_000


def summary(
    store: Store,
    format: Annotated[str, Option(metavar="NAME", help="table, csv, json, markdown or latex.")] = "table",
    details: Annotated[
        bool, Option("--details", help="Add intervals, diagnostics and decay exponents.")
    ] = False,
    select: Select = None,
    first: Annotated[int | None, Option(metavar="N", help="Use each cell's first N replicates.")] = None,
    confidence: Annotated[float, Option(help="Of the intervals.")] = 0.95,
    bootstrap: Annotated[int, Option(metavar="RESAMPLES", help="Add a bootstrap interval.")] = 0,
    running: Annotated[bool, Option("--running", help="Add running means.")] = False,
    recompute: Annotated[
        bool, Option("--recompute", help="Read every sample, not the stored moments.")
    ] = False,
) -> None:
    """Print a store's estimates, errors and flags."""
    options: dict[str, Any] = {
        "first": first,
        "bootstrap": bootstrap,
        "running": running,
        "recompute": recompute,
    }
    found = bigjump.summarize(store, select=pairs("--select", select), confidence=confidence, **options)
    show_summary(found, format, details)
    if format == "table" and not select and first is None:
        from bigjump.report import solved

        for answer in solved.kept(store):
            show(f"\n{answer.text()}")


def plot(
    store: Store,
    output: Output = "plot.png",
    kind: Annotated[
        str, Option(metavar="NAME", help="relative-error, probability, price, heatmap, convergence or paths.")
    ] = "relative-error",
    select: Select = None,
) -> None:
    """Draw a figure, as PNG, SVG or PDF."""
    bigjump.plot(store, output, kind=kind, select=pairs("--select", select))
    show(f"wrote {output}")


def paths(
    store: Store,
    select: Select = None,
    count: Annotated[int, Option(metavar="N", help="How many paths to draw.")] = 1000,
    seed: Annotated[int | None, Option(metavar="N", help="Default: the cell's own.")] = None,
    format: Annotated[str, Option(metavar="NAME", help="table, or csv or json for each path.")] = "table",
) -> None:
    """Show how the event happens, from paths drawn given it."""
    from bigjump.report.tables.path_tables import render_paths

    show(render_paths(bigjump.paths(store, select=pairs("--select", select), count=count, seed=seed), format))


def report(store: Store, output: Output = "report.html") -> None:
    """Write one self-contained HTML page about a store."""
    usual = gc.get_threshold()
    gc.set_threshold(
        _OBJECTS_BETWEEN_COLLECTIONS
    )  # a large store makes millions, and nearly all of them stay
    try:
        bigjump.write_report(store, output)
    finally:
        gc.set_threshold(*usual)
    show(f"wrote {output}")
