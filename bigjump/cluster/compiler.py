"""Stopping a compilation whose task is cancelled. It is the one long step of a task that cannot poll."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache
from typing import Any


class _Stopped(BaseException):
    """Numba would take an ordinary exception for a fault in the code, and remember it."""


@contextmanager
def stopped_when(cancelled: Callable[[], bool]) -> Iterator[None]:
    """Within the block, raises `CancelledError` if `cancelled` says so before one of Numba's passes.

    Numba tells its listeners of every thread's passes, so `cancelled` must answer for the thread that calls it.
    """
    import numba  # as a whole: two threads that each begin with a part of it can see the other's half made

    try:
        with numba.core.event.install_listener("numba:run_pass", _listener_class()(cancelled)):
            yield
    except _Stopped:
        raise CancelledError from None


@cache
def _listener_class() -> Any:
    """Made on first use, since importing this module must not load Numba."""
    from numba.core.event import Listener

    class Stopper(Listener):
        def __init__(self, cancelled: Callable[[], bool]) -> None:
            self._cancelled = cancelled

        def on_start(self, event: Any) -> None:
            if self._cancelled():
                raise _Stopped

        def on_end(self, event: Any) -> None:
            """Only the start of a pass is a safe place to stop."""

    return Stopper
