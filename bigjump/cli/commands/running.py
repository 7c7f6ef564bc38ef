"""The command that fills a store."""

from typing import Annotated, Any

import typer
from typer import Option

import bigjump
from bigjump.cli import progress
from bigjump.cli.commands.common import Spec, pairs, show_summary
from bigjump.cli.terminal import say
from bigjump.running.signals import Interrupted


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
    options = {name: _job_value(name, values) for name, values in pairs("--job-option", job_option).items()}
    where: dict[str, Any] = {
        "workers": workers,
        "scheduler": scheduler,
        "jobqueue": jobqueue,
        "job_options": options,
    }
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
    show_summary(found, "table")


def _job_value(name: str, values: list[str]) -> Any:
    """dask-jobqueue's lists take a repeated flag, and its counts a whole number."""
    if name.endswith(("_args", "_directives", "_prologue", "_skip")):
        return values
    if name in ("cores", "job_cpu", "ncpus", "death_timeout") and values[-1].isdecimal():
        return int(values[-1])
    return {"true": True, "false": False}.get(values[-1].lower(), values[-1])
