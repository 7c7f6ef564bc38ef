"""Runs on this machine's threads, with and without a dashboard."""

import gc
import logging
import socket
import ssl
import subprocess
import sys
import threading
import tracemalloc
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

import dask
import numba
import psutil
import pytest

import bigjump
from bigjump.cluster import cores
from bigjump.cluster.options import ClusterOptions
from bigjump.cluster.pool import cancelled
from tests.support.dask_processes import wait_for
from tests.support.runs import assert_holds, small_spec

SPEC = small_spec(replicates=1000, sweep={"alpha": 1.6, "n": 4}, algorithms={"crude": {}})


def listening():
    return {c.laddr for c in psutil.Process().net_connections() if c.status == psutil.CONN_LISTEN}


def assert_refuses_strangers(ip, port):
    """It speaks TLS, and asks for a certificate."""
    stranger = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    stranger.check_hostname, stranger.verify_mode = False, ssl.CERT_NONE
    with (
        socket.create_connection((ip, port), timeout=60) as plain,
        suppress(ssl.SSLError, ConnectionResetError),
        stranger.wrap_socket(plain) as secured,
    ):
        assert secured.recv(1) == b""  # Dask greets whomever it accepts


def computing_threads():
    return [each for each in threading.enumerate() if each.name.startswith(("bigjump", "Dask-Default"))]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("encrypted", [False, True])
@pytest.mark.parametrize("dashboard", [False, True])
def test_no_port_is_open_but_a_dashboards_and_those_that_take_its_keys_on_loopback(
    tmp_path, dashboard, encrypted
):
    before, during, links = listening(), set(), set()

    def look(state):
        during.update(listening() - before)
        if state.dashboard and not links:
            links.add(state.dashboard)
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(state.dashboard) as page:
                assert b"Dask" in page.read()
            for ip, port in during:
                if f":{port}/" not in state.dashboard:
                    assert_refuses_strangers(ip, port)

    with dask.config.set({"distributed.comm.require-encryption": encrypted}):
        bigjump.run(SPEC, tmp_path / "s", progress=look, dashboard=dashboard)
    assert len(links) == dashboard
    assert {address.ip for address in during} == ({"127.0.0.1"} if dashboard else set())
    assert listening() <= before
    assert_holds(tmp_path / "s", SPEC)


def test_a_run_in_memory_is_refused_if_its_samples_cannot_fit_even_compressed(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=10**8))
    event = {"kind": "ruin", "a": 2.0, "b": 1.15}  # so rare that crude's samples are nearly all 0
    many = small_spec(replicates=10**8, sweep={"alpha": 1.6, "n": 1000}, event=event)

    def stop(_):
        raise TimeoutError

    with pytest.raises(bigjump.InputError, match=r"0\.\d GB of memory, and 0\.1 GB is free; name a store"):
        bigjump.run(many | {"algorithms": {"guided": {}}}, progress=stop)
    with pytest.raises(TimeoutError):
        bigjump.run(many | {"algorithms": {"crude": {}}}, progress=stop)


def test_a_plain_run_does_not_load_dasks_scheduler():
    code = f"import sys, bigjump; bigjump.run({SPEC}); print('distributed' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"


@pytest.mark.parametrize("dashboard", [False, True])
def test_a_preparation_learns_that_it_is_cancelled_and_its_thread_ends(tmp_path, dashboard):
    begun, ended = tmp_path / "begun", tmp_path / "ended"

    def prepare():
        assert not cancelled()
        begun.touch()
        wait_for(cancelled, seconds=30)
        ended.touch()

    with pytest.raises(KeyboardInterrupt), ClusterOptions(workers=2, dashboard=dashboard).open() as pool:
        pool.submit(str, pool.share(prepare))
        wait_for(begun.exists)
        raise KeyboardInterrupt
    assert ended.exists()
    assert not computing_threads()
    assert not cancelled()


def test_a_compilation_is_stopped_too_and_works_the_next_time():
    begun = threading.Event()

    def slow_to_type(x):
        """Numba types this by calling the function below."""

    @numba.extending.overload(slow_to_type)
    def _(x):
        if not begun.is_set():
            begun.set()
            wait_for(cancelled, seconds=30)
        return lambda x: 2 * x

    doubled = numba.njit(lambda x: slow_to_type(x))
    with ClusterOptions(workers=1).open() as pool:
        pool.share(lambda: doubled(1))
        assert begun.wait(60)
    assert not doubled.signatures
    assert not computing_threads()
    assert doubled(21) == 42


def test_further_runs_leave_no_memory_thread_or_file_behind(tmp_path):
    def run(times, name):
        for seed in range(times):
            bigjump.run(SPEC | {"seed": seed}, tmp_path / f"{name}{seed}" if seed % 2 else None)
        gc.collect()
        return tracemalloc.get_traced_memory()[0], threading.active_count(), psutil.Process().num_fds()

    run(2, "warm")
    tracemalloc.start()
    try:
        before, after = run(2, "first"), run(20, "later")
    finally:
        tracemalloc.stop()
    assert after[0] - before[0] < 20 * 5000  # bytes; one run's samples alone are 8,000
    assert after[1] <= before[1]
    assert after[2] <= before[2]


@pytest.mark.parametrize("dashboard", [False, True])
def test_runs_that_overlap_in_several_threads_print_nothing(dashboard, caplog, capfd):
    import distributed  # noqa: F401  (it sets the loggers' levels as it loads)

    logger, first_began, second_began = logging.getLogger("distributed"), threading.Event(), threading.Event()
    level = logger.level

    def first_waits(_):
        first_began.set()
        assert second_began.wait(60)

    def second_waits(_):
        second_began.set()
        first.result(60)

    logger.addHandler(caplog.handler)
    try:
        with ThreadPoolExecutor() as threads:
            first = threads.submit(bigjump.run, SPEC, dashboard=dashboard, progress=first_waits)
            assert first_began.wait(60)
            second = bigjump.run(SPEC, dashboard=dashboard, progress=second_waits)
    finally:
        logger.removeHandler(caplog.handler)
    assert first.result()["mean"].equals(second["mean"])
    assert (caplog.text, capfd.readouterr().err, logger.level) == ("", "", level)


@pytest.mark.parametrize(("quota", "most"), [("50000 100000", 1), ("250000 100000", 3), ("max 100000", 64)])
def test_the_default_number_of_workers_keeps_to_a_containers_quota(tmp_path, monkeypatch, quota, most):
    (tmp_path / "cpu.max").write_text(f"{quota}\n")
    monkeypatch.setattr(cores, "_CGROUPS", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    assert cores.usable_cores() == most
