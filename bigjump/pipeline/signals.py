"""Ctrl-C, SIGTERM and SIGHUP, taken between steps so that no finished shard is lost and no job left queued."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from bigjump.storage.files import outages

_HANGUP = getattr(signal, "SIGHUP", None)  # Windows has none
_STOPPING = [number for number in (signal.SIGINT, signal.SIGTERM, _HANGUP) if number]


class Interrupted(KeyboardInterrupt):
    def __init__(self, number: int = signal.SIGINT) -> None:
        super().__init__(
            f"stopped by {signal.Signals(number).name}; finished shards are kept, so run the same again to go on"
        )
        self.signal = number


def _is_unclaimed(number: int) -> bool:
    """Merely importing dask-jobqueue sets a handler, which would end an unfinished run as a success."""
    handler = signal.getsignal(number)
    by_accident = getattr(handler, "__module__", None) == "dask_jobqueue.runner"
    return by_accident or handler in (signal.SIG_DFL, signal.default_int_handler)


@contextmanager
def deferred() -> Iterator[Callable[[], None]]:
    """Yields a function that raises `Interrupted` if a signal has come. A second signal raises it at once."""
    received: list[int] = []
    stopping = ExitStack()

    def note(number: int, _: object) -> None:
        received.append(number)
        stopping.enter_context(outages.hurry())
        # A dropped connection sends SIGHUP twice, from the shell and from the kernel, and nobody is impatient.
        if len(received) > 1 and number != _HANGUP:
            raise Interrupted(number)

    def check() -> None:
        if received:
            raise Interrupted(received[0])

    # Only the main thread gets signals, and a handler that the program has set is left to it, as is nohup's.
    numbers = _STOPPING if threading.current_thread() is threading.main_thread() else []
    before = {number: signal.signal(number, note) for number in numbers if _is_unclaimed(number)}
    try:
        yield check
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        stopping.close()
    check()
