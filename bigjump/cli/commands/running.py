"""The command that fills a store."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import bigjump
from bigjump.cli import progress, startup
from bigjump.cli.commands.common import Spec, pairs, show_summary
from bigjump.cli.terminal import say
from bigjump.errors import InputError
from bigjump.running.signals import Interrupted


def run(
    spec: Spec,
    store: Annotated[
        str | None, Option(metavar="PATH", help="The folder or URL for the samples. Default: SPEC.zarr.")
    ] = None,
    workers: Annotated[int | None, Option(help="Local workers, or jobs in a queue.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler, or its file.")] = None,
    jobqueue: Annotated[str | None, Option(metavar="NAME", help="slurm, pbs, sge or lsf.")] = None,
    job_option: Annotated[list[str] | None, Option(metavar="KEY=VALUE", help="For dask-jobqueue.")] = None,
    dashboard: Annotated[bool, Option("--dashboard", help="Print a link to Dask's dashboard.")] = False,
    dashboard_address: Annotated[str | None, Option(metavar="HOST:PORT", help="Serve it here.")] = None,
    worker_timeout: Annotated[float, Option(metavar="SECONDS", help="For the first worker.")] = 3600.0,
) -> None:
    """Draw what a spec asks for and the store lacks, then print the summary."""
    startup.load_for_run()
    if store is None:
        store = _store_beside(spec)
    where: dict[str, Any] = {
        "workers": workers,
        "scheduler": scheduler,
        "jobqueue": jobqueue,
        "job_options": pairs("--job-option", job_option),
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


def _store_beside(spec: str) -> str:
    """Where the samples of a spec file go if the user does not say: book.toml gives book.zarr."""
    from bigjump.storage.reading import is_store

    path = Path(spec).expanduser()
    if is_store(spec) or (path.exists() and not path.is_file()):
        raise InputError(f"{spec} is no spec file to name a store after; name one with --store")
    if path.is_file():  # otherwise the run itself says what is wrong with the spec
        say(f"store: {path.with_suffix('.zarr')}")
    return str(path.with_suffix(".zarr"))
