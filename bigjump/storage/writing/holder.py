"""Who holds a claim, and whether that process still lives."""

import hashlib
import os
import socket
import time
from contextlib import suppress
from typing import Any

from bigjump.storage.files import Files
from bigjump.storage.format import layout

Holder = dict[str, Any]


def this_process(files: Files) -> Holder:
    holder = {"host": socket.gethostname(), "pid": os.getpid(), "born": _birth(os.getpid())}
    return holder | {"machine": _scope(), "scope": _scope(files.root), "beat": time.time()}


def parse(data: bytes | None) -> Holder | None:
    holder = layout.from_json(data)
    return holder if isinstance(holder, dict) and {"host", "pid", "born", "scope"} <= set(holder) else None


def is_alive(holder: Holder | None, files: Files, held_here: bool) -> bool | None:
    """Whether a claim's process lives and is writing to these files, or None if that cannot be seen from here.

    A live process that claimed another path may have this store under another name, or the one it was copied from.
    """
    if holder is None:
        return None
    same_path = holder["scope"] == _scope(files.root)
    if not same_path and holder.get("machine") != _scope():
        return None
    with suppress(PermissionError):
        if not (held_here if holder["pid"] == os.getpid() else _birth(holder["pid"]) == holder["born"]):
            return False
        return same_path or None
    return None


def _birth(pid: int) -> float | None:
    """Tells a process from a later one with its number. None if it has ended."""
    with suppress(OSError), open(f"/proc/{pid}/stat") as file:  # in ticks since boot, whatever the clock does
        state, *fields = file.read().rpartition(")")[2].split()
        return None if state in "ZX" else float(fields[18])
    import psutil

    try:
        process = psutil.Process(pid)
        return None if process.status() == psutil.STATUS_ZOMBIE else process.create_time()
    except psutil.NoSuchProcess:
        return None
    except psutil.AccessDenied:
        raise PermissionError from None


def _scope(*path: str) -> str:
    """Where a process number means something: one boot of one machine."""
    parts = [socket.gethostname(), *path]
    with suppress(OSError), open("/proc/sys/kernel/random/boot_id") as file:
        parts += [file.read(), os.readlink("/proc/self/ns/pid")]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
