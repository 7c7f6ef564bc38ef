"""Workers as jobs of a batch queue, with a scheduler in this process. dask-jobqueue writes the jobs' scripts."""

import inspect
import shlex
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from difflib import get_close_matches
from typing import Any

import dask
from dask.utils import parse_bytes, parse_timedelta
from distributed import Client

from bigjump.cluster import dashboard, job_options, keys, memory
from bigjump.cluster.jobs import Jobs
from bigjump.cluster.queues import QUEUES
from bigjump.cluster.quiet import quiet_dask
from bigjump.errors import InputError


def check(queue: str, options: Mapping[str, Any]) -> None:
    """Raise `InputError` for what can be seen to be wrong without starting anything."""
    kind = _cluster_class(queue)
    keys.choose(_settings(queue, options))
    command = shlex.split(kind.job_cls.submit_command)[0]
    if shutil.which(command) is None:
        raise InputError(
            f"jobqueue = {queue!r} needs the command {command}, which is not on PATH; run this on a login node"
        )


def check_memory(queue: str, options: Mapping[str, Any], shard_size: int) -> None:
    settings = _settings(queue, options)
    memory.check_job(parse_bytes(settings["memory"]), settings["cores"], settings["processes"], shard_size)


@contextmanager
def start(
    queue: str, options: Mapping[str, Any], count: int, with_dashboard: bool | str
) -> Iterator[tuple[Client, str, Jobs]]:
    """Yields a client, the dashboard's link and the jobs, which are cancelled on the way out."""
    settings = _settings(queue, options)
    scheduler_options = dashboard.scheduler_options(with_dashboard) | settings["scheduler_options"]
    with nullcontext() if "silence_logs" in settings else quiet_dask(), ExitStack() as stack:
        security, for_scripts = keys.choose(settings), {}
        if security is True:
            temporary = keys.temporary(settings.get("shared_temp_directory"))
            security, for_scripts["security"] = stack.enter_context(temporary)
        settings |= {"security": security or None, "scheduler_options": scheduler_options}
        cluster = stack.enter_context(_without_jobs(queue, settings))
        scheduler = cluster.scheduler
        if (
            not scheduler_options["dashboard"]
            and scheduler_options["dashboard_address"] == dashboard.LOOPBACK
        ):
            cluster.sync(dashboard.close_web_server, scheduler)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        address, arguments = scheduler.contact_address or scheduler.address, cluster.new_spec["options"]
        jobs = Jobs(
            queue.lower(),
            count,
            make=lambda name: cluster.job_cls(address, name=name, **arguments | for_scripts),
            workers=lambda: map(str, list(scheduler.aliases)),
            lost_seconds=parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout")),
        )
        yield client, dashboard.link(scheduler) if with_dashboard else "", stack.enter_context(jobs)


def _without_jobs(queue: str, settings: dict[str, Any]) -> Any:
    """dask-jobqueue's cluster, which is left at no jobs of its own."""
    try:
        return _cluster_class(queue)(**{"silence_logs": False} | settings)
    except (ValueError, TypeError, KeyError, AttributeError, OSError, RuntimeError) as error:
        raise InputError(f"the job options for {queue} cannot be used: {error.__cause__ or error}") from None


def _settings(queue: str, options: Mapping[str, Any]) -> dict[str, Any]:
    kind = _cluster_class(queue)
    classes = [*kind.__mro__, *kind.job_cls.__mro__]
    known = {"host", *(name for each in classes for name in inspect.signature(each.__init__).parameters)}
    for name in options:
        if name not in known:
            close = "".join(
                f"did you mean {match}? Otherwise " for match in get_close_matches(name, known, 1)
            )
            raise InputError(f"the job option {name} is unknown; {close}see dask-jobqueue's {kind.__name__}")
    return job_options.settings(queue.lower(), options, known)


def _cluster_class(queue: str) -> Any:
    if not isinstance(queue, str) or queue.lower() not in QUEUES:
        raise InputError(f"jobqueue = {queue!r} is unknown; choose from {', '.join(QUEUES)}")
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError("a batch queue needs dask-jobqueue; install bigjump's `jobqueue` extra") from None
    return getattr(dask_jobqueue, f"{queue.upper()}Cluster")
