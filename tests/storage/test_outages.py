"""A bucket whose server fails for a while, or withholds a right. moto serves it on loopback."""

import itertools
import os
import signal
import time
import uuid
from types import SimpleNamespace

import pytest

import bigjump
from bigjump import BigjumpError, BigjumpWarning, RunError
from bigjump.storage.files import locate, outages
from tests.support.object_store import OUTAGES
from tests.support.runs import assert_holds, small_spec

SPEC = small_spec(replicates=1500, shard_size=1000, sweep={"alpha": 1.6, "n": 4}, algorithms={"crude": {}})


@pytest.fixture
def front(bucket, s3_server, monkeypatch):
    monkeypatch.setattr(type(bucket), "retries", 1)  # or s3fs would first wait by the real clock
    yield s3_server.app
    s3_server.app.fault = lambda request: None


@pytest.fixture
def url():
    """A new one, since a process remembers how each store's server has behaved."""
    return f"s3://results/{uuid.uuid4().hex}"


@pytest.fixture
def clock(monkeypatch):
    """Waiting takes no time, and moves this clock on."""

    def sleep(seconds):
        clock.now += max(seconds, 1e-3)

    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now, sleep=sleep, strftime=time.strftime)
    monkeypatch.setattr(outages, "time", clock)
    return clock


def test_a_run_outlasts_minutes_of_503s_and_says_so(front, url, clock):
    def begin_outage(_):
        front.fault = lambda request: "unavailable" if clock.now < 240 else None

    with pytest.warns(BigjumpWarning, match="overloaded or out of reach; trying again"):
        bigjump.run(SPEC, url, progress=begin_outage)
    assert clock.now >= 240
    assert_holds(url, SPEC)


@pytest.mark.filterwarnings("ignore::bigjump.BigjumpWarning")
@pytest.mark.parametrize("outage", OUTAGES)
def test_every_kind_of_request_is_tried_again(front, url, clock, outage):
    files, requests = locate(url), itertools.count()
    assert files.read("key") is None
    front.fault = lambda request: outage if next(requests) % 3 < 2 else None
    files.create("work/draft", b"bytes")
    files.move({"work/draft": "folder/key"})
    assert files.read("folder/key") == b"bytes"
    assert list(files.listing("folder")) == [("folder/key", 5)]
    front.fault = lambda request: outage if next(requests) % 9 == 0 else None
    assert files.names("") == ["folder"]


@pytest.mark.filterwarnings("ignore::bigjump.BigjumpWarning")
def test_an_outage_does_not_pass_for_damage_to_a_pack(
    front, bucket, url, clock, store, tmp_path, monkeypatch
):
    monkeypatch.setattr("bigjump.storage.files.remote._PACK_BLOCK", 4000)
    bigjump.pack(store, tmp_path / "p.zip")
    bucket.put_file(str(tmp_path / "p.zip"), url)
    pack = locate(url).as_pack()
    front.fault = lambda request: "unavailable" if "HTTP_RANGE" in request and next(ranges) % 2 else None
    ranges = itertools.count()
    assert bigjump.verify(pack)["replicates"].sum() == 4 * 2500
    assert clock.now > 0
    pack = locate(url).as_pack()
    front.fault = lambda request: (
        "unavailable" if request.get("HTTP_RANGE", "").startswith("bytes=0-") else None
    )
    with pytest.raises(RunError, match=r"cannot read the store .*kept failing"):
        pack.read("zarr.json")  # which first reads the zip file's directory


@pytest.mark.filterwarnings("ignore::bigjump.BigjumpWarning")
@pytest.mark.parametrize(("interrupted", "seconds"), [(False, outages.PATIENCE), (True, 5)])
def test_an_endless_outage_ends_the_run_after_one_wait_or_soon_after_a_signal(
    front, url, clock, interrupted, seconds
):
    def begin_outage(state):
        if state.fraction == 1:
            front.fault = lambda request: "unavailable"
            if interrupted:
                os.kill(os.getpid(), signal.SIGTERM)

    with pytest.raises(RunError, match=r"its server kept failing for \d+ s \(.*Unavailable"):
        bigjump.run(SPEC, url, progress=begin_outage)
    assert seconds <= clock.now < seconds + 5
    front.fault = lambda request: None
    bigjump.run(SPEC, url)
    assert_holds(url, SPEC)


def test_a_server_that_has_never_answered_is_not_waited_for(front, url, clock):
    front.fault = lambda request: "cut"
    with pytest.raises(RunError, match="cannot read the store"):
        bigjump.summarize(url)
    assert clock.now == 0


@pytest.mark.parametrize(
    ("methods", "right"),
    [("DELETE POST", "s3:DeleteObject"), ("PUT", "s3:PutObject"), ("GET HEAD", "s3:ListBucket")],
)
def test_a_missing_right_is_named(front, url, clock, methods, right):
    front.fault = lambda request: "denied" if request["REQUEST_METHOD"] in methods.split() else None
    with pytest.raises(BigjumpError, match=right) as refusal:
        bigjump.run(SPEC, url)
    assert "read-only" not in str(refusal.value)
    assert clock.now == 0
