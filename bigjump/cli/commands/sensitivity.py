"""The command that gives the derivatives of an answer."""

from typing import Annotated

from typer import Option

import bigjump
from bigjump.cli import progress, startup
from bigjump.cli.commands import default_store, drawing
from bigjump.cli.commands.common import Spec, pairs
from bigjump.cli.terminal import say, show


def sensitivity(
    spec: Spec,
    to: Annotated[
        list[str] | None,
        Option(metavar="KEY", help="A number of the spec. Repeat it for more. Default: the Greeks, or all."),
    ] = None,
    second: Annotated[bool, Option("--second", help="Add second derivatives.")] = False,
    store: Annotated[
        str | None,
        Option(metavar="PATH", help="The folder or URL for the samples. Default: SPEC-sensitivity."),
    ] = None,
    format: Annotated[str, Option(metavar="NAME", help="table, csv, json, markdown or latex.")] = "table",
    plot: Annotated[
        str | None, Option(metavar="PATH", help="Draw the elasticities, as PNG, SVG or PDF.")
    ] = None,
    workers: drawing.Workers = None,
    scheduler: drawing.Scheduler = None,
    jobqueue: drawing.Jobqueue = None,
    job_option: drawing.JobOption = None,
    dashboard: drawing.Dashboard = False,
    dashboard_address: drawing.DashboardAddress = None,
    worker_timeout: drawing.WorkerTimeout = 3600.0,
) -> None:
    """Give an option's Greeks, or the derivatives of any answer in the numbers of its spec."""
    with drawing.interruptible():
        startup.load_for_run()
        from bigjump.report import output
        from bigjump.report.tables import formats
        from bigjump.report.tables.derivatives import render_derivatives
        from bigjump.report.tables.summary import FORMATS

        formats.check(format, FORMATS)
        if plot is not None:
            output.target(plot, output.FIGURES)
        location = _default_folder(spec, to or None) if store is None else store
        with progress.shown([f"stores: {location}"] if store is None else []) as watch:
            found = bigjump.sensitivity(
                spec,
                location,
                to or None,
                second=second,
                workers=workers,
                scheduler=scheduler,
                jobqueue=jobqueue,
                job_options=pairs("--job-option", job_option),
                dashboard=dashboard_address or dashboard,
                worker_timeout=worker_timeout,
                progress=lambda state: watch(state) if state.fraction < 1 else None,  # only a round has ended
            )
    say(found.attrs["description"])
    show(render_derivatives(found, format))
    if plot is not None:
        bigjump.plot(found, plot, kind="sensitivity")
        say(f"wrote {plot}")


def _default_folder(spec: str, to: list[str] | None) -> str:
    """book.toml gives book-sensitivity, or book-sensitivity-2 and so on if that holds another question."""
    from bigjump.sensitivities.question import pose

    stem = f"{default_store.stem_of(spec)}-sensitivity"
    question = pose(spec, to, False)
    examples = {
        f"{each.key}.zarr": question.spec_at(each, [(question.spec.cells[0], each.values[0])])
        for each in question.variables
    }
    return default_store.folder_for(stem, examples)
