"""S3 on loopback: moto behind a front that can make requests fail, with a bucket named `results`."""

import io
import logging
import os
import socket
import threading
from contextlib import contextmanager
from unittest import mock

import fsspec

SECRET = "dummy-secret-for-moto"
_ERRORS = {
    "denied": ("403 Forbidden", "AccessDenied"),
    "broken": ("500 Internal Server Error", "InternalError"),
    "unavailable": ("503 Service Unavailable", "ServiceUnavailable"),
    "throttled": ("503 Slow Down", "SlowDown"),
    "unanswered": ("504 Gateway Timeout", "GatewayTimeout"),  # after the request has had its effect
}
OUTAGES = ("broken", "unavailable", "throttled", "unanswered", "cut")


class Front:
    """A WSGI application. `fault` says what befalls a request, given its environment: None, "denied" or an outage."""

    def __init__(self, application):
        self._application, self._lock = application, threading.Lock()
        self.fault = lambda request: None

    def __call__(self, request, respond):
        request["wsgi.input"] = io.BytesIO(request["wsgi.input"].read(*_length(request)))
        with self._lock:  # moto's own objects are not safe among threads
            fault = self.fault(request)
            if fault is None:
                return list(self._application(request, respond))
            if fault == "unanswered":
                list(self._application(request, lambda *_: None))
        if fault == "cut":
            request["werkzeug.socket"].shutdown(socket.SHUT_RDWR)
        status, code = _ERRORS.get(fault, _ERRORS["broken"])
        respond(status, [("Content-Type", "application/xml")])
        if request["REQUEST_METHOD"] == "HEAD":
            return []
        return [f"<Error><Code>{code}</Code><Message>{status}</Message></Error>".encode()]


def _length(request):
    """The argument with which to read a request's body. One that comes in chunks is read to its end."""
    return () if request.get("wsgi.input_terminated") else (int(request.get("CONTENT_LENGTH") or 0),)


def make_server():
    """It has yet to be told to serve. Its `app` is a `Front`."""
    from moto.moto_server.werkzeug_app import create_backend_app
    from werkzeug import serving

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    return serving.make_server("127.0.0.1", 0, Front(create_backend_app("s3")), threaded=True)


@contextmanager
def moto_server():
    server = make_server()
    threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()


def client_settings(port):
    """The environment of a process that is to use this server, and to look for no other."""
    return {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "dummy-key",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "eu-west-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_PROXY": "127.0.0.1",
    }


@contextmanager
def use_bucket(port):
    kind = fsspec.get_filesystem_class("s3")
    with mock.patch.dict(os.environ, client_settings(port)):
        kind.clear_instance_cache()
        system = kind(use_listings_cache=False)
        system.mkdir("results", region_name="eu-west-1")
        try:
            yield system
        finally:
            system.rm("results", recursive=True)
            kind.clear_instance_cache()
