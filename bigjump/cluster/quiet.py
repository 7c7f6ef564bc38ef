"""Keeping a Dask cluster in this process from filling the terminal."""

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dask
import distributed  # noqa: F401  (it sets the loggers' levels as it loads)

_LOGGERS = ("distributed", "distributed.client", "distributed.gc", "bokeh", "tornado.application")
# Dask's profilers sample every thread's stack many times a second, which takes the GIL from the driver.
_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
}

_lock = threading.Lock()
_undo = ExitStack()
_users = 0


@contextmanager
def quiet_dask() -> Iterator[None]:
    """The first to enter silences Dask, and the last to leave undoes that.

    Dask's own `silence_logs` puts back whatever level it found, which is wrong when runs in several threads overlap.
    """
    global _users
    with _lock:
        _users += 1
        if _users == 1:
            _undo.enter_context(dask.config.set(_SETTINGS))
            for logger in map(logging.getLogger, _LOGGERS):
                _undo.callback(logger.setLevel, logger.level)
                logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _undo.close()
