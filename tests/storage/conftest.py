import pytest

from tests.support.object_store import moto_server, use_bucket
from tests.support.small_store import pristine, spec, store  # noqa: F401


@pytest.fixture(scope="session")
def s3_port():
    pytest.importorskip("s3fs"), pytest.importorskip("moto.server")
    with moto_server() as port:
        yield port


@pytest.fixture
def bucket(s3_port):
    with use_bucket(s3_port) as system:
        yield system
