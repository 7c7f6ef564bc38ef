"""SIGKILL real drivers and workers at random moments, and compare what is left with undisturbed samples.

python -m tests.support.kills DRIVER_KILLS WORKER_KILLS
"""

import random
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import tomli_w

import bigjump
from tests.support.dask_processes import DaskProcesses, wait_for
from tests.support.runs import assert_holds, small_spec

FIRST = small_spec(replicates=150_500, shard_size=2000, algorithms={"crude": {}})
GROWN = FIRST | {
    "replicates": 200_100,
    "sweep": {"alpha": [1.6, 1.4], "n": [4, 8]},
    "algorithms": {"crude": {}, "guided": {}},
}


def start(spec, store):
    """A driver, returned once it has claimed the store: the moment before it creates or grows it."""
    (file := store.with_suffix(".toml")).write_text(tomli_w.dumps(spec))
    claims = store / "_bigjump/work"
    before = set(claims.glob("*"))
    command = [sys.executable, "-m", "bigjump", "run", str(file), "--store", str(store)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while not set(claims.glob("*")) - before and process.poll() is None:
        time.sleep(0.001)
    return process


def kill_drivers(folder, kills, seed=0):
    """Each store takes up to two kills as it is created and filled, and three as it grows."""
    chance, done = random.Random(seed), 0
    for number in range(100 * kills):
        store = folder / f"drivers-{number}"
        for spec, tries in ((FIRST, 2), (GROWN, 3)):
            for attempt in range(tries):
                if done < kills:
                    process = start(spec, store)
                    # Creation and growth take a few hundredths of a second; the shards come after a second or so.
                    time.sleep(chance.uniform(0, 0.06) if attempt == 0 else chance.uniform(0.05, 4))
                    process.kill()
                    done += process.wait() == -9
                    assert process.returncode in (0, -9)
            bigjump.run(spec, store)
            bigjump.verify(store)
            assert_holds(store, spec)
        if done == kills:
            return


def kill_workers(folder, kills, seed=0):
    spec = small_spec(replicates=12_000_000 * kills, sweep={"alpha": 1.6, "n": 4}, algorithms={"crude": {}})
    chance = random.Random(seed)
    with DaskProcesses(folder) as processes:
        workers, due = [processes.worker("0")], [chance.uniform(0.05, 0.5) / kills]

        def strike(state):
            if len(workers) <= kills and state.fraction > due[-1]:
                time.sleep(chance.uniform(0, 0.3))
                workers[-1].kill()
                wait_for(lambda: workers[-1].poll() is not None)
                workers.append(processes.worker(str(len(workers))))
                due.append(state.fraction + chance.uniform(0.3, 0.6) / kills)

        bigjump.run(spec, folder / "workers", scheduler=processes.file, progress=strike)
    assert len(workers) == kills + 1
    assert_holds(folder / "workers", spec)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bigjump.BigjumpWarning)
    with tempfile.TemporaryDirectory() as scratch:
        kill_drivers(Path(scratch), int(sys.argv[1]), seed=1)
        print(f"{sys.argv[1]} drivers killed; every sample is the same", flush=True)
        kill_workers(Path(scratch), int(sys.argv[2]), seed=1)
        print(f"{sys.argv[2]} workers killed; every sample is the same")
