"""Local threads as a Dask cluster, for the sake of its dashboard.

The scheduler and the workers talk on loopback, over TLS with keys of their own, so that no other user of the machine
can run code on them. Dask's transport within a process would need no port, but it looks for a route to the internet.
"""

import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from distributed import Client, LocalCluster, Security
from distributed.utils import format_dashboard_link

from bigjump.cluster.quiet import quiet_dask
from bigjump.errors import RunError

LOOPBACK = "127.0.0.1:0"  # on any free port


def scheduler_options(dashboard: bool | str) -> dict[str, Any]:
    """Left to itself, a scheduler serves HTTP on every interface, even with no dashboard."""
    address = dashboard if dashboard and isinstance(dashboard, str) else LOOPBACK
    return {"dashboard": bool(dashboard), "dashboard_address": address}


def link(scheduler: Any) -> str:
    """Dask's own link names the scheduler's host, whichever address the web server is on."""
    server = scheduler.http_server
    host = socket.gethostname() if server.address in ("0.0.0.0", "::") else server.address
    return format_dashboard_link(f"[{host}]" if ":" in host else host, server.port)


async def close_web_server(node: Any) -> None:
    """A scheduler or a worker cannot be started without one."""
    node.http_server.stop()


@contextmanager
def local_cluster(workers: int, dashboard: bool | str) -> Iterator[tuple[Client, str]]:
    """Yields a client and the dashboard's link."""
    with quiet_dask(), tempfile.TemporaryDirectory(prefix="bigjump-workers-") as scratch:
        try:
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=False,
                host="127.0.0.1",
                protocol="tls://",
                security=Security.temporary(),
                dashboard_address=None,
                scheduler_kwargs=scheduler_options(dashboard),
                worker_dashboard_address=LOOPBACK,
                memory_limit=0,  # each would count the whole process as its own, and pause
                local_directory=scratch,
                silence_logs=False,
            )
        except (OSError, RuntimeError, ValueError) as error:
            raise RunError(f"cannot start local workers with a dashboard: {error}") from None
        with cluster, Client(cluster, set_as_default=False) as client:
            for worker in cluster.workers.values():
                cluster.sync(close_web_server, worker)
            yield client, link(cluster.scheduler)
