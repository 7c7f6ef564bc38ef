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
    """Raises `CancelledError` if `cancelled` says so before one of Numba's passes.

    It goes on being asked afterwards, and in every thread, so it must answer for the thread that calls it.
    """
    _listen(cancelled)
    try:
        yield
    except _Stopped:
        raise CancelledError from None


@cache
def _listen(cancelled: Callable[[], bool]) -> None:
    import numba  # as a whole: two threads that each begin with a part of it can see the other's half made

    class Listener(numba.core.event.Listener):
        def on_start(self, event: Any) -> None:
            if cancelled():
                raise _Stopped

        def on_end(self, event: Any) -> None:
            """Only the start of a pass is a safe place to stop."""

    numba.core.event.register("numba:run_pass", Listener())
