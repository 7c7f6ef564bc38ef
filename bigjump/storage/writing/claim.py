"""One run at a time. A run writes its claim and then looks for others, so of two runs at least one sees the other.

No file lock is used: object stores have none, and cluster file systems often keep them to one node.
"""

import hashlib
import os
import socket
import threading
import time
from contextlib import suppress
from typing import Any

import psutil

from bigjump.errors import InputError, RunError
from bigjump.storage.files import Unwritable, WritableFiles
from bigjump.storage.format import layout

HEARTBEAT = 2.0  # seconds between rewrites of a claim
PATIENCE = 20.0  # a claim from another machine is dead once it has not changed for so long
_YIELD = 1.0  # how long a later claim is given to withdraw
_POLL = 0.1

_HELD: set[str] = set()  # by this process


class Claim:
    """The right to write to a store, and a work folder that lasts as long as that right."""

    def __init__(self, files: WritableFiles) -> None:
        self.files = files
        self.token = f"{time.time_ns():020d}-{os.urandom(6).hex()}"
        self.folder = f"{layout.WORK}/{self.token}"
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._keep_beating, name="bigjump-claim", daemon=True)

    def take(self) -> None:
        _HELD.add(self.token)
        try:
            self._announce()
            if self.files.shared:  # otherwise every rival is in this process, and needs no sign of life
                self._heart.start()
            rivals = self._outlast_rivals()
            for token in {*rivals, *self.files.names(layout.WORK)} - {self.token}:
                _clear(self.files, token)
        except BaseException:
            self.release()
            raise

    def check(self) -> None:
        """A run that was suspended for long may have been taken for dead."""
        if self.files.read(f"{self.folder}/mark") is None:
            raise RunError(
                f"this run has lost its claim on the store {self.files.name}: another run took over, "
                "or the store was moved or deleted"
            )

    def release(self) -> None:
        self._released.set()
        if self._heart.is_alive():
            self._heart.join(PATIENCE)
        _HELD.discard(self.token)
        with suppress(RunError):  # what is left behind is a dead claim, which blocks nothing
            _clear(self.files, self.token)

    def _announce(self) -> None:
        try:
            self.files.make_folder(self.folder)
            self._beat()
            self.files.create(f"{self.folder}/mark", self.token.encode())
        except Unwritable:
            for token in self._rivals():  # a run that started a moment ago may have swept the folder away
                if _is_alive(token, holder := self._holder(token), self.files):
                    raise self._refusal(holder) from None
            raise

    def _beat(self) -> None:
        holder = {"host": socket.gethostname(), "pid": os.getpid(), "born": _birth(os.getpid())}
        holder |= {"scope": _scope(self.files), "beat": time.time()}
        self.files.replace({f"{layout.CLAIMS}/{self.token}": layout.to_json(holder)}, self.folder)

    def _keep_beating(self) -> None:
        while not self._released.wait(HEARTBEAT):
            with suppress(RunError):  # the run meets the same fault, and reports it
                self.check()
                self._beat()

    def _rivals(self) -> list[str]:
        return [token for token in self.files.names(layout.CLAIMS) if token != self.token]

    def _holder(self, token: str) -> dict[str, Any] | None:
        holder = layout.from_json(self.files.read(f"{layout.CLAIMS}/{token}"))
        return (
            holder if isinstance(holder, dict) and {"host", "pid", "born", "scope"} <= set(holder) else None
        )

    def _outlast_rivals(self) -> list[str]:
        """Wait until every other claim is gone or dead, or refuse. Of two that start together, the earlier stays."""
        began, first = time.monotonic(), {token: self._holder(token) for token in self._rivals()}
        for token, seen in first.items():
            while holder := self._holder(token):
                alive, waited = _is_alive(token, holder, self.files), time.monotonic() - began
                if alive is False or (alive is None and holder == seen and waited > PATIENCE):
                    break
                if (alive or holder != seen) and (token < self.token or waited > _YIELD):
                    raise self._refusal(holder)
                time.sleep(_POLL)
        return list(first)

    def _refusal(self, holder: Any) -> InputError:
        return InputError(
            f"the store {self.files.name} is in use by another run (process {holder['pid']} on "
            f"{holder['host']}); wait for that run or stop it, or use another store and merge the two"
        )


def _clear(files: WritableFiles, token: str) -> None:
    files.remove(f"{layout.WORK}/{token}")  # first, so that its holder can write no more
    files.remove(f"{layout.CLAIMS}/{token}")


def _is_alive(token: str, holder: dict[str, Any] | None, files: WritableFiles) -> bool | None:
    """Whether a claim's process lives, or None if that cannot be seen from here."""
    if holder is None or holder["scope"] != _scope(files):
        return None
    if holder["pid"] == os.getpid():
        return token in _HELD
    try:
        return _birth(holder["pid"]) == holder["born"]
    except psutil.AccessDenied:
        return None


def _birth(pid: int) -> float | None:
    """Tells a process from a later one with its number. None if it has ended."""
    with suppress(OSError), open(f"/proc/{pid}/stat") as file:  # in ticks since boot, whatever the clock does
        state, *fields = file.read().rpartition(")")[2].split()
        return None if state in "ZX" else float(fields[18])
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        return None if process.status() == psutil.STATUS_ZOMBIE else process.create_time()
    return None


def _scope(files: WritableFiles) -> str:
    """Where a claim's process number means something: one boot of one machine, and not a copy of the store."""
    parts = [socket.gethostname(), files.root]
    with suppress(OSError), open("/proc/sys/kernel/random/boot_id") as file:
        parts += [file.read(), os.readlink("/proc/self/ns/pid")]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
