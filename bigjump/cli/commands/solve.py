"""The command that finds the value of a number at which the answer meets a target."""

from typing import Annotated, Any

from typer import Option

import bigjump
from bigjump.cli import progress, startup
from bigjump.cli.commands import default_store, drawing
from bigjump.cli.commands.common import Spec, pairs
from bigjump.cli.terminal import say, show


def solve(
    spec: Spec,
    key: Annotated[str, Option("--for", metavar="KEY", help="The number to find, such as capital.")],
    probability: Annotated[
        list[float] | None, Option(metavar="P", help="The target, such as 0.005. Repeat it for several.")
    ] = None,
    price: Annotated[float | None, Option(metavar="P", help="The target, for an option.")] = None,
    between: Annotated[
        tuple[float, float] | None, Option(metavar="LOW HIGH", help="Look only at these values.")
    ] = None,
    store: Annotated[
        str | None, Option(metavar="PATH", help="The folder or URL for the samples. Default: SPEC-KEY.zarr.")
    ] = None,
    format: Annotated[str, Option(metavar="NAME", help="table, csv, json, markdown or latex.")] = "table",
    workers: drawing.Workers = None,
    scheduler: drawing.Scheduler = None,
    jobqueue: drawing.Jobqueue = None,
    job_option: drawing.JobOption = None,
    dashboard: drawing.Dashboard = False,
    dashboard_address: drawing.DashboardAddress = None,
    worker_timeout: drawing.WorkerTimeout = 3600.0,
) -> None:
    """Find the capital, or any other number, that gives a probability or a price."""
    with drawing.interruptible():
        startup.load_for_run()
        from bigjump.report.tables import formats
        from bigjump.solving.text import FORMATS, render

        formats.check(format, FORMATS)
        targets = probability[0] if probability and len(probability) == 1 else probability or None
        location = _default_store(spec, key, targets, price, between) if store is None else store
        with progress.shown([f"store: {location}"] if store is None else []) as watch:
            solved = bigjump.solve(
                spec,
                location,
                key,
                targets,
                price=price,
                between=between,
                workers=workers,
                scheduler=scheduler,
                jobqueue=jobqueue,
                job_options=pairs("--job-option", job_option),
                dashboard=dashboard_address or dashboard,
                worker_timeout=worker_timeout,
                progress=lambda state: watch(state) if state.fraction < 1 else None,  # only a round has ended
            )
    say(solved.attrs["description"])
    show(render(solved, format))


def _default_store(spec: str, key: str, *target: Any) -> str:
    """book.toml gives book-capital.zarr, since a solve's store has an axis that a run's has not."""
    from bigjump.solving.equation import pose_each

    stem = f"{default_store.stem_of(spec)}-{key}"
    return default_store.name_for(stem, pose_each(spec, key, *target)[0].example)
