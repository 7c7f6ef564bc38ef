"""Stores on S3, against moto's server on loopback."""

import pytest

import bigjump
from bigjump import BigjumpError, RunError
from tests.support.dask_processes import DaskProcesses
from tests.support.object_store import SECRET
from tests.support.runs import assert_holds


def test_run_grow_verify_mend_and_pack(bucket, spec, tmp_path):
    url, more = "s3://results/s.zarr", spec | {"replicates": 3200}
    with DaskProcesses(tmp_path) as processes:
        processes.worker("only")
        bigjump.run(spec, url, scheduler=processes.file)
    bucket.rm_file("results/s.zarr/samples/c/0/0/0/1")
    with pytest.raises(RunError, match="n=4, crude: shard 1 is missing"):
        bigjump.verify(url)
    bucket.pipe_file(
        "results/s.zarr/samples/c/0/1/0/1", bucket.cat_file("results/s.zarr/samples/c/0/1/0/1")[:-1]
    )
    bigjump.run(more, url)
    assert_holds(url, more)
    bigjump.pack(url, tmp_path / "p.zip")
    assert bigjump.verify(tmp_path / "p.zip")["replicates"].sum() == 4 * 3200
    bucket.put(str(tmp_path / "p.zip"), "results/uploaded")
    assert bigjump.verify("s3://results/uploaded", replay=2)["replicates"].sum() == 4 * 3200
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
