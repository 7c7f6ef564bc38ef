"""Who may connect to the scheduler of a batch queue's jobs. Whoever can, runs code as the user."""

import os
import shlex
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import dask
from distributed import Security

from bigjump.errors import BigjumpWarning, InputError

_OPT_OUT = "or, on a network where you trust everyone, set the job option security=false"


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
    if asked is None or isinstance(asked, Security):
        asked = asked or True
    elif not isinstance(asked, bool):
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
def temporary(shared: str | None) -> Iterator[tuple[Security, Security]]:
    """New keys in a private folder that goes afterwards: as the driver needs them, and quoted for job scripts.

    The folder lies in `shared`, or else in the working folder, or in the home folder if that cannot be written to.
    """
    parent = os.path.expanduser(os.path.expandvars(shared or ("." if os.access(".", os.W_OK) else "~")))
    remedy = f"name a folder that the compute nodes see with the job option shared_temp_directory, {_OPT_OUT}"
    keys = Security.temporary()
    try:
        private = tempfile.TemporaryDirectory(prefix=".bigjump-keys-", dir=os.path.abspath(parent))
    except OSError as error:
        raise InputError(f"cannot keep the jobs' keys in {parent} ({error.strerror}); {remedy}") from None
    with private as folder:
        if os.stat(folder).st_mode & 0o077:
            raise InputError(f"{parent} cannot hold a private folder for the jobs' keys; {remedy}")
        key, certificate = Path(folder, "key.pem"), Path(folder, "certificate.pem")
        for path, text in ((key, keys.tls_worker_key), (certificate, keys.tls_worker_cert)):
            path.touch(0o600, exist_ok=False)
            path.write_text(text, "ascii")
        # dask-jobqueue puts paths into a script as they are.
        yield (
            _security(str(key), str(certificate)),
            _security(*map(shlex.quote, map(str, (key, certificate)))),
        )


def _security(key: str, certificate: str) -> Security:
    """Every party shows the same certificate, and accepts no other."""
    roles = ("client", "scheduler", "worker")
    files = {
        f"tls_{role}_{part}": path for role in roles for part, path in (("key", key), ("cert", certificate))
    }
    return Security(require_encryption=True, tls_ca_file=certificate, **files)
