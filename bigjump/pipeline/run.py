"""From a spec to a filled store."""

import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any, Protocol

import xarray as xr

from bigjump.analysis.summary import summarize
from bigjump.archive.redraw import mend
from bigjump.cluster.memory import Shards
from bigjump.cluster.options import ClusterOptions
from bigjump.cluster.pool import Pool
from bigjump.errors import BigjumpWarning, InputError, RunError
from bigjump.pipeline import notebook, plan, signals
from bigjump.pipeline.forecast import forecast
from bigjump.pipeline.graph import Graph
from bigjump.pipeline.progress import Progress
from bigjump.pipeline.request import RunRequest, load_request, open_run
from bigjump.spec import Cell, SpecSource, load_spec
from bigjump.storage.files import Location, MemoryFiles, locate
from bigjump.storage.metadata import load_root

if TYPE_CHECKING:
    from distributed import Client

_MOST_NAMED = 20
_SURE_TO_FIT = 10**8  # bytes of samples in memory


class Fill(Protocol):
    def __call__(self, spec: SpecSource, store: Location | None = None) -> xr.Dataset: ...


def run(
    spec: SpecSource,
    store: Location | None = None,
    *,
    client: "Client | None" = None,
    workers: int | None = None,
    scheduler: str | os.PathLike[str] | None = None,
    jobqueue: str | None = None,
    job_options: Mapping[str, Any] | None = None,
    dashboard: bool | str = False,
    worker_timeout: float = 3600.0,
    progress: Callable[[Progress], None] | None = None,
) -> xr.Dataset:
    """Draw what `spec` asks for and `store` lacks, and return the store's summary.

    `spec` is a TOML file, a mapping of the same shape, or a store or pack to run again. With no `store`, the
    samples are held in memory until they are summarised, and nothing is kept. They are the same wherever the
    tasks run:

    - by default on `workers` threads of this process, one for each core, with no open port;
    - on a Dask `client`, or on a `scheduler` given by its address or its scheduler file;
    - in `workers` jobs of a `jobqueue` ("slurm", "pbs", "sge" or "lsf"), made with dask-jobqueue's `job_options`.
      They connect over TLS, with temporary keys, unless the option `security` says otherwise.

    The run fails after `worker_timeout` seconds with no worker, unless a queue lists the successors of earlier
    workers as waiting. `progress` is called a few times a second with an object that has `fraction`, which never
    falls, `replicates`, the `threads` at work, and `dashboard`. The last is a link if `dashboard`
    is True (on loopback) or an address to listen on. Without `progress`, a long run in a notebook shows a bar.

    Raises `InputError` before anything is started or written, and `RunError` if work fails. After that, or after
    Ctrl-C, the finished shards are in the store and the same call goes on from them.
    """
    with runner(
        client=client,
        workers=workers,
        scheduler=scheduler,
        jobqueue=jobqueue,
        job_options=job_options,
        dashboard=dashboard,
        worker_timeout=worker_timeout,
        progress=progress,
    ) as fill:
        return fill(spec, store)


@contextmanager
def runner(*, progress: Callable[[Progress], None] | None = None, **where: Any) -> Iterator[Fill]:
    """For many runs on one cluster: yields `run(spec, store)`, and takes the other arguments of `run` itself.

    The cluster starts when there first is work, and stays until the block ends.
    """
    cluster = ClusterOptions(**where)
    with signals.deferred() as check_signals, ExitStack() as stack:
        pool = cache(lambda: stack.enter_context(cluster.open()))
        progress = progress or stack.enter_context(notebook.shown())

        def between_steps(state: Progress) -> None:
            check_signals()
            if progress:
                progress(state)

        def fill(spec: SpecSource, store: Location | None = None) -> xr.Dataset:
            check_signals()
            request = load_request(spec)
            costs = plan.costs(request.cells)
            if store is None:
                _check_memory(request)
                store = MemoryFiles()
            shard_size = request.shard_size or plan.default_shard_size(max(costs))
            # The cluster is checked before the store is touched, since a store keeps its shard size.
            if cluster.existing:
                pool().check_memory(_shards(request, store, shard_size))
            elif cluster.jobqueue:
                cluster.check_job_memory(_shards(request, store, shard_size))
            with open_run(request, store, shard_size=shard_size) as writer:
                _pass_on_warnings(request.cells)
                plans = (
                    plan.CellPlan(*cell, writer)
                    for cell in zip(request.cells, writer.indices, costs, strict=True)
                )
                unfinished = [cell for cell in plans if not cell.stopped]
                if unfinished:
                    _draw(Graph(unfinished, writer, pool()), pool(), between_steps)
                mend(writer)
            return summarize(store)

        yield fill


def _draw(graph: Graph, pool: Pool, between_steps: Callable[[Progress], None]) -> None:
    try:
        graph.compute(between_steps)
    finally:
        pool.clear()  # while the store is still ours, since a task may be writing to it
    if graph.failures:
        raise RunError(_failure_message(graph.failures))


def _shards(request: RunRequest, store: Location, size_if_new: int) -> Shards:
    root = load_root(locate(store))
    marks = max(len(cell.method.known_marks) for cell in request.cells)
    return Shards(root.shard_size if root else size_if_new, marks)


def _check_memory(request: RunRequest) -> None:
    """Refuse a run in memory that is sure to outgrow it. How well samples compress is tried only if it could matter."""
    most_bytes = 8 * sum(
        cell.replicates * (1 + len(cell.method.known_marks))
        for cell in request.cells
        if cell.precision is None
    )
    if most_bytes < _SURE_TO_FIT:
        return
    import psutil

    free = psutil.virtual_memory().available
    if most_bytes > free:
        specs = map(load_spec, request.specs)
        needed = max(sum(cell.bytes for cell in forecast(spec, measure=True)) for spec in specs)
        if needed > free:
            raise InputError(
                f"with no store, the samples would take about {needed / 1e9:,.1f} GB of memory, and "
                f"{free / 1e9:,.1f} GB is free; name a store, or ask for fewer replicates"
            )


def _pass_on_warnings(cells: Sequence[Cell]) -> None:
    """What each method has to say of its problems. Methods of one family may say the same."""
    problems = defaultdict(list)
    for cell in cells:
        problems[type(cell.method)].append(cell.problem)
    for message in sorted({method.warning(own) for method, own in problems.items()} - {""}):
        warnings.warn(message, BigjumpWarning, stacklevel=4)


def _failure_message(failures: dict[str, str]) -> str:
    lines = [f"\n  {label}: {cause}" for label, cause in failures.items()]
    more = f"\n  and {len(lines) - _MOST_NAMED} more" if len(lines) > _MOST_NAMED else ""
    return f"these cells kept failing, and all others are finished:{''.join(lines[:_MOST_NAMED])}{more}"
