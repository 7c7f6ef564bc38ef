"""Where a run's tasks go, as its caller asked: checked first, and connected to later."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from bigjump.cluster.cores import usable_cores
from bigjump.cluster.memory import Shards
from bigjump.cluster.pool import Pool
from bigjump.cluster.threads import ThreadPool
from bigjump.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

_MOST_LOCAL_WORKERS = 1024


@dataclass(frozen=True)
class ClusterOptions:
    """The arguments of `run` that say where."""

    client: "Client | None" = None
    workers: int | None = None
    scheduler: str | os.PathLike[str] | None = None
    jobqueue: str | None = None
    job_options: Mapping[str, Any] | None = None
    dashboard: bool | str = False
    worker_timeout: float = 3600.0

    def __post_init__(self) -> None:
        named = [name for name in ("client", "scheduler", "jobqueue") if getattr(self, name) is not None]
        if len(named) > 1:
            raise InputError(f"{' and '.join(named)} each say where to run; give only one")
        if self.client is not None:
            from bigjump.cluster.existing import check_client

            check_client(self.client)
        self._check_workers(named)
        if self.jobqueue is not None:
            from bigjump.cluster import jobqueue

            jobqueue.check(self.jobqueue, self.job_options or {})
        elif self.job_options:
            raise InputError("job options are for a batch queue; name one with jobqueue, or leave them out")
        if isinstance(self.dashboard, str) and self.existing:
            raise InputError("an existing scheduler's dashboard has its own address; ask for its link alone")
        if self.dashboard and not self.existing:
            for package in ("bokeh",) if self.jobqueue else ("bokeh", "cryptography"):
                if find_spec(package) is None:
                    raise InputError(f"the dashboard needs {package}; install bigjump's `dashboard` extra")

    def _check_workers(self, named: list[str]) -> None:
        if not (isinstance(self.worker_timeout, Real) and self.worker_timeout > 0):
            raise InputError(f"worker_timeout = {self.worker_timeout!r} must be a positive number of seconds")
        if self.workers is None:
            return
        if self.existing:
            raise InputError(
                f"workers = {self.workers} cannot resize the cluster behind {named[0]}; leave it out"
            )
        if isinstance(self.workers, bool) or not isinstance(self.workers, Integral) or self.workers < 1:
            raise InputError(f"workers = {self.workers!r} must be a whole number, 1 or more")
        if self.workers > _MOST_LOCAL_WORKERS and self.jobqueue is None:
            raise InputError(
                f"workers = {self.workers} is above the limit of {_MOST_LOCAL_WORKERS} on one machine"
            )

    @property
    def existing(self) -> bool:
        """Whether the cluster is someone else's, to be left running."""
        return self.client is not None or self.scheduler is not None

    def check_job_memory(self, shards: Shards) -> None:
        """Raises `InputError` if the queue's jobs are too small for these shards."""
        from bigjump.cluster import jobqueue

        assert self.jobqueue
        jobqueue.check_memory(self.jobqueue, self.job_options or {}, shards)

    @contextmanager
    def open(self) -> Iterator[Pool]:
        """Start or connect to the cluster. On the way out, one that was started here is stopped."""
        with ExitStack() as stack:
            if self.existing or self.jobqueue is not None or self.dashboard:
                pool = self._dask_pool(stack)
            else:
                pool = ThreadPool(self._local_workers)
            stack.callback(pool.clear)
            yield pool

    @property
    def _local_workers(self) -> int:
        return int(self.workers or usable_cores())

    def _dask_pool(self, stack: ExitStack) -> Pool:
        from bigjump.cluster import dashboard, existing, jobqueue
        from bigjump.cluster.dask_pool import DaskPool

        jobs = None
        if self.existing:
            client = self.client or stack.enter_context(existing.connect(os.fspath(self.scheduler or "")))
            link = client.dashboard_link if self.dashboard else ""
        elif self.jobqueue is not None:
            client, link, jobs = stack.enter_context(
                jobqueue.start(self.jobqueue, self.job_options or {}, int(self.workers or 1), self.dashboard)
            )
        else:
            client, link = stack.enter_context(dashboard.local_cluster(self._local_workers, self.dashboard))
        return DaskPool(client, link, self.worker_timeout, jobs)
