"""What the commands that draw samples share: the flags that say where, and how they end when interrupted."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer
from typer import Option

from bigjump.cli.terminal import say
from bigjump.pipeline.signals import Interrupted

Workers = Annotated[int | None, Option(help="Local workers, or jobs in a queue.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler, or its file.")]
Jobqueue = Annotated[str | None, Option(metavar="NAME", help="slurm, pbs, sge or lsf.")]
JobOption = Annotated[list[str] | None, Option(metavar="KEY=VALUE", help="For dask-jobqueue.")]
Dashboard = Annotated[bool, Option("--dashboard", help="Print a link to Dask's dashboard.")]
DashboardAddress = Annotated[str | None, Option(metavar="HOST:PORT", help="Serve it here.")]
WorkerTimeout = Annotated[float, Option(metavar="SECONDS", help="Give up after so long with no worker.")]


@contextmanager
def interruptible() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as stop:
        interrupted = stop if isinstance(stop, Interrupted) else Interrupted()
        say(str(interrupted))
        raise typer.Exit(128 + interrupted.signal) from None
