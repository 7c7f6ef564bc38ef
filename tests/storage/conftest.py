import pytest

from tests.support.object_store import moto_server, use_bucket
from tests.support.small_store import pristine, spec, store  # noqa: F401


@pytest.fixture(scope="session")
def s3_server():
    pytest.importorskip("s3fs"), pytest.importorskip("moto.server")
    with moto_server() as server:
        yield server


@pytest.fixture
def bucket(s3_server):
    with use_bucket(s3_server.port) as system:
        yield system
