"""What each queue is asked for, and what becomes of its setbacks. Scripts stand in for the queues' commands."""

import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import dask
import pytest
import tomli_w
from distributed import Security

import bigjump
from bigjump import BigjumpWarning, RunError
from bigjump.cluster import jobs
from bigjump.cluster.queues import Queue
from tests.support.cli import invoke
from tests.support.runs import assert_holds, small_spec

pytest.importorskip("dask_jobqueue")

# The n-th job meets the n-th of the fates, and later ones the last. One that runs has a real worker.
SUBMIT = """
n=$(($(ls "$QUEUE" | grep -c script) + 1))
cat "${1:--}" > "$QUEUE/$n.script"
case $(head -n $n "$QUEUE/fates" | tail -n 1) in
    refuse) echo "Job not submitted: over the limit" >&2; exit 255;;
    wait) touch "$QUEUE/$n.job";;
    run) setsid bash "$QUEUE/$n.script" > "$QUEUE/$n.log" 2>&1 & echo $! > "$QUEUE/$n.job";;
esac
echo "Job <$n> is submitted$ELSEWHERE"
"""
LIST = """ls "$QUEUE" | sed -n 's/\\.job$/ user PEND/p'"""
CANCEL = """
for n; do
    [ -s "$QUEUE/$n.job" ] && kill -9 "-$(cat "$QUEUE/$n.job")"
    rm -f "$QUEUE/$n.job"
    echo "$n $SLURM_CLUSTERS" >> "$QUEUE/cancelled"
done
"""
COMMANDS = {SUBMIT: "sbatch qsub bsub", LIST: "squeue qstat bjobs", CANCEL: "scancel qdel bkill"}
ON_LOOPBACK = {"host": "127.0.0.1", "worker_extra_args": ["--host 127.0.0.1"], "nanny": False}
RECIPE = ["cores=16", "memory=8GB", "walltime=01:00:00", "queue=batch"]


def install(path, script):
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)


@pytest.fixture
def queue(tmp_path, monkeypatch):
    folder = tmp_path / "queue"
    (folder / "bin").mkdir(parents=True)
    for script, names in COMMANDS.items():
        for name in names.split():
            install(folder / "bin" / name, script)
    (folder / "fates").write_text("refuse\n")
    (tmp_path / "spec.toml").write_text(tomli_w.dumps(small_spec(algorithms={"crude": {}})))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QUEUE", str(folder))
    monkeypatch.setenv("PATH", str(folder / "bin"), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(Path(bigjump.__file__).parent.parent), prepend=os.pathsep)
    monkeypatch.setattr(jobs, "_FIRST_PAUSE", 0.1)
    monkeypatch.setattr(jobs, "_ROUND_SECONDS", 0.05)
    monkeypatch.setattr("bigjump.cluster.dask_pool._ROLL_CALL_SECONDS", 0.1)
    yield folder
    for job in folder.glob("*.job"):
        with suppress(ValueError, ProcessLookupError):
            os.killpg(int(job.read_text()), signal.SIGKILL)


def command(name, *options):
    flags = [word for option in ("host=127.0.0.1", *options) for word in ("--job-option", option)]
    return invoke("run", "spec.toml", "--store", "s", "--jobqueue", name, *flags)


def script_for(queue, name, *options):
    done = command(name, *options)
    assert done.code == 1
    assert "did not take the jobs: Job not submitted: over the limit" in done.err
    return (queue / "1.script").read_text()


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        (
            "slurm",
            ["#SBATCH --cpus-per-task=16", "#SBATCH --mem=8G", "#SBATCH -t 01:00:00", "#SBATCH -p batch"],
        ),
        ("pbs", ["#PBS -l select=1:ncpus=16:mem=7630MB", "#PBS -l walltime=01:00:00", "#PBS -q batch"]),
        ("sge", ["#$ -pe smp 16", "#$ -l mem_free=477M", "#$ -l h_rt=01:00:00", "#$ -q batch"]),
        (
            "lsf",
            [
                "#BSUB -n 16",
                '#BSUB -R "span[hosts=1]"',
                "#BSUB -M 8000000",
                "#BSUB -W 01:00",
                "#BSUB -q batch",
            ],
        ),
    ],
)
def test_the_documented_recipe_asks_for_cores_memory_and_time_and_uses_tls(queue, name, lines):
    script = script_for(queue, name, *RECIPE)
    assert set(lines) <= set(script.splitlines())
    for words in (sys.executable, "tls://127.0.0.1:", "--tls-key", "--nthreads 16", "address 127.0.0.1:0"):
        assert words in script
    assert not list(Path().glob(".bigjump-keys-*"))


@pytest.mark.parametrize(
    ("name", "options", "present", "absent"),
    [
        ("slurm", ["security=false"], "tcp://127.0.0.1:", "tls"),
        ("slurm", ["security=True"], "tls://127.0.0.1:", "tcp"),
        ("slurm", ["scheduler_options=contact_address=tls://127.0.0.2:7"], "tls://127.0.0.2:7 ", "tcp"),
        (
            "slurm",
            ['scheduler_options={"contact_address": "tls://127.0.0.2:7"}'],
            "tls://127.0.0.2:7 ",
            "tcp",
        ),
        ("slurm", ["cores=8", "processes=2"], "--nworkers 2", "--nthreads 8"),
        ("lsf", ["mem=8000000000"], "#BSUB -M 8000000\n", "-M 2000000"),
        ("lsf", ["walltime=1-02:03:01"], "#BSUB -W 26:04\n", "02:03"),
        ("lsf", ["walltime=90", "use_stdin=false"], "#BSUB -W 90\n", "00:30"),
        ("pbs", ["walltime=2-00:00:00"], "walltime=48:00:00", "2-00"),
        ("sge", ["cores=4", "job_extra_directives=-pe threads 4"], "#$ -pe threads 4", "smp"),
        ("sge", ["resource_spec=h_vmem=2G"], "#$ -l h_vmem=2G", "mem_free"),
    ],
)
def test_options_reach_the_script(queue, name, options, present, absent):
    script = script_for(queue, name, *options)
    assert present in script
    assert absent not in script.replace(str(Path.cwd()), "")


def test_a_named_section_of_dasks_configuration_comes_between_options_and_defaults(queue):
    with dask.config.set({"jobqueue.big": {"cores": 32, "processes": 4, "queue": "long", "memory": "64GB"}}):
        script = script_for(queue, "slurm", "config_name=big", "queue=short")
    for words in ("--cpus-per-task=32", "--nworkers 4", "-p short", "--mem=60G"):
        assert words in script


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["security=maybe"], "must be true, false"),
        (["scheduler_options=8786"], "port=8786"),
        (["scheduler_options=prot=1"], "prot"),
        (["cores=many"], "whole number"),
        (["memory=8"], "100MB or more"),
        (["processes=4"], "as many cores"),
        (["config_name=missing"], "names no section"),
        (["security=false", "protocol=tls://"], "disagree"),
        (["shared_temp_directory=missing"], "cannot keep the jobs' keys"),
    ],
)
def test_a_bad_option_is_named_and_no_job_is_submitted(queue, options, message):
    done = command("slurm", *options)
    assert done.code == 2
    assert message in done.err.splitlines()[-1]
    assert not list(queue.glob("*.script"))


def test_dasks_require_encryption_is_met_by_default_and_forbids_opting_out(queue):
    with dask.config.set({"distributed.comm.require-encryption": True}):
        assert "require-encryption" in command("slurm", "security=false").err
        assert "tls://" in script_for(queue, "slurm")


def test_a_sites_own_certificates_are_used_if_the_protocol_asks_for_them(queue, monkeypatch):
    (queue / "fates").write_text("run\n")
    keys, site = Security.temporary(), queue / "site.pem"
    site.write_text(keys.tls_worker_key + keys.tls_worker_cert)
    names = ["ca-file", "client.cert", "scheduler.cert", "worker.cert"]
    for name in ("CA_FILE", "WORKER__CERT"):
        monkeypatch.setenv(f"DASK_DISTRIBUTED__COMM__TLS__{name}", str(site))
    with dask.config.set({f"distributed.comm.tls.{name}": str(site) for name in names}):
        bigjump.run(
            "spec.toml",
            "s",
            jobqueue="sge",
            job_options=ON_LOOPBACK | {"protocol": "tls://"},
            worker_timeout=60,
        )
    assert_holds("s", "spec.toml")
    assert "--tls-key" not in (queue / "1.script").read_text()


def test_a_job_that_dies_or_is_refused_is_reported_and_replaced(queue):
    (queue / "fates").write_text("die\nrefuse\nrefuse\nrun\n")
    with pytest.warns(BigjumpWarning) as caught:
        bigjump.run("spec.toml", "s", jobqueue="lsf", job_options=ON_LOOPBACK | {"security": False})
    assert_holds("s", "spec.toml")
    said = " ".join(str(warning.message) for warning in caught)
    assert "job 1 ended before its worker connected" in said
    assert "lsf refused a job: Job not submitted: over the limit" in said
    assert len(list(queue.glob("*.script"))) == 4
    assert not list(queue.glob("*.job"))


@pytest.mark.filterwarnings("ignore::bigjump.BigjumpWarning")
@pytest.mark.parametrize(
    ("fate", "listing", "cause"),
    [("refuse", LIST, "pbs refused a job.*over the limit"), ("die", "exit 1", "pbs does not say")],
    ids=["refused", "unlisted"],
)
def test_setbacks_after_the_first_worker_has_gone_end_the_run_in_time(
    queue, monkeypatch, fate, listing, cause
):
    (queue / "fates").write_text(f"run\n{fate}\n")
    install(queue / "bin/qstat", listing)
    skipped = [0.0]
    clock = SimpleNamespace(monotonic=lambda: time.monotonic() + skipped[0])
    monkeypatch.setattr("bigjump.cluster.dask_pool.time", clock)

    def preempt(state):
        if state.replicates and (queue / "1.job").exists():
            Queue("pbs", "qdel").cancel(["1"])
        if (queue / "2.script").exists():
            skipped[0] += 1000  # seconds of the hour that it waits

    spec = small_spec(replicates=10**10, algorithms={"crude": {}})
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "0.1s"}),
        pytest.raises(RunError, match=f"no worker has arrived.*{cause}"),
    ):
        bigjump.run(spec, "s", jobqueue="pbs", job_options=ON_LOOPBACK, progress=preempt)
    assert bigjump.summarize("s")["replicates"].sum() > 0


def test_jobs_that_only_wait_are_left_in_peace_and_cancelled_on_the_cluster_that_took_them(
    queue, monkeypatch
):
    (queue / "fates").write_text("wait\n")
    monkeypatch.setenv("ELSEWHERE", " on cluster annex")
    with pytest.raises(RunError, match="no worker has arrived"):
        bigjump.run("spec.toml", "s", jobqueue="slurm", workers=2, job_options=ON_LOOPBACK, worker_timeout=1)
    assert (queue / "cancelled").read_text() == "1 annex\n2 annex\n"


def test_jobs_are_looked_for_under_their_owners_name_whatever_the_environment_says(queue, monkeypatch):
    monkeypatch.setenv("LOGNAME", "another")
    install(queue / "bin/qstat", '[ "$2" = "$(id -un)" ] && echo 7')
    assert Queue("pbs", "").unfinished() == {"7"}


def test_jobs_that_cannot_be_cancelled_are_named(queue):
    (queue / "fates").write_text("wait\n")
    install(queue / "bin/qdel", "echo no server; exit 1")
    with pytest.warns(BigjumpWarning, match="cancel them with qdel 1"), pytest.raises(RunError):
        bigjump.run("spec.toml", "s", jobqueue="sge", job_options=ON_LOOPBACK, worker_timeout=0.5)


@pytest.mark.parametrize(
    ("name", "listing", "numbers"),
    [
        (
            "pbs",
            "Job ID  S Time\n---\n7.head me batch dask 1 1 2gb 01:00 Q --\n8.head me batch C 00:01",
            {"7"},
        ),
        (
            "sge",
            "job-ID prior\n---\n   7 0.5 dask me qw 01/02/2026 1\n   8 0.5 dask me Eqw 01/02/2026 1",
            {"7"},
        ),
        ("lsf", "No unfinished job found", set()),
        ("lsf", "LSF is down", None),
    ],
)
def test_listings_leave_out_jobs_that_will_never_run(queue, name, listing, numbers):
    install(queue / "bin/qstat", f"echo '{listing}'")
    install(queue / "bin/bjobs", f"echo '{listing}' >&2; exit 255")
    assert Queue(name, "").unfinished() == numbers
