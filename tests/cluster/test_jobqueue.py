"""Runs through a real single-node SLURM, which the fixture starts on loopback."""

import os
import re
import shlex
import shutil
import signal
import socket
import stat
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import dask
import psutil
import pytest
import tomli_w
from distributed import Client, Security

import bigjump
from bigjump import InputError, RunError
from tests.support.dask_processes import wait_for
from tests.support.runs import assert_holds, small_spec

if find_spec("dask_jobqueue") is None:  # importing it would take over Ctrl-C
    pytest.skip("needs dask-jobqueue", allow_module_level=True)

CONFIGURATION = """
ClusterName=test
SlurmctldHost={name}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
# A Dask worker that gets SIGTERM as it closes can hang. linuxproc would lose it once the job's shell has gone.
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
KillWait=2
NodeName={name} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES
"""


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.split()


def job_processes():
    """What still runs in the jobs of this SLURM, whatever its queue says."""
    return [
        process
        for process in psutil.process_iter(["environ"], ad_value={})
        if process.info["environ"].get("SLURM_CONF") == os.environ["SLURM_CONF"]
        and "SLURM_JOB_ID" in process.info["environ"]
    ]


def free_ports():
    with socket.socket() as first, socket.socket() as second:
        for each in (first, second):
            each.bind(("127.0.0.1", 0))
        return first.getsockname()[1], second.getsockname()[1]


@pytest.fixture(scope="module")
def slurm():
    if not all(map(shutil.which, ["slurmctld", "slurmd", "munged", "sbatch"])) or os.geteuid():
        pytest.skip("SLURM's daemons are not installed, or need root")
    with tempfile.TemporaryDirectory() as scratch, pytest.MonkeyPatch.context() as patch:
        folder = Path(scratch)
        name = socket.gethostname().split(".")[0]
        (folder / "slurm.conf").write_text(CONFIGURATION.format(name=name, ports=free_ports(), folder=folder))
        (folder / "munge.key").write_bytes(os.urandom(64))
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        patch.setenv("PYTHONPATH", str(Path(bigjump.__file__).parent.parent))
        files = {
            "socket": "munge.socket",
            "key-file": "munge.key",
            "pid-file": "munge.pid",
            "seed-file": "munge.seed",
        }
        munge = [
            "munged",
            "--foreground",
            "--force",
            *(f"--{flag}={folder / file}" for flag, file in files.items()),
        ]
        daemons = []
        try:
            for command in (munge, ["slurmctld", "-D"], ["slurmd", "-D"]):
                daemons.append(
                    subprocess.Popen(
                        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
                    )
                )
                wait_for((folder / "munge.socket").exists)
            wait_for(lambda: ask("sinfo", "-h", "-o", "%t") == ["idle"])
            yield
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait()


def options(folder, **more):
    return {
        "host": "127.0.0.1",
        "worker_extra_args": ["--host 127.0.0.1"],
        "shared_temp_directory": str(folder),
        "nanny": False,
        "log_directory": str(folder),
    } | more


def test_a_preempted_job_is_replaced_and_all_jobs_are_cancelled_at_the_end(slurm, tmp_path, monkeypatch):
    spec = small_spec(replicates=12_000_000, sweep={"alpha": 1.6, "n": 4}, algorithms={"crude": {}})
    cancelled = []

    def preempt(state):
        if state.replicates and not cancelled:
            assert job_processes()
            cancelled.extend(ask("squeue", "-h", "-o", "%i"))
            subprocess.run(["scancel", *cancelled], check=True)

    # The site prints a banner, and every name has a space in it.
    site, logs = tmp_path / "the site's bin", tmp_path / "my logs"
    site.mkdir()
    for name, script in {
        "sbatch": f'echo Welcome to Cluster3; exec {shutil.which("sbatch")} "$@"',
        "python": f'exec {shlex.quote(sys.executable)} "$@"',
    }.items():
        (site / name).write_text(f"#!/bin/sh\n{script}\n")
        (site / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(site), prepend=os.pathsep)
    monkeypatch.setattr(sys, "executable", str(site / "python"))
    given = options(logs, job_name="my run", local_directory=str(tmp_path / "my scratch"))
    given["shared_temp_directory"] = str(site)

    configured = {"jobqueue.slurm.memory": "1500MB", "distributed.deploy.lost-worker-timeout": "1s"}
    with dask.config.set(configured):
        bigjump.run(spec, tmp_path / "s", jobqueue="slurm", job_options=given, progress=preempt)
    assert_holds(tmp_path / "s", spec)
    assert len(cancelled) == 1
    assert len(list(logs.glob("my run-*.err"))) == 2
    assert (tmp_path / "my scratch").is_dir()
    assert "1.40 GiB" in next(logs.glob("*.err")).read_text()  # Dask's configuration was read
    wait_for(lambda: not ask("squeue", "-h", "-o", "%i") and not job_processes())


def test_jobs_run_an_estimator_that_only_the_driver_has(slurm, tmp_path):
    bigjump.estimator("queued")(lambda problem, rng, count: rng.normal(problem.model["centre"], size=count))
    spec = {"model": {"centre": -1}, "algorithms": {"queued": {}}, "shard_size": 3000}
    bigjump.run(spec, tmp_path / "s", jobqueue="slurm", workers=1, job_options=options(tmp_path))
    assert_holds(tmp_path / "s", spec)


def test_only_holders_of_the_temporary_keys_can_connect(slurm, tmp_path):
    shared, looked = tmp_path / "a shared folder", []
    shared.mkdir()

    def look(state):
        if not state.replicates or looked:
            return
        (job,) = ask("squeue", "-h", "-o", "%i")
        script = " ".join(ask("scontrol", "write", "batch_script", job, "-"))
        (folder,) = shared.iterdir()
        assert {stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()} == {0o600}
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700
        address = re.search(r"tls://127\.0\.0\.1:\d+", script)[0]
        for where, keys in ((address.replace("tls", "tcp"), None), (address, Security.temporary())):
            with pytest.raises((OSError, TimeoutError)):
                Client(where, security=keys, timeout=1, set_as_default=False)
        files = {
            "tls_client_key": "key.pem",
            "tls_client_cert": "certificate.pem",
            "tls_ca_file": "certificate.pem",
        }
        keys = Security(**{name: str(folder / file) for name, file in files.items()})
        with Client(address, security=keys, set_as_default=False) as client:
            looked.extend(client.nthreads())

    given = options(tmp_path, shared_temp_directory=str(shared), processes=2, cores=2, nanny=True)
    bigjump.run(small_spec(), tmp_path / "s", jobqueue="slurm", job_options=given, progress=look)
    assert_holds(tmp_path / "s", small_spec())
    assert {address[:6] for address in looked} == {"tls://"}
    assert not any(shared.iterdir())
    wait_for(lambda: not ask("squeue", "-h", "-o", "%i") and not job_processes())


def test_a_dropped_connection_leaves_no_job_in_the_queue(slurm, tmp_path):
    (tmp_path / "spec.toml").write_text(tomli_w.dumps(small_spec()))
    command = [sys.executable, "-m", "bigjump", "run", "spec.toml", "--jobqueue", "slurm", "--workers", "2"]
    flags = ["--job-option", "host=127.0.0.1", "--job-option", "job_extra_directives=--hold"]
    terminal, its_end = os.openpty()
    with subprocess.Popen([*command, *flags], cwd=tmp_path, stdout=its_end, stderr=its_end) as process:
        try:
            os.close(its_end)
            wait_for(lambda: len(ask("squeue", "-h", "-o", "%i")) == 2)
            os.close(terminal)
            for _ in ("the shell", "the kernel"):
                process.send_signal(signal.SIGHUP)
            assert process.wait(timeout=60) == 128 + signal.SIGHUP
        finally:
            process.kill()
    assert not ask("squeue", "-h", "-o", "%i")
    assert not list(tmp_path.glob(".bigjump-keys-*"))


def test_jobs_that_are_refused_or_never_connect_are_explained(slurm, tmp_path):
    with pytest.raises(RunError, match=r"slurm did not take the jobs.*(?i:invalid partition)"):
        bigjump.run(
            small_spec(),
            tmp_path / "s",
            jobqueue="slurm",
            job_options=options(tmp_path, queue="none"),
            worker_timeout=20,
        )
    with pytest.raises(InputError, match="did you mean walltime"):
        bigjump.run(small_spec(), tmp_path / "s", jobqueue="slurm", job_options={"waltime": "1:00"})
    stuck = options(tmp_path, job_script_prologue=["sleep 300"])
    with pytest.raises(RunError, match="no worker has arrived"):
        bigjump.run(
            small_spec(), tmp_path / "s", jobqueue="slurm", workers=2, job_options=stuck, worker_timeout=2
        )
    wait_for(lambda: not ask("squeue", "-h", "-o", "%i") and not job_processes(), seconds=60)


@pytest.mark.parametrize(("queue", "command"), [("pbs", "qsub"), ("sge", "qsub"), ("lsf", "bsub")])
def test_other_queues_need_their_command(tmp_path, monkeypatch, queue, command):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=f"needs the command {command}"):
        bigjump.run(small_spec(), tmp_path / "s", jobqueue=queue)
