"""Where a run's tasks go, as its caller asked: checked first, and connected to later."""

import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from importlib.util import find_spec
from numbers import Integral, Real
from typing import Any

from distributed import Client

from bigjump.cluster import jobqueue, local
from bigjump.cluster.pool import Pool
from bigjump.errors import InputError, RunError

_MOST_LOCAL_WORKERS = 1024
_CONNECT_SECONDS = 15


@dataclass(frozen=True)
class ClusterOptions:
    """The arguments of `run` that say where."""

    client: Client | None = None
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
        if self.client is not None and not (isinstance(self.client, Client) and not self.client.asynchronous):
            raise InputError(
                f"client must be a synchronous distributed.Client, not {type(self.client).__name__}"
            )
        self._check_workers(named)
        if self.jobqueue is not None:
            jobqueue.check(self.jobqueue, self.job_options or {})
        elif self.job_options:
            raise InputError("job options are for a batch queue; name one with jobqueue, or leave them out")
        if isinstance(self.dashboard, str) and self.existing:
            raise InputError("an existing scheduler's dashboard has its own address; ask for its link alone")
        if self.dashboard and not self.existing and find_spec("bokeh") is None:
            raise InputError("the dashboard needs bokeh; install bigjump's `dashboard` extra")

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

    @contextmanager
    def open(self) -> Iterator[Pool]:
        with self._client() as client:
            link = client.dashboard_link if self.dashboard else ""
            jobs = (self.workers or 1) if self.jobqueue else None
            with Pool(client, link, self.worker_timeout, jobs) as pool:
                yield pool

    def _client(self) -> AbstractContextManager[Client]:
        if self.client is not None:
            return nullcontext(self.client)
        if self.scheduler is not None:
            return _connect(os.fspath(self.scheduler))
        address = self.dashboard if isinstance(self.dashboard, str) else "127.0.0.1:0"
        listening = {"dashboard": bool(self.dashboard), "dashboard_address": address}
        if self.jobqueue is not None:
            return jobqueue.start(self.jobqueue, self.job_options or {}, self.workers or 1, listening)
        return local.start(self.workers, listening)


def _connect(scheduler: str) -> Client:
    """A client of an existing scheduler, under Dask's own settings for TLS."""
    is_file = os.path.isfile(scheduler)
    if not is_file and ":" not in scheduler:
        raise InputError(
            f"scheduler = {scheduler!r} is no scheduler file, and no address such as tcp://host:8786"
        )
    where = {"scheduler_file" if is_file else "address": scheduler}
    try:
        return Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"scheduler = {scheduler!r} cannot be used: {error}") from None
    except (OSError, RuntimeError) as error:
        raise RunError(
            f"cannot connect to the scheduler at {scheduler} ({error.__cause__ or error}); check the address, that "
            "it is running, and for tls:// the certificates in Dask's configuration"
        ) from None
