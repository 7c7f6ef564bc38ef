"""The command that fills a store."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import bigjump
from bigjump.cli import progress, startup
from bigjump.cli.commands import drawing
from bigjump.cli.commands.common import Spec, pairs, show_summary
from bigjump.errors import InputError

if TYPE_CHECKING:
    from bigjump.spec import SpecSource


def run(
    spec: Spec,
    store: Annotated[
        str | None, Option(metavar="PATH", help="The folder or URL for the samples. Default: SPEC.zarr.")
    ] = None,
    workers: drawing.Workers = None,
    scheduler: drawing.Scheduler = None,
    jobqueue: drawing.Jobqueue = None,
    job_option: drawing.JobOption = None,
    dashboard: drawing.Dashboard = False,
    dashboard_address: drawing.DashboardAddress = None,
    worker_timeout: drawing.WorkerTimeout = 3600.0,
) -> None:
    """Draw what a spec asks for and the store lacks, then print the summary."""
    where: dict[str, Any] = {
        "workers": workers,
        "scheduler": scheduler,
        "jobqueue": jobqueue,
        "job_options": pairs("--job-option", job_option),
    }
    with drawing.interruptible():
        startup.load_for_run()
        asked, understood = _read(spec)
        if store is None:
            store = _default_store(spec)
            understood.append(f"store: {'the same' if store == spec else store}")
        with progress.shown(understood) as watch:
            found = bigjump.run(
                asked,
                store,
                **where,
                dashboard=dashboard_address or dashboard,
                worker_timeout=worker_timeout,
                progress=watch,
            )
    show_summary(found, "table")


def _read(spec: str) -> tuple["SpecSource", list[str]]:
    """What to run, and the lines that say how it was understood. A spec is read once, as it may be a pipe."""
    from bigjump.spec import load_spec
    from bigjump.storage.reading import is_store

    if is_store(spec):  # which asks for the cells of all the specs that it keeps
        return spec, []
    loaded = load_spec(spec)
    return loaded, loaded.description()


def _default_store(spec: str) -> str:
    """The samples of book.toml go to book.zarr, and a store that is run again goes on in itself."""
    from bigjump.storage.files import is_pack
    from bigjump.storage.reading import is_store

    path = Path(spec).expanduser()
    if is_store(spec) and not is_pack(str(path)):
        return spec
    if is_store(spec) or not path.is_file() or path.is_relative_to("/dev"):
        raise InputError("only a spec file gives its name to a store; name one with --store")
    return str(path.with_suffix(".zarr"))
