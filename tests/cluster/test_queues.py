"""What each queue is asked for, and what becomes of its setbacks. Scripts stand in for the queues' commands."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import dask
import pytest
import tomli_w
from distributed import Security

import bigjump
from bigjump import BigjumpWarning, RunError
from bigjump.cluster import jobs, queues
from bigjump.cluster.queues import InDoubt, JobId, Queue
from tests.support.cli import invoke
from tests.support.dask_processes import wait_for
from tests.support.runs import assert_holds, small_spec

if find_spec("dask_jobqueue") is None:  # importing it would take over Ctrl-C
    pytest.skip("needs dask-jobqueue", allow_module_level=True)

# The n-th job meets the n-th of the fates, and later ones the last. One that runs has a real worker.
SUBMIT = """
n=$(($(ls "$QUEUE" | grep -c script) + 1))
cat "${1:--}" > "$QUEUE/$n.script"
case $(head -n $n "$QUEUE/fates" | tail -n 1) in
    refuse) echo "Job not submitted: over the limit" >&2; exit 255;;
    wait) touch "$QUEUE/$n.job";;
    run) setsid bash "$QUEUE/$n.script" > "$QUEUE/$n.log" 2>&1 & echo $! > "$QUEUE/$n.job";;
esac
echo "Welcome to Cluster3"
[ -n "$MUMBLE" ] || case $(grep -m 1 '^#[^!]' "$QUEUE/$n.script") in
    '#SBATCH'*) echo "Submitted batch job $n$ELSEWHERE";;
    '#PBS'*) echo "$n.head";;
    '#BSUB'*) echo "Job <$n> is submitted to queue <normal>.";;
    *) echo "Your job $n (\\"dask-worker\\") has been submitted";;
esac
"""
LIST = """ls "$QUEUE" | sed -n 's/\\.job$/ user PEND/p'"""
CANCEL = """
for job; do
    n=${job%.head}
    [ -s "$QUEUE/$n.job" ] && kill -9 "-$(cat "$QUEUE/$n.job")"
    rm -f "$QUEUE/$n.job"
    echo "$job $SLURM_CLUSTERS" >> "$QUEUE/cancelled"
done
"""
COMMANDS = {SUBMIT: "sbatch qsub bsub", LIST: "squeue qstat bjobs", CANCEL: "scancel qdel bkill"}
ON_LOOPBACK = {"host": "127.0.0.1", "worker_extra_args": ["--host 127.0.0.1"], "nanny": False}
RECIPE = ["cores=16", "memory=16GB", "walltime=01:00:00", "queue=batch"]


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
            ["#SBATCH --cpus-per-task=16", "#SBATCH --mem=15G", "#SBATCH -t 01:00:00", "#SBATCH -p batch"],
        ),
        ("pbs", ["#PBS -l select=1:ncpus=16:mem=15GB", "#PBS -l walltime=01:00:00", "#PBS -q batch"]),
        ("sge", ["#$ -pe smp 16", "#$ -l mem_free=954M", "#$ -l h_rt=01:00:00", "#$ -q batch"]),
        (
            "lsf",
            [
                "#BSUB -n 16",
                '#BSUB -R "span[hosts=1]"',
                "#BSUB -M 16000000",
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
        (["cores=16", "processes=16", "memory=4GB"], "needs memory=7.9GB"),
        (["memory=250MB"], "needs memory=491MB"),
        (["job_name=two\nlines"], "on one line"),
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
    monkeypatch.setattr("bigjump.cluster.watch.time", clock)

    def preempt(state):
        if state.replicates and (queue / "1.job").exists():
            Queue("pbs", "qsub", "qdel").cancel([JobId("1")])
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
    assert Queue("pbs", "", "").unfinished([JobId("7")]) == {JobId("7")}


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
        ("lsf", "JOBID USER STAT\n7 me PEND normal\n8 me EXIT normal\n9 me DONE normal", {"7"}),
    ],
)
def test_listings_leave_out_jobs_that_will_never_run(queue, name, listing, numbers):
    for lister in ("qstat", "bjobs"):
        install(queue / "bin" / lister, f"echo '{listing}'")
    assert Queue(name, "", "").unfinished(list(map(JobId, "789"))) == set(map(JobId, numbers))


BANNER = "Welcome to Cluster3, on cluster time\n2026\n10.0.0.1\n3 nodes are down"


@pytest.mark.parametrize(
    ("name", "receipt", "job"),
    [
        ("slurm", f"{BANNER}\nSubmitted batch job 41\n{BANNER}", JobId("41")),
        ("slurm", "Cluster3Submitted batch job 41 on cluster annex2", JobId("41", "annex2")),
        ("slurm", "41;annex", JobId("41", "annex")),
        ("pbs", f"{BANNER}\n41.head-1.site\n{BANNER}", JobId("41", "head-1.site")),
        ("pbs", "41", JobId("41")),
        ("sge", f'{BANNER}\nYour job 41 ("run 7") has been submitted', JobId("41")),
        ("lsf", f"{BANNER}\nJob <41> is submitted to queue <q2>.", JobId("41")),
        *((name, unclear, None) for name in queues.QUEUES for unclear in ("", BANNER, "2026\n41")),
        ("slurm", "You will see: Submitted batch job 1\nSubmitted batch job 41", None),
        ("pbs", "1.News\n41.head", None),
    ],
)
def test_a_jobs_number_is_taken_only_from_the_queues_own_receipt(queue, name, receipt, job):
    install(queue / "bin/submit", f"echo '{receipt}'")
    if job:
        assert Queue(name, "submit", "").submit("") == job
    else:
        with pytest.raises(InDoubt):
            Queue(name, "submit", "").submit("")


@pytest.mark.parametrize("script", ["exec sleep 5", "kill -9 $$", "echo Submitted batch job 4; exit 1"])
def test_a_submission_that_is_cut_short_is_in_doubt(queue, monkeypatch, script):
    monkeypatch.setattr(queues, "_COMMAND_SECONDS", 0.5)
    install(queue / "bin/sbatch", script)
    with pytest.raises(InDoubt):
        Queue("slurm", "sbatch", "").submit("")


def test_a_job_whose_number_is_in_doubt_is_neither_cancelled_nor_replaced(queue, monkeypatch):
    (queue / "fates").write_text("wait\n")
    monkeypatch.setenv("MUMBLE", "yes")
    with (
        pytest.warns(BigjumpWarning) as caught,
        pytest.raises(RunError, match=r"number is in doubt.*Welcome to Cluster3"),
    ):
        bigjump.run("spec.toml", "s", jobqueue="slurm", job_options=ON_LOOPBACK, worker_timeout=1.5)
    assert "1 of this run's jobs may still be in the queue" in str(caught[-1].message)
    assert len(list(queue.glob("*.script"))) == 1
    assert not (queue / "cancelled").exists()


@pytest.mark.parametrize(
    ("name", "cancelled"), [("slurm", "5 east\n7 west\n"), ("pbs", "5.east \n7.west \n")]
)
def test_each_job_is_cancelled_on_the_server_that_numbered_it(queue, name, cancelled):
    Queue(name, "", "qdel").cancel([JobId("5", "east"), JobId("7", "west")])
    assert (queue / "cancelled").read_text() == cancelled


def test_shards_too_large_for_the_jobs_are_refused_before_a_store_keeps_their_size(queue):
    large = small_spec(shard_size=2**24)
    with pytest.raises(bigjump.InputError, match=r"needs memory=11\.3GB for shards of 16,777,216"):
        bigjump.run(large, "s", jobqueue="slurm", job_options=ON_LOOPBACK | {"cores": 16, "memory": "8GB"})
    assert not Path("s").exists()


def test_marks_count_for_the_memory(queue):
    marked = small_spec(shard_size=2**24, algorithms={"guided": {"marks": True}})
    with pytest.raises(bigjump.InputError, match="16,777,216 replicates with 7 marks, and has 2GB"):
        bigjump.run(marked, "s", jobqueue="slurm", job_options=ON_LOOPBACK)


def test_a_stores_own_shard_size_counts_for_the_memory(queue):
    bigjump.run(small_spec(shard_size=2**20, replicates=10), "s")
    with pytest.raises(bigjump.InputError, match="for shards of 1,048,576"):
        bigjump.run(small_spec(), "s", jobqueue="slurm", job_options=ON_LOOPBACK | {"cores": 64})


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("pbs", ["#PBS -N my_run", '#PBS -o "my logs/"']),
        ("sge", ["#$ -N my_run", '#$ -e "my logs/"']),
        ("lsf", ['#BSUB -J "my run"', '#BSUB -o "my logs/bigjump-0-%J.out"', "#BSUB -o a -N"]),
    ],
)
def test_names_with_spaces_are_one_word_in_a_script(queue, name, lines):
    given = ["job_name=my run", "log_directory=my logs", "job_extra_directives=-o a -N"]
    script = script_for(queue, name, *given, "python=srun python", "local_directory=$TMPDIR/a b")
    assert set(lines) <= set(script.splitlines())
    assert "\nsrun python -m " in script
    assert '--local-directory "$TMPDIR/a b"' in script


@pytest.mark.parametrize("prelude", ["", "import dask_jobqueue"])
def test_ctrl_c_is_no_success_and_cancels_the_jobs(queue, prelude):
    (queue / "fates").write_text("wait\n")
    code = f"{prelude}\nfrom bigjump.cli import main; main()"
    flags = ["run", "spec.toml", "--jobqueue", "slurm", "--job-option", "host=127.0.0.1"]
    with subprocess.Popen(
        [sys.executable, "-c", code, *flags],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # a shell's background job ignores it
    ) as process:
        try:
            wait_for((queue / "1.job").exists)
            process.send_signal(signal.SIGINT)
            assert "stopped by SIGINT" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert (queue / "cancelled").read_text() == "1 \n"


IN_A_THREAD = f"""
import signal
from concurrent.futures import ThreadPoolExecutor
import bigjump, dask

before = signal.getsignal(signal.SIGINT)
with dask.config.set({{"jobqueue.slurm.queue": "configured"}}):
    ThreadPoolExecutor().submit(bigjump.run, "spec.toml", "s", jobqueue="slurm", job_options={ON_LOOPBACK}).result()
bigjump.run("spec.toml", "s", jobqueue="slurm", job_options={ON_LOOPBACK})
assert signal.getsignal(signal.SIGINT) is before
"""


def test_a_thread_can_be_the_first_to_use_a_queue_and_the_programs_ctrl_c_is_kept(queue):
    (queue / "fates").write_text("run\n")
    subprocess.run([sys.executable, "-c", IN_A_THREAD], check=True, timeout=300)
    assert_holds("s", "spec.toml")
    assert "#SBATCH -p configured" in (queue / "1.script").read_text()
