"""Waiting for a server that is overloaded or out of reach. Giving up at once would also give up a run's jobs."""

import random
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from bigjump.errors import BigjumpWarning

R = TypeVar("R")

PATIENCE = 600.0  # seconds for which a request is tried again
_PATIENCE_IN_A_HURRY = 5.0
FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 30.0
_QUIET_SECONDS = (
    60.0  # between warnings; and after giving up, in which no request waits, so that a run can end
)
_GLANCE_SECONDS = 0.1
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_PASSING_S3_CODES = ("RequestTimeout", "InternalError", "SlowDown")  # which can come with another status
_LOST_CONNECTIONS = {
    "botocore.exceptions": ("ConnectionError", "HTTPClientError", "IncompleteReadError"),
    "aiohttp": ("ClientConnectionError", "ClientPayloadError"),
}

_hurries: list[object] = []
_jitter = random.Random()


class GaveUp(Exception):
    """Its cause is the server's last error."""


@contextmanager
def hurry() -> Iterator[None]:
    """Meanwhile no request in this process waits long, since the user wants it to stop."""
    _hurries.append(None)
    try:
        yield
    finally:
        _hurries.pop()


class Server:
    """What this process knows of the server behind one store. Its threads share that."""

    def __init__(self, store_name: str) -> None:
        self._store_name = store_name
        self._has_answered, self._last_words = False, ""
        self._warned = self._gave_up = -_QUIET_SECONDS - 1

    def ask(self, request: Callable[[], R]) -> R:
        """Make a request, again and again while it fails in a way that may pass. It must be safe to repeat."""
        began, pause = time.monotonic(), FIRST_PAUSE
        while True:
            try:
                answer = request()
            except Exception as error:
                if not self._may_pass(error):
                    raise
                if pause > FIRST_PAUSE:  # a single failure is common, and not worth a word
                    self._warn(began)
                self._wait(began, pause * _jitter.uniform(0.5, 1), error)
                pause = min(2 * pause, _LONGEST_PAUSE)
            else:
                self._has_answered = True
                return answer

    def _may_pass(self, error: BaseException) -> bool:
        """A server that has never answered is more likely a wrong address than an outage."""
        causes = list(_causes(error))
        if any(map(_is_overload, causes)):
            return True
        if any(map(_is_lost_connection, causes)):
            return self._has_answered
        self._has_answered |= isinstance(error, FileNotFoundError)
        return False

    def _wait(self, began: float, pause: float, error: Exception) -> None:
        until = time.monotonic() + pause
        while True:
            now = time.monotonic()
            if now - self._gave_up < _QUIET_SECONDS:
                raise GaveUp(self._last_words) from error
            if now - began > (_PATIENCE_IN_A_HURRY if _hurries else PATIENCE):
                self._last_words, self._gave_up = f"its server kept failing for {now - began:.0f} s", now
                raise GaveUp(self._last_words) from error
            if now >= until:
                return
            time.sleep(min(until - now, _GLANCE_SECONDS))

    def _warn(self, began: float) -> None:
        now = time.monotonic()
        if now - self._warned > _QUIET_SECONDS:
            self._warned = now
            message = (
                f"the server of the store {self._store_name} is overloaded or out of reach; trying again for up to "
                f"{max(PATIENCE - (now - began), 0):.0f} s, from {time.strftime('%H:%M:%S')}"
            )
            warnings.warn(message, BigjumpWarning, stacklevel=2)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


def _is_overload(error: BaseException) -> bool:
    response = getattr(error, "response", None)
    if isinstance(response, dict):  # botocore's
        status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
        return status in _PASSING_STATUSES or response.get("Error", {}).get("Code") in _PASSING_S3_CODES
    # As aiohttp, Azure's client and gcsfs name it.
    status = next(
        (getattr(error, name) for name in ("status", "status_code", "code") if hasattr(error, name)), None
    )
    return status in _PASSING_STATUSES


def _is_lost_connection(error: BaseException) -> bool:
    kinds: list[type] = [ConnectionError, TimeoutError]
    for library, names in _LOST_CONNECTIONS.items():
        if library in sys.modules:  # or the error is not one of its own
            kinds += [getattr(sys.modules[library], name) for name in names]
    return isinstance(error, tuple(kinds))
