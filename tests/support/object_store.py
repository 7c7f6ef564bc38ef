"""S3 on loopback: moto's server, with a bucket named `results`."""

import logging
import os
from contextlib import contextmanager
from unittest import mock

import fsspec

SECRET = "dummy-secret-for-moto"


@contextmanager
def moto_server():
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        yield server.get_host_and_port()[1]
    finally:
        server.stop()


@contextmanager
def use_bucket(port):
    settings = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "dummy-key",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "eu-west-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_PROXY": "127.0.0.1",
    }
    kind = fsspec.get_filesystem_class("s3")
    with mock.patch.dict(os.environ, settings):
        kind.clear_instance_cache()
        system = kind(use_listings_cache=False)
        system.mkdir("results", region_name="eu-west-1")
        try:
            yield system
        finally:
            system.rm("results", recursive=True)
            kind.clear_instance_cache()
