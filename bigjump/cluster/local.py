"""Workers on this machine.

They are threads of this process. The kernels release the GIL, so threads use every core; and unlike processes they
need no `__main__` guard in a script, start at once, share one compilation, and cannot outlive a killed driver.
"""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from bigjump.errors import RunError

# Dask's profilers sample every thread's stack many times a second, which takes the GIL from the driver.
_QUIET = {"distributed.worker.profile.enabled": False, "distributed.admin.system-monitor.gil.enabled": False}


@contextmanager
def start(workers: int | None, listening: dict[str, Any]) -> Iterator[Client]:
    with dask.config.set(_QUIET), tempfile.TemporaryDirectory(prefix="bigjump-workers-") as scratch:
        try:
            # Without all of host, protocol and both dashboard addresses, something listens on every interface.
            cluster = LocalCluster(
                n_workers=int(workers or CPU_COUNT),
                threads_per_worker=1,
                processes=False,
                host="127.0.0.1",
                protocol="tcp://",
                dashboard_address=None,
                scheduler_kwargs=listening,
                memory_limit=0,  # each would count the whole process as its own, and pause
                local_directory=scratch,
                silence_logs=logging.CRITICAL,
            )
        except (OSError, RuntimeError) as error:
            raise RunError(f"cannot start local workers: {error}") from None
        with cluster, Client(cluster, set_as_default=False) as client:
            try:
                yield client
            finally:
                for worker in list(cluster.workers.values()):  # one that is compiling is not waited for
                    cluster.sync(worker.close, executor_wait=False)
