"""Stores on S3, against moto's server on loopback."""

import logging

import fsspec
import pytest

import bigjump
from bigjump import BigjumpError, RunError
from tests.support.dask_processes import DaskProcesses
from tests.support.runs import assert_holds

SECRET = "dummy-secret-for-moto"


@pytest.fixture
def bucket(monkeypatch):
    s3fs, moto = pytest.importorskip("s3fs"), pytest.importorskip("moto.server")
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = moto.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    settings = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": "dummy-key",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "eu-west-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_PROXY": "127.0.0.1",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    s3fs.S3FileSystem.clear_instance_cache()
    system = fsspec.filesystem("s3", use_listings_cache=False)
    system.mkdir("results", region_name="eu-west-1")
    yield system
    system.rm("results", recursive=True)
    s3fs.S3FileSystem.clear_instance_cache()
    server.stop()


def test_run_grow_verify_mend_and_pack(bucket, spec, tmp_path):
    url, more = "s3://results/s.zarr", spec | {"replicates": 3200}
    with DaskProcesses(tmp_path) as processes:
        processes.worker("only")
        bigjump.run(spec, url, scheduler=processes.file)
    bucket.rm_file("results/s.zarr/samples/c/0/0/0/1")
    with pytest.raises(RunError, match="n=4, crude: shard 1 is missing"):
        bigjump.verify(url)
    bigjump.run(more, url)
    assert_holds(url, more)
    bigjump.pack(url, tmp_path / "p.zip")
    assert bigjump.verify(tmp_path / "p.zip")["replicates"].sum() == 4 * 3200
    written = [*bucket.cat("results", recursive=True, on_error="omit").values()]
    assert not any(
        SECRET.encode() in data for data in written + [log.read_bytes() for log in tmp_path.glob("*.log")]
    )


@pytest.mark.parametrize(
    "url", [f"s3://key:{SECRET}@results/s", f"s3://results/s?key={SECRET}", "s3://no-bucket/s"]
)
def test_errors_show_no_credential(bucket, spec, url):
    with pytest.raises(BigjumpError) as caught:
        bigjump.run(spec, url)
    assert SECRET not in str(caught.value)
