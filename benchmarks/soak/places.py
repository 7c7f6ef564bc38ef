"""Where the soak keeps its stores, and how requests are made to fail there."""

import errno
import http.client
import multiprocessing
import os
import random
import shutil
from collections.abc import Callable
from pathlib import Path

import fsspec
from aiobotocore.session import AioSession

from benchmarks.soak.processes import Child, before_each_operation
from tests.support.object_store import OUTAGES, client_settings, make_server


class Failures:
    """Some requests in a row that are to fail. Forked processes share it."""

    def __init__(self) -> None:
        self._ahead, self._left, self._kind, self._struck = (multiprocessing.RawValue("i") for _ in range(4))

    def plan(self, after: int = 0, count: int = 0, kind: int = 0) -> None:
        self._ahead.value, self._left.value, self._kind.value, self._struck.value = after, count, kind, 0

    @property
    def struck(self) -> bool:
        return bool(self._struck.value)

    def of_next_request(self) -> int | None:
        """The kind of its failure, if it is to fail."""
        self._ahead.value -= 1
        if self._ahead.value >= 0 or self._left.value <= 0:
            return None
        self._left.value -= 1
        self._struck.value = 1
        return self._kind.value


class Folder:
    name = "folder"
    waits_out_failures = False
    _ERRORS = (errno.EIO, errno.ENOSPC, errno.EDQUOT, errno.ESTALE)

    def __init__(self, scratch: Path) -> None:
        self._path, self.failures = scratch / "store", Failures()

    def new_store(self) -> str:
        shutil.rmtree(self._path, ignore_errors=True)
        return str(self._path)

    def plan_failures(self, store: str, after: int, chance: random.Random) -> Callable[[], None]:
        """Returns what the process that is to meet them must call."""

        def fail(_: int) -> None:
            code = self.failures.of_next_request()
            if code is not None:
                raise OSError(code, os.strerror(code))

        self.failures.plan(after, chance.choice([1, 2, 5, 10**6]), chance.choice(self._ERRORS))
        return lambda: before_each_operation(store, fail)


class Bucket:
    """moto, in a process of its own, on loopback."""

    name = "S3"
    waits_out_failures = True

    def __init__(self) -> None:
        self.failures, self._stores = Failures(), 0
        server = make_server()
        server.app.fault = self._fault
        self._port = server.port
        Child(server.serve_forever)
        server.socket.close()
        os.environ.update(client_settings(self._port))
        # One session, which has read botocore's description of S3, spares each forked process that work.
        session = AioSession()
        loader = session.get_component("data_loader")
        loader.load_service_model("s3", "service-2", api_version=None)
        loader.load_service_model("s3", "endpoint-rule-set-1", api_version=None)
        loader.load_data_with_path("endpoints")
        fsspec.config.conf["s3"] = {"session": session}

    def new_store(self) -> str:
        """In a new bucket, since moto goes through a whole bucket for each listing."""
        self._stores += 1
        connection = http.client.HTTPConnection("127.0.0.1", self._port)
        connection.request("PUT", f"/soak-{self._stores}")
        assert connection.getresponse().status == 200
        connection.close()
        return f"s3://soak-{self._stores}/store"

    def plan_failures(self, store: str, after: int, chance: random.Random) -> Callable[[], None]:
        # The very first request is spared: a server that has never answered is not waited for.
        self.failures.plan(max(after, 1), chance.choice([1, 2, 5, 12]), chance.randrange(len(OUTAGES)))
        return lambda: None

    def _fault(self, request: object) -> str | None:
        kind = self.failures.of_next_request()
        return None if kind is None else OUTAGES[kind]
