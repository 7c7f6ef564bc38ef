import asyncio
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor

import pytest
import tomli_w

import bigjump
from bigjump import BigjumpWarning, InputError, RunError
from bigjump.estimators.paper.sba import Sba
from bigjump.pipeline import graph
from bigjump.pipeline.run import runner
from tests.support.dask_processes import wait_for
from tests.support.runs import assert_holds, files_of, small_spec


@pytest.mark.parametrize(("workers", "shard_size"), [(1, 777), (2, 1024), (2, 65536)])
def test_samples_do_not_depend_on_workers_or_shard_size(tmp_path, workers, shard_size):
    spec = small_spec(shard_size=shard_size, algorithms={"guided": {}, "sba": {}, "sba-ara": {}, "crude": {}})
    summary = bigjump.run(spec, tmp_path / "s", workers=workers)
    assert_holds(tmp_path / "s", spec)
    assert (summary["replicates"] == 3000).all()
    assert (summary["cpu_seconds"] > 0).all()


def test_a_finished_store_is_left_alone_and_a_grown_one_keeps_its_samples(tmp_path):
    store, calls = tmp_path / "s", []
    bigjump.run(small_spec(shard_size=1000, replicates=1500), store)
    before = files_of(store)
    bigjump.run(small_spec(shard_size=1000, replicates=1500), store, progress=calls.append)
    assert files_of(store) == before
    assert not calls

    grown = small_spec(sweep={"alpha": [1.6, 1.9], "n": [2, 4, 8]})
    bigjump.run(grown, store, progress=calls.append)
    assert_holds(store, grown)
    assert calls[-1].replicates == 12 * 3000 - 4 * 1500
    assert [call.fraction for call in calls] == sorted(call.fraction for call in calls)
    assert calls[-1].fraction == 1


def test_with_no_store_the_result_is_the_same_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    in_memory = bigjump.run(small_spec())
    with runner(workers=1) as fill:
        other, again = fill(small_spec(seed=4)), fill(small_spec())
    assert not any(tmp_path.iterdir())
    stored = bigjump.run(small_spec(), "s")["mean"]
    assert [stored.equals(found["mean"]) for found in (in_memory, again, other)] == [True, True, False]


def test_it_runs_under_an_event_loop_as_in_a_notebook_and_off_the_main_thread(tmp_path):
    async def notebook_cell():
        return bigjump.run(small_spec(), tmp_path / "a")

    with ThreadPoolExecutor() as threads:
        elsewhere = threads.submit(bigjump.run, small_spec(), tmp_path / "b").result()
    assert asyncio.run(notebook_cell())["mean"].equals(elsewhere["mean"])


def test_a_script_needs_no_main_guard(tmp_path):
    spec = small_spec(sweep={"alpha": 1.6, "n": 200}, event={"kind": "ruin", "a": 2.0, "b": 1.15})
    (tmp_path / "tasks.py").write_text(
        f"import bigjump\nprint(int(bigjump.run({spec}, 's').replicates.sum()))"
    )
    done = subprocess.run([sys.executable, "tasks.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "6000\n", "")


@pytest.fixture
def heeding_signals():
    """A suite that was started in the background, or by nohup, ignores these, and so would a run."""
    handlers = {signal.SIGINT: signal.default_int_handler, signal.SIGHUP: signal.SIG_DFL}
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.mark.usefixtures("heeding_signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_stops_the_run_with_one_line_and_keeps_its_shards(tmp_path, number):
    spec = small_spec(replicates=10**11, sweep={"alpha": 1.6, "n": 200}, algorithms={"crude": {}})
    spec["event"] = {"kind": "ruin", "a": 2.0, "b": 1.15}
    (tmp_path / "spec.toml").write_text(tomli_w.dumps(spec))
    command = [sys.executable, "-m", "bigjump", "run", "spec.toml", "--store", "s"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: any(path.is_file() for path in (tmp_path / "s/samples/c").rglob("*")))
            os.kill(process.pid, number)
            _, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 128 + number
    assert "run the same again" in errors.splitlines()[-1]
    assert "Traceback" not in errors
    assert bigjump.verify(tmp_path / "s")["replicates"].sum() > 0


@pytest.mark.usefixtures("heeding_signals")
def test_ctrl_c_stops_a_preparation_and_no_thread_outlives_it(tmp_path, monkeypatch):
    ends = []

    def endless(self, problem, poll):
        os.kill(os.getpid(), signal.SIGINT)
        try:
            wait_for(poll, seconds=30)
        except Exception as end:
            ends.append(type(end))
            raise

    monkeypatch.setattr(Sba, "build", endless)
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        bigjump.run(small_spec(sweep={"alpha": 1.6, "n": 4}, algorithms={"sba": {}}), tmp_path / "s")
    assert ends == [CancelledError]
    assert set(threading.enumerate()) <= before


def test_a_cell_that_keeps_failing_is_named_while_the_others_finish(tmp_path, monkeypatch):
    build = Sba.build
    monkeypatch.setattr(
        Sba, "build", lambda self, problem, poll: 1 / 0 if problem.n == 4 else build(self, problem, poll)
    )
    with pytest.raises(RunError, match=r"n=4, sba: ZeroDivisionError"):
        bigjump.run(small_spec(), tmp_path / "s")
    assert bigjump.summarize(tmp_path / "s")["replicates"].values.tolist() == [[[3000, 0], [3000, 3000]]]
    monkeypatch.undo()
    bigjump.run(small_spec(), tmp_path / "s")
    assert_holds(tmp_path / "s", small_spec())


def test_a_huge_plan_is_fed_a_little_at_a_time(tmp_path, monkeypatch):
    most, launch = [], graph.Graph._launch

    def counted(self, *arguments):
        launch(self, *arguments)
        most.append(len(self._flying))

    def stop(state):
        if state.replicates > 20_000:
            raise StopIteration

    monkeypatch.setattr(graph.Graph, "_launch", counted)
    with pytest.raises(StopIteration):
        bigjump.run(small_spec(replicates=10**10, shard_size=1000), tmp_path / "s", workers=2, progress=stop)
    assert max(most) == 6


def test_a_spec_outside_the_theory_is_warned_of_once(tmp_path):
    spec = small_spec(event={"kind": "ruin", "a": 2.0, "b": 1.0})
    with pytest.warns(BigjumpWarning, match="whole") as caught:
        bigjump.run(spec, tmp_path / "s")
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
def test_the_theory_is_not_mentioned_unless_its_algorithms_are_asked_for():
    spec = small_spec(event={"kind": "ruin", "a": 2.0, "b": 1.0}, algorithms={"guided": {}, "crude": {}})
    assert (bigjump.run(spec)["replicates"] == 3000).all()


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        (small_spec(algorithms={"sba": {"gamma": 0.9}}), {}, "n=4, sba: gamma = 0.9"),
        (small_spec(), {"workers": 0}, "workers = 0"),
        (small_spec(), {"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "cannot resize"),
        (small_spec(), {"scheduler": "missing.json"}, "no scheduler file"),
        (small_spec(), {"scheduler": "tcp://127.0.0.1:1", "jobqueue": "slurm"}, "only one"),
        (small_spec(), {"jobqueue": "condor"}, "choose from slurm"),
        (small_spec(), {"job_options": {"cores": 2}}, "batch queue"),
        (small_spec(), {"client": "tcp://127.0.0.1:1"}, "distributed.Client"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, spec, options, message):
    with pytest.raises(InputError, match=message):
        bigjump.run(spec, tmp_path / "s", **options)
    assert not any(tmp_path.iterdir())
