"""The command that fills a store."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import bigjump
from bigjump.cli import progress, startup
from bigjump.cli.commands import default_store, drawing
from bigjump.cli.commands.common import Spec, pairs, show_summary
from bigjump.errors import InputError

if TYPE_CHECKING:
    from bigjump.spec import Spec as LoadedSpec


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
        loaded = _read(spec)
        understood = loaded.description() if loaded else []
        if store is None:
            store = _default_store(spec, loaded)
            understood.append(f"store: {'the same' if store == spec else store}")
        with progress.shown(understood) as watch:
            found = bigjump.run(
                loaded or spec,
                store,
                **where,
                dashboard=dashboard_address or dashboard,
                worker_timeout=worker_timeout,
                progress=watch,
            )
    show_summary(found, "table")


def _read(source: str) -> "LoadedSpec | None":
    """None for a store or a pack. A spec is read once only, as it may be a pipe."""
    from bigjump.spec import load_spec
    from bigjump.storage.reading import is_store

    return None if is_store(source) else load_spec(source)


def _default_store(source: str, spec: "LoadedSpec | None") -> str:
    """The samples of book.toml go to book.zarr, and a store that is run again goes on in itself."""
    from bigjump.storage.files import is_pack

    path = Path(source).expanduser()
    if spec is None and not is_pack(str(path)):
        return source
    if spec is None or not path.is_file() or path.is_relative_to("/dev"):
        raise InputError("only a spec file gives its name to a store; name one with --store")
    return default_store.name_for(str(path.with_suffix("")), spec)
