"""Workers as jobs of a batch queue, through dask-jobqueue."""

import inspect
import logging
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

import dask
from distributed import Client
from distributed.core import Status

from bigjump.errors import InputError, RunError

QUEUES = ("slurm", "pbs", "sge", "lsf")
_SMALL_JOB = {"cores": 1, "memory": "2GB"}


def check(queue: str, options: Mapping[str, Any]) -> None:
    cluster = _cluster_class(queue)
    classes = [*cluster.__mro__, *cluster.job_cls.__mro__]
    known = {"host", *(name for kind in classes for name in inspect.signature(kind.__init__).parameters)}
    for name in options:
        if name not in known:
            close = "".join(
                f"did you mean {match}? Otherwise " for match in get_close_matches(name, known, 1)
            )
            raise InputError(
                f"the job option {name} is unknown; {close}see dask-jobqueue's {cluster.__name__}"
            )
    if shutil.which(cluster.job_cls.submit_command) is None:
        raise InputError(
            f"jobqueue = {queue!r} needs the command {cluster.job_cls.submit_command}, which is not on PATH; "
            "run this on a login node"
        )


@contextmanager
def start(queue: str, options: Mapping[str, Any], jobs: int, listening: dict[str, Any]) -> Iterator[Client]:
    """Submit the jobs, and cancel them on the way out. Options come before Dask's own configuration."""
    configured = dask.config.get(f"jobqueue.{queue.lower()}", {})
    settings: dict[str, Any] = {
        name: value for name, value in _SMALL_JOB.items() if not configured.get(name)
    } | dict(options)
    scheduler = (
        listening | (configured.get("scheduler-options") or {}) | settings.pop("scheduler_options", {})
    )
    if "host" in settings:
        scheduler["host"] = settings.pop("host")
    # One process to a job: its threads use all its cores, and Dask notices a lost job only by its worker's name.
    settings = (
        {"silence_logs": logging.CRITICAL} | settings | {"processes": 1, "scheduler_options": scheduler}
    )
    kind, refusals = _cluster_class(queue), list[str]()
    try:
        cluster = kind(**settings, job_cls=_noting_refusals(kind.job_cls, refusals))
    except (ValueError, TypeError, OSError, RuntimeError) as error:
        raise InputError(f"the job options for {queue} cannot be used: {error.__cause__ or error}") from None
    with cluster:
        cluster.scale(jobs=jobs)
        cluster.sync(_submitted, cluster)
        if len(refusals) == jobs:
            raise RunError(f"{queue} did not take the jobs: {refusals[0]}")
        with Client(cluster, set_as_default=False) as client:
            yield client


def _noting_refusals(job: Any, refusals: list[str]) -> Any:
    """Dask only logs a job that the queue refuses, waits for it for ever, and then fails to close."""

    class Job(job):
        async def start(self) -> None:
            try:
                await super().start()
            except (RuntimeError, ValueError) as error:
                refusals.append(" ".join(str(error).split()))
                self.status = Status.running

        async def close(self) -> None:
            await super().close()
            self.status = Status.closed

    return Job


async def _submitted(cluster: Any) -> None:
    await cluster


def _cluster_class(queue: str) -> Any:
    if not isinstance(queue, str) or queue.lower() not in QUEUES:
        raise InputError(f"jobqueue = {queue!r} is unknown; choose from {', '.join(QUEUES)}")
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError("a batch queue needs dask-jobqueue; install bigjump's `jobqueue` extra") from None
    return getattr(dask_jobqueue, f"{queue.upper()}Cluster")
