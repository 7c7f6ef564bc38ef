"""Workers as jobs of a batch queue, with a scheduler in this process."""

import shlex
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from difflib import get_close_matches
from typing import Any

import dask
from dask.utils import parse_bytes, parse_timedelta
from distributed import Client, Scheduler, Security, SpecCluster

from bigjump.cluster import dashboard, job_options, keys, memory, scripts
from bigjump.cluster.jobs import Jobs
from bigjump.cluster.queues import QUEUES
from bigjump.cluster.quiet import quiet_dask
from bigjump.errors import InputError

# Of the options of dask-jobqueue's clusters, these go to Dask's cluster, and the second lot to no job either.
_FOR_THE_CLUSTER = ("loop", "name", "silence_logs")
_NOT_FOR_JOBS = (*_FOR_THE_CLUSTER, "scheduler_cls", "scheduler_options", "shared_temp_directory")


def check(queue: str, options: Mapping[str, Any]) -> None:
    """Raise `InputError` for what can be seen to be wrong without starting anything."""
    keys.choose(_settings(queue, options))
    command = shlex.split(scripts.describe(queue.lower()).submit_command)[0]
    if shutil.which(command) is None:
        raise InputError(
            f"jobqueue = {queue!r} needs the command {command}, which is not on PATH; run this on a login node"
        )


def check_memory(queue: str, options: Mapping[str, Any], shards: memory.Shards) -> None:
    settings = _settings(queue, options)
    memory.check_job(parse_bytes(settings["memory"]), settings["cores"], settings["processes"], shards)


@contextmanager
def start(
    queue: str, options: Mapping[str, Any], count: int, with_dashboard: bool | str
) -> Iterator[tuple[Client, str, Jobs]]:
    """Yields a client, the dashboard's link and the jobs, which are cancelled on the way out."""
    settings, queue = _settings(queue, options), queue.lower()
    scheduler_options = dashboard.scheduler_options(with_dashboard) | settings["scheduler_options"]
    for_jobs = {name: value for name, value in settings.items() if name not in _NOT_FOR_JOBS}
    with nullcontext() if "silence_logs" in settings else quiet_dask(), ExitStack() as stack:
        chosen = keys.choose(settings)
        security = Security.temporary() if chosen is True else chosen or None
        for_jobs["security"] = None
        if security:
            for_jobs.setdefault("protocol", "tls://")
            for_jobs["security"] = stack.enter_context(
                keys.for_scripts(security, settings.get("shared_temp_directory"))
            )
        scheduler_options = {"protocol": for_jobs.get("protocol"), "security": security} | scheduler_options
        if "host" not in scheduler_options:
            scheduler_options.setdefault("interface", settings.get("interface"))
        cluster = stack.enter_context(_without_workers(queue, settings, scheduler_options, security))
        scheduler = cluster.scheduler
        if (
            not scheduler_options["dashboard"]
            and scheduler_options["dashboard_address"] == dashboard.LOOPBACK
        ):
            cluster.sync(dashboard.close_web_server, scheduler)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        jobs = Jobs(
            queue,
            count,
            scripts.template(queue, scheduler.contact_address or scheduler.address, for_jobs),
            workers=lambda: map(str, list(scheduler.aliases)),
            lost_seconds=parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout")),
        )
        yield client, dashboard.link(scheduler) if with_dashboard else "", stack.enter_context(jobs)


def _without_workers(
    queue: str, settings: Mapping[str, Any], scheduler_options: dict[str, Any], security: Security | None
) -> SpecCluster:
    scheduler = {"cls": settings.get("scheduler_cls", Scheduler), "options": scheduler_options}
    given = {name: settings[name] for name in _FOR_THE_CLUSTER if name in settings}
    try:
        return SpecCluster(scheduler=scheduler, security=security, **given)
    except (ValueError, TypeError, KeyError, AttributeError, OSError, RuntimeError) as error:
        raise InputError(f"the job options for {queue} cannot be used: {error.__cause__ or error}") from None


def _settings(queue: str, options: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(queue, str) or queue.lower() not in QUEUES:
        raise InputError(f"jobqueue = {queue!r} is unknown; choose from {', '.join(QUEUES)}")
    known = scripts.describe(queue.lower()).options
    for name in options:
        if name not in known:
            close = "".join(
                f"did you mean {match}? Otherwise " for match in get_close_matches(name, known, 1)
            )
            raise InputError(
                f"the job option {name} is unknown; {close}see dask-jobqueue's {queue.upper()}Cluster"
            )
    return job_options.settings(queue.lower(), options, known)
