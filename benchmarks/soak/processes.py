"""Processes that are forked from a warm parent, and disturbed at a chosen operation on the store."""

import itertools
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from unittest import mock

from bigjump import BigjumpError
from bigjump.storage.files.remote import Connection

DONE, REFUSED, CRASHED, KILLED, STOPPED = "done", "ended with bigjump's error", "crashed", "killed", "stopped"
_EXITS = {0: DONE, 1: REFUSED, -signal.SIGKILL: KILLED}
_HANG_SECONDS = 900
_FILE_EVENTS = {"open", "os.rename", "os.remove", "os.mkdir", "os.rmdir", "os.listdir", "os.scandir"}

_living: set["Child"] = set()


class Child:
    """The parent must have no threads, as a fork would copy their locks and not them."""

    def __init__(self, action: Callable[[], object], *, may_fail: bool = False) -> None:
        assert threading.active_count() == 1
        sys.stdout.flush()
        self._pid = os.fork()
        if self._pid == 0:
            os._exit(_exit_code(action, may_fail))
        _living.add(self)

    def poll(self) -> str | None:
        """What has newly become of it, if anything."""
        pid, status = os.waitpid(self._pid, os.WNOHANG | os.WUNTRACED)
        if not pid:
            return None
        if os.WIFSTOPPED(status):
            return STOPPED
        _living.discard(self)
        return _EXITS.get(os.waitstatus_to_exitcode(status), CRASHED)

    def wait(self) -> str:
        return first_event(self)[1]

    def resume(self) -> None:
        os.kill(self._pid, signal.SIGCONT)

    def end(self) -> None:
        if self in _living:
            os.kill(self._pid, signal.SIGKILL)
            os.waitpid(self._pid, 0)
            _living.discard(self)


def first_event(*children: Child) -> tuple[Child, str]:
    deadline = time.monotonic() + _HANG_SECONDS
    while time.monotonic() < deadline:
        for child in children:
            event = child.poll()
            if event:
                return child, event
        time.sleep(0.01)
    raise TimeoutError("a process hangs")


def end_all() -> None:
    for child in list(_living):
        child.end()


def _exit_code(action: Callable[[], object], may_fail: bool) -> int:
    try:
        action()
    except BaseException as error:
        if may_fail and isinstance(error, BigjumpError):
            return 1
        traceback.print_exc()
        return 2
    return 0


def before_each_operation(store: str, action: Callable[[int], None]) -> None:
    """From now on, `action` is told the number of each request or system call that this process makes of a store."""
    numbers, ask = itertools.count(), Connection.ask

    def audit(event: str, arguments: tuple[object, ...]) -> None:
        if event in _FILE_EVENTS and str(arguments[0]).startswith(store):
            action(next(numbers))

    def counted(*arguments: object, **keywords: object) -> object:
        action(next(numbers))
        return ask(*arguments, **keywords)

    if "://" in store:
        mock.patch.object(Connection, "ask", counted).start()
    else:
        sys.addaudithook(audit)


def signal_at(store: str, operation: int, number: int, delay: float) -> None:
    """Have this process get a signal as an operation begins, or after a delay, and so in the midst of things."""

    def strike(count: int) -> None:
        if count == operation and delay:
            threading.Timer(delay, os.kill, [os.getpid(), number]).start()
        elif count == operation:
            os.kill(os.getpid(), number)

    before_each_operation(store, strike)
