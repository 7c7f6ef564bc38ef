"""The commands. Each is a few lines over a public function; docs/commands.md is the reference."""

from typing import Annotated, Any

import typer
from typer import Argument, Option

import bigjump
from bigjump.cli import progress
from bigjump.cli.terminal import say, show
from bigjump.errors import InputError
from bigjump.pipeline.signals import Interrupted

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Spec = Annotated[str, Argument(help="A TOML spec, or a store or pack for the spec that it keeps.")]
Store = Annotated[str, Argument(help="A store's folder or URL, or a pack.")]
Select = Annotated[
    list[str] | None, Option(metavar="KEY=VALUE", help="Only these cells. Repeat it for more.")
]
Output = Annotated[str, Option("--output", "-o", metavar="PATH", help="What to write.")]


def _version(asked: bool) -> None:
    if asked:
        show(f"bigjump {bigjump.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[bool, Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Estimate the probabilities of rare events of heavy-tailed Lévy processes."""


@app.command()
def init(path: Annotated[str, Argument(help="The file to write.")] = "spec.toml") -> None:
    """Write a commented starter spec."""
    written = bigjump.init(path)
    show(f"wrote {written}; next: bigjump run {written} --store results.zarr")


@app.command()
def check(
    spec: Spec, measure: Annotated[bool, Option(help="Time a few replicates of each cell.")] = True
) -> None:
    """Show what the theory says of a spec, and what it will cost."""
    from bigjump.report.checklist import render_check

    show(render_check(bigjump.check(spec, measure=measure)))


@app.command()
def run(
    spec: Spec,
    store: Annotated[str, Option(metavar="PATH", help="The folder or URL for the samples.")],
    workers: Annotated[int | None, Option(help="Local workers, or jobs in a queue.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler, or its file.")] = None,
    jobqueue: Annotated[str | None, Option(metavar="NAME", help="slurm, pbs, sge or lsf.")] = None,
    job_option: Annotated[list[str] | None, Option(metavar="KEY=VALUE", help="For dask-jobqueue.")] = None,
    dashboard: Annotated[bool, Option("--dashboard", help="Print a link to Dask's dashboard.")] = False,
    dashboard_address: Annotated[str | None, Option(metavar="HOST:PORT", help="Serve it here.")] = None,
    worker_timeout: Annotated[float, Option(metavar="SECONDS", help="For the first worker.")] = 3600.0,
) -> None:
    """Draw what a spec asks for and the store lacks, then print the summary."""
    options = {name: _job_value(name, values) for name, values in _pairs("--job-option", job_option).items()}
    where = {"workers": workers, "scheduler": scheduler, "jobqueue": jobqueue, "job_options": options}
    try:
        with progress.shown() as watch:
            found = bigjump.run(
                spec,
                store,
                **where,
                dashboard=dashboard_address or dashboard,
                worker_timeout=worker_timeout,
                progress=watch,
            )
    except KeyboardInterrupt as stop:
        interrupted = stop if isinstance(stop, Interrupted) else Interrupted()
        say(str(interrupted))
        raise typer.Exit(128 + interrupted.signal) from None
    _print(found, "table")


@app.command()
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
    options = {"first": first, "bootstrap": bootstrap, "running": running, "recompute": recompute}
    found = bigjump.summarize(store, select=_pairs("--select", select), confidence=confidence, **options)
    _print(found, format, details)


@app.command()
def plot(
    store: Store,
    output: Output = "plot.png",
    kind: Annotated[
        str, Option(metavar="NAME", help="relative-error, probability or convergence.")
    ] = "relative-error",
    select: Select = None,
) -> None:
    """Draw a figure, as PNG, SVG or PDF."""
    bigjump.plot(store, output, kind=kind, select=_pairs("--select", select))
    show(f"wrote {output}")


@app.command()
def report(store: Store, output: Output = "report.html") -> None:
    """Write one self-contained HTML page about a store."""
    bigjump.write_report(store, output)
    show(f"wrote {output}")


@app.command()
def verify(
    store: Store,
    replay: Annotated[bool, Option("--replay", help="Also draw 32 shards again, and compare.")] = False,
) -> None:
    """Check that every recorded shard is whole."""
    total = bigjump.verify(store, replay=replay).sum()
    replayed = f"; {int(total['replayed']):,} drawn again and the same" if replay else ""
    show(f"whole: {int(total['replicates']):,} replicates in {int(total['shards']):,} shards{replayed}")


@app.command()
def merge(
    stores: Annotated[list[str], Argument(help="The stores or packs to join.")], output: Output
) -> None:
    """Join stores into a new one, pooling independent seeds."""
    _print(bigjump.merge(stores, output), "table")


@app.command()
def pack(store: Store, output: Output) -> None:
    """Write a store as one checksummed zip file."""
    bigjump.pack(store, output)
    show(f"wrote {output}")


def _print(found: Any, format: str, details: bool = False) -> None:
    from bigjump.report.tables import render

    show(render(found, format, details=details))


def _pairs(flag: str, words: list[str] | None) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for word in words or ():
        name, equals, value = word.partition("=")
        if not equals:
            raise InputError(f"{flag} {word} lacks a value; write {flag} {word}=VALUE")
        found.setdefault(name, []).append(value)
    return found


def _job_value(name: str, values: list[str]) -> Any:
    """dask-jobqueue's lists take a repeated flag, and its counts a whole number."""
    if name.endswith(("_args", "_directives", "_prologue", "_skip")):
        return values
    if name in ("cores", "job_cpu", "ncpus", "death_timeout") and values[-1].isdecimal():
        return int(values[-1])
    return {"true": True, "false": False}.get(values[-1].lower(), values[-1])
