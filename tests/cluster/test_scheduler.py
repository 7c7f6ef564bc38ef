"""Runs on a scheduler and workers that bigjump did not start."""

import json
import shutil
import subprocess
from pathlib import Path

import dask
import pytest
from distributed import Client, Security

import bigjump
from bigjump import BigjumpWarning, RunError
from bigjump.cluster import existing, watch
from tests.support.dask_processes import DaskProcesses, wait_for
from tests.support.runs import assert_holds, small_spec

SPEC = small_spec(shard_size=500)
LONG = small_spec(replicates=12_000_000, sweep={"alpha": 1.6, "n": 4}, algorithms={"crude": {}})


@pytest.fixture
def processes(tmp_path):
    with DaskProcesses(tmp_path) as started:
        yield started


@pytest.fixture
def client(processes):
    with Client(scheduler_file=processes.file, set_as_default=False) as connected:
        yield connected


def test_by_file_address_or_client_the_cluster_is_left_running_and_clean(tmp_path, processes, client):
    processes.worker("only")
    address = json.loads(processes.file.read_text())["address"]
    for name, where in [("scheduler", processes.file), ("scheduler", address), ("client", client)]:
        shutil.rmtree(tmp_path / "s", ignore_errors=True)
        bigjump.run(SPEC, tmp_path / "s", **{name: where})
        assert_holds(tmp_path / "s", SPEC)
        wait_for(lambda: client.run_on_scheduler(lambda dask_scheduler: not dask_scheduler.tasks))
    assert client.submit(abs, -1).result() == 1


def test_workers_may_join_and_die_mid_run(tmp_path, processes):
    workers = [processes.worker("first")]

    def replace(state):
        if len(workers) < 3 and state.fraction > 0.2 * len(workers):
            workers[-1].kill()
            workers.append(processes.worker(f"next-{len(workers)}"))

    bigjump.run(LONG, tmp_path / "s", scheduler=processes.file, progress=replace)
    assert len(workers) == 3
    assert_holds(tmp_path / "s", LONG)


def test_tasks_that_dask_gives_up_on_are_submitted_again(tmp_path):
    """With no deaths allowed, each one is a KilledWorker, as the fourth walltime kill is by default."""
    with DaskProcesses(tmp_path, DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES="0") as processes:
        workers = [processes.worker("first")]

        def replace(state):
            if len(workers) == 1 and state.replicates:
                workers[0].kill()
                workers.append(processes.worker("second"))

        bigjump.run(LONG, tmp_path / "s", scheduler=processes.file, progress=replace)
    assert "marked as failed" in (tmp_path / "scheduler-0.log").read_text()
    assert_holds(tmp_path / "s", LONG)


def test_a_worker_that_cannot_see_the_store_sends_its_shards_through_the_driver(tmp_path, processes, client):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        pytest.skip("hiding the store from a worker needs a mount namespace")
    disk = tmp_path / "disk"
    disk.mkdir()
    processes.worker(
        "blind", ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs private "$0" && exec "$@"', str(disk)]
    )
    bigjump.run(SPEC, disk / "s", client=client)
    assert_holds(disk / "s", SPEC)
    assert list(client.run(lambda: list(Path(disk).iterdir())).values()) == [[]]


def test_workers_with_another_bigjump_or_none_are_named_before_anything_is_written(
    tmp_path, processes, client
):
    shutil.copytree(Path(bigjump.__file__).parent, tmp_path / "other/bigjump")
    with open(tmp_path / "other/bigjump/_version.py", "a") as file:
        file.write('__version__ = "0.0.1"\n')
    (tmp_path / "none").mkdir()
    (tmp_path / "none/bigjump.py").write_text("raise ModuleNotFoundError('bigjump')\n")
    for name in ("other", "none"):
        processes.worker(name, PYTHONPATH=str(tmp_path / name))
    client.wait_for_workers(2)
    with pytest.raises(RunError) as caught:
        bigjump.run(SPEC, tmp_path / "s", client=client)
    addresses = {name: address for address, name in client.run(lambda dask_worker: dask_worker.name).items()}
    assert f"{addresses['other']} has bigjump 0.0.1" in str(caught.value)
    assert f"{addresses['none']} has no bigjump" in str(caught.value)
    assert not (tmp_path / "s").exists()

    # Had it come too late for that check, it would still draw nothing.
    client.retire_workers(list(addresses.values()), close_workers=True)
    processes.worker("late", PYTHONPATH=str(tmp_path / "other"))
    with pytest.raises(RunError, match=r"has bigjump 0\.0\.1"):
        bigjump.run(SPEC, tmp_path / "s", client=client, worker_timeout=120)
    assert not list(tmp_path.glob("s/samples/c/**/0"))


def test_tls_settings_are_honoured(tmp_path):
    pytest.importorskip("cryptography")
    keys = Security.temporary()
    (tmp_path / "both.pem").write_text(keys.tls_client_key + keys.tls_client_cert)
    (tmp_path / "ca.pem").write_text(keys.tls_ca_file)
    flags = [
        "--protocol",
        "tls",
        "--tls-ca-file",
        str(tmp_path / "ca.pem"),
        "--tls-cert",
        str(tmp_path / "both.pem"),
    ]
    tls = {"ca-file": str(tmp_path / "ca.pem"), "client.cert": str(tmp_path / "both.pem")}
    settings = {f"distributed.comm.tls.{name}": value for name, value in tls.items()}
    with DaskProcesses(tmp_path, *flags) as processes:
        processes.worker("secure")
        with pytest.raises(bigjump.BigjumpError, match=r"(?i)tls"):
            bigjump.run(SPEC, tmp_path / "s", scheduler=processes.file)
        with dask.config.set(settings | {"distributed.comm.require-encryption": True}):
            bigjump.run(SPEC, tmp_path / "s", scheduler=processes.file)
    assert_holds(tmp_path / "s", SPEC)


def test_the_timeout_ends_a_run_whose_last_worker_has_died(tmp_path, processes, client):
    worker = processes.worker("only")
    client.wait_for_workers(1)

    def kill(state):
        if state.replicates:
            worker.kill()

    endless = LONG | {"replicates": 10**11}
    with pytest.raises(RunError, match=r"no worker has arrived in \d+ s since the last one left"):
        bigjump.run(endless, tmp_path / "s", scheduler=processes.file, progress=kill, worker_timeout=0.5)
    assert bigjump.verify(tmp_path / "s")["replicates"].sum() > 0


def test_a_worker_that_is_paused_for_memory_is_named_and_loses_its_tasks(
    tmp_path, processes, client, monkeypatch
):
    def fill_memory(dask_worker):
        dask_worker.ballast = b"x" * 200_000_000

    # It pauses at 300 MB.
    processes.worker("small", memory_limit="1GB", DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE="0.3")
    client.wait_for_workers(1)
    with pytest.raises(bigjump.InputError, match=r"too little memory.*needs 1\.2GB.*has 1GB"):
        bigjump.run(SPEC | {"shard_size": 2**24}, tmp_path / "s", client=client)
    assert not (tmp_path / "s").exists()

    others = []

    def pause_it_and_start_another(state):
        if state.replicates and not others:
            client.run(fill_memory)
            others.append(processes.worker("large"))

    monkeypatch.setattr(watch, "_STALL_SECONDS", 0.5)
    with pytest.warns(BigjumpWarning, match=r"paused 1 of \d workers for lack of memory"):
        bigjump.run(LONG, tmp_path / "s", client=client, progress=pause_it_and_start_another)
    assert_holds(tmp_path / "s", LONG)

    others[0].kill()
    wait_for(lambda: len(client.nthreads()) == 1)
    with (
        pytest.warns(BigjumpWarning),
        pytest.raises(RunError, match="paused every worker for lack of memory, at a limit of 1GB"),
    ):
        bigjump.run(SPEC, tmp_path / "other", client=client, worker_timeout=1.5)


def test_no_worker_and_no_scheduler_are_explained(tmp_path, processes, monkeypatch):
    with pytest.raises(RunError, match=r"no worker has arrived.*network interface"):
        bigjump.run(SPEC, tmp_path / "s", scheduler=processes.file, worker_timeout=0.5)
    with (
        pytest.raises(RunError, match="lost the scheduler"),
        dask.config.set({"distributed.comm.timeouts.connect": 1}),
    ):
        monkeypatch.setattr(existing, "_CONNECT_SECONDS", 2)
        bigjump.run(
            SPEC, tmp_path / "s", scheduler=processes.file, progress=lambda _: processes.scheduler.kill()
        )
    with pytest.raises(RunError, match="cannot connect"):
        bigjump.run(SPEC, tmp_path / "s", scheduler=processes.file)
