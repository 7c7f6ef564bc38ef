"""A Dask cluster that someone else has started, and that is left running."""

import os

from distributed import Client

from bigjump.errors import InputError, RunError

_CONNECT_SECONDS = 15


def check_client(client: object) -> None:
    if not isinstance(client, Client) or client.asynchronous:
        raise InputError(f"client must be a synchronous distributed.Client, not {type(client).__name__}")


def connect(scheduler: str) -> Client:
    """A client of an existing scheduler, under Dask's own settings for TLS."""
    is_file = os.path.isfile(scheduler)
    if not is_file and ":" not in scheduler:
        raise InputError(
            f"scheduler = {scheduler!r} is no scheduler file, and no address such as tcp://host:8786"
        )
    where = {"scheduler_file" if is_file else "address": scheduler}
    try:
        return Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"scheduler = {scheduler!r} cannot be used: {error}") from None
    except (OSError, RuntimeError) as error:
        raise RunError(
            f"cannot connect to the scheduler at {scheduler} ({error.__cause__ or error}); check the address, that "
            "it is running, and for tls:// the certificates in Dask's configuration"
        ) from None
