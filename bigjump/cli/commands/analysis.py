"""The commands that show a store's results."""

import gc
from typing import Annotated, Any

from typer import Argument, Option

import bigjump
from bigjump.cli.commands.common import Output, Select, Store, pairs, show_summary
from bigjump.cli.terminal import show

_OBJECTS_BETWEEN_COLLECTIONS = 500_000

Where = Annotated[
    list[str] | None,
    Option(metavar="CONDITION", help='Only the part that meets this, such as "time<=5". Repeat it for more.'),
]
Format = Annotated[str, Option(metavar="NAME", help="table, csv, json, markdown or latex.")]


def summary(
    store: Store,
    format: Format = "table",
    details: Annotated[
        bool, Option("--details", help="Add intervals, diagnostics and decay exponents.")
    ] = False,
    select: Select = None,
    where: Where = None,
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
        "where": where,
        "first": first,
        "bootstrap": bootstrap,
        "running": running,
        "recompute": recompute,
    }
    found = bigjump.summarize(store, select=pairs("--select", select), confidence=confidence, **options)
    show_summary(found, format, details)
    if format == "table" and not (select or where) and first is None:
        from bigjump.report import solved

        for answer in solved.kept(store):
            show(f"\n{answer.text()}")


def curve(
    store: Store,
    of: Annotated[str, Option(metavar="MARK", help="The mark to set limits on, such as time.")],
    at: Annotated[list[float] | None, Option(metavar="X", help="An upper limit. Repeat it for more.")] = None,
    where: Where = None,
    select: Select = None,
    confidence: Annotated[float, Option(help="Of the intervals.")] = 0.95,
    format: Format = "table",
) -> None:
    """Print the part of each answer in which a mark is at most each limit."""
    from bigjump.report.tables.curves import render_curve

    chosen = pairs("--select", select)
    found = bigjump.curve(store, of, at=at or None, where=where, select=chosen, confidence=confidence)
    show(render_curve(found, format))


def plot(
    store: Store,
    output: Output = "plot.png",
    kind: Annotated[
        str,
        Option(
            metavar="NAME", help="relative-error, probability, price, heatmap, convergence, paths or curve."
        ),
    ] = "relative-error",
    select: Select = None,
    of: Annotated[str | None, Option(metavar="MARK", help="The mark of a curve. Default: time.")] = None,
    where: Where = None,
) -> None:
    """Draw a figure, as PNG, SVG or PDF."""
    bigjump.plot(store, output, kind=kind, select=pairs("--select", select), of=of, where=where)
    show(f"wrote {output}")


def paths(
    store: Annotated[str, Argument(help="A TOML spec, a store's folder or URL, or a pack.")],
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
    # A large store makes millions of objects, and nearly all of them stay.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        bigjump.write_report(store, output)
    finally:
        gc.set_threshold(*usual)
    show(f"wrote {output}")
