"""Who may connect to the scheduler of a batch queue's jobs. Whoever can, runs code as the user."""

import os
import shlex
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import dask
from distributed import Security

from bigjump.errors import BigjumpWarning, InputError

_OPT_OUT = "or, on a network where you trust everyone, set the job option security=false"
_FILES = {"ca_file": "authority.pem", "key": "key.pem", "cert": "certificate.pem"}


def choose(settings: Mapping[str, Any]) -> Security | bool:
    """The user's own keys, True for temporary ones, or False for none but those of Dask's configuration."""
    asked = settings.get("security")
    protocol = settings.get("protocol") or settings["scheduler_options"].get("protocol") or ""
    is_tls = protocol.startswith(("tls", "wss"))
    if asked is None and protocol and not is_tls:
        message = f"with protocol = {protocol!r}, whoever can reach the scheduler can run code as you"
        warnings.warn(f"{message}; leave it out, {_OPT_OUT}", BigjumpWarning, stacklevel=2)
        return False
    if asked is None and is_tls and dask.config.get("distributed.comm.tls.ca-file", None):
        return False
    if asked is None:
        asked = True
    if not isinstance(asked, bool | Security):
        raise InputError(f"the job option security = {asked!r} must be true, false or a distributed.Security")
    if protocol and is_tls != bool(asked):
        raise InputError(f"the job options protocol = {protocol!r} and security disagree; leave protocol out")
    if asked is False and dask.config.get("distributed.comm.require-encryption", None):
        raise InputError("Dask's configuration has require-encryption; leave the job option security out")
    if asked is True and find_spec("cryptography") is None:
        raise InputError(
            f"keys for the jobs need cryptography; install bigjump's `jobqueue` extra, {_OPT_OUT}"
        )
    return asked


@contextmanager
def for_scripts(security: Security, shared: str | None) -> Iterator[Security]:
    """A worker's keys as a job's script names them: in files, whose paths are quoted for the shell.

    Keys that are held in memory are written to a private folder, which goes afterwards.
    """
    given = security.get_tls_config_for_role("worker")
    paths = {part: str(given[part]) for part in _FILES if given[part]}
    in_memory = {part: text for part, text in paths.items() if "\n" in text}
    with ExitStack() as stack:
        if in_memory:
            folder = stack.enter_context(_private_folder(shared))
            for part, text in in_memory.items():
                file = Path(folder, _FILES[part])
                file.touch(0o600, exist_ok=False)
                file.write_text(text, "ascii")
                paths[part] = str(file)
        quoted = {part: shlex.quote(path) for part, path in paths.items()}
        yield Security(
            tls_ca_file=quoted.get("ca_file"),
            tls_worker_cert=quoted.get("cert"),
            tls_worker_key=quoted.get("key", quoted.get("cert")),  # one file may hold both
        )


@contextmanager
def _private_folder(shared: str | None) -> Iterator[str]:
    """It lies in `shared`, or else in the working folder, or in the home folder if that cannot be written to."""
    if not shared:
        shared = "." if os.access(".", os.W_OK) else "~"
    parent = os.path.expanduser(os.path.expandvars(shared))
    remedy = f"name a folder that the compute nodes see with the job option shared_temp_directory, {_OPT_OUT}"
    try:
        private = tempfile.TemporaryDirectory(prefix=".bigjump-keys-", dir=os.path.abspath(parent))
    except OSError as error:
        raise InputError(f"cannot keep the jobs' keys in {parent} ({error.strerror}); {remedy}") from None
    with private as folder:
        if os.stat(folder).st_mode & 0o077:
            raise InputError(f"{parent} cannot hold a private folder for the jobs' keys; {remedy}")
        yield folder
