"""How runs scale: busy workers, flat memory, huge plans, and the rates that limit a cluster.

    python -m benchmarks.scale [busy] [memory] [plan] [rates]

`busy` and `memory` take a few minutes each, and the others seconds. It wants an idle Linux machine with two cores.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from unittest import mock

import tomli_w
from distributed import Client

import bigjump
from bigjump import tasks
from bigjump.pipeline import plan
from bigjump.pipeline.progress import Progress
from tests.support.dask_processes import DaskProcesses
from tests.support.runs import small_spec
from tests.support.sampling import LOMAX, ruin, sampler_of

PAPER = {"event": {"kind": "ruin", "a": 2.0, "b": 1.15}}
CHEAP = small_spec(sweep={"alpha": 1.6, "n": 1}, algorithms={"crude": {}})


def busy(folder: Path) -> None:
    one_cell = small_spec(**PAPER, sweep={"alpha": 1.6, "n": 1000}, algorithms={"guided": {}})
    grid = small_spec(**PAPER, replicates=30_000, algorithms={"sba": {"gamma": 0.25}})
    grid["sweep"] = {"alpha": [1.3 + k / 50 for k in range(20)], "n": range(200, 1200, 20)}
    bigjump.run(one_cell | {"algorithms": {"guided": {}, "sba": {}}}, folder / "compiled")
    rates = []
    for name, spec, workers in [
        ("one cell", one_cell | {"replicates": 25_000_000}, 1),
        ("one cell", one_cell | {"replicates": 50_000_000}, 2),
        ("1,000 cells", grid, 2),
    ]:
        began, used = time.perf_counter(), time.process_time()
        summary = bigjump.run(spec, folder / f"{name}-{workers}", workers=workers)
        wall, used = time.perf_counter() - began, time.process_time() - used
        rates.append(float(summary["replicates"].sum()) / wall)
        sampling = float(summary["cpu_seconds"].sum()) / (wall * workers)
        print(
            f"{name}, {workers} workers: {wall:.0f} s, sampling {sampling:.1%}, busy {used / wall / workers:.1%}"
        )
    print(f"two workers over one: {rates[1] / rates[0]:.2f}; two bare threads over one: {bare_speedup():.2f}")


def bare_speedup() -> float:
    """What the machine allows, with no Dask and no store: two virtual cores may be one real one."""
    sampler, times = sampler_of(ruin(1000, 2.0, 1.15, jumps=[LOMAX], sigma=1.0), "guided"), []
    for threads in (1, 2):
        began = time.perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda seed: tasks.draw(sampler, seed, 0, 3_000_000), range(threads)))
        times.append((time.perf_counter() - began) / threads)
    return times[0] / times[1]


def command(*arguments: object) -> tuple[float, float]:
    """A command's seconds and peak megabytes."""
    began = time.perf_counter()
    words = [sys.executable, "-m", "bigjump", *map(str, arguments)]
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    peak = 0.0
    while process.poll() is None:
        peak = max(peak, peak_megabytes(process.pid))
        time.sleep(0.02)
    if process.returncode:
        sys.exit(f"{words} failed")
    return time.perf_counter() - began, peak


def peak_megabytes(pid: int) -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) / 1000 for line in lines if line.startswith("VmHWM")), 0.0)


def memory(folder: Path) -> None:
    bigjump.run(CHEAP, folder / "compiled")
    for power in (8, 9):
        (here := folder / str(power)).mkdir()
        (here / "spec.toml").write_text(tomli_w.dumps(CHEAP | {"replicates": 10**power}))
        with DaskProcesses(here) as processes:
            workers = [processes.worker(name) for name in "ab"]
            seconds, driver = command(
                "run", here / "spec.toml", "--store", here / "s", "--scheduler", processes.file
            )
            worker = max(peak_megabytes(each.pid) for each in workers)
        print(
            f"1e{power} replicates: {seconds:.0f} s, driver {driver:.0f} MB, largest worker {worker:.0f} MB",
            end="; ",
        )
        print(f"summary {command('summary', here / 's')[0]:.1f} s")
    seconds, peak = command("summary", folder / "8/s", "--bootstrap", 1000, "--running")
    print(f"reanalysing 1e8 samples: {seconds:.0f} s, {peak:.0f} MB")


def huge_plan(folder: Path) -> None:
    bigjump.run(CHEAP, folder / "compiled")
    queued, first = [], []
    with DaskProcesses(folder) as processes, Client(scheduler_file=processes.file) as client:
        for name in "ab":
            processes.worker(name)
        client.wait_for_workers(2)
        began = time.perf_counter()

        def watch(state: Progress) -> None:
            queued.append(client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
            first.extend([time.perf_counter() - began] * bool(state.replicates))
            if len(first) > 30:
                raise StopIteration

        with suppress(StopIteration):
            bigjump.run(CHEAP | {"replicates": 65536 * 10**6}, folder / "s", client=client, progress=watch)
    print(
        f"1e6 shards: the first is in after {first[0]:.1f} s, and the scheduler holds {max(queued)} tasks at most"
    )


def rates(folder: Path) -> None:
    """The driver's own CPU time for tasks and for shards, from runs that have almost nothing to draw."""
    spec, seconds = CHEAP | {"replicates": 2000 * 1024, "shard_size": 1024}, []
    with DaskProcesses(folder) as processes:
        processes.worker("only")
        bigjump.run(CHEAP, folder / "compiled", scheduler=processes.file)
        for shards in (1, 64):
            before = time.process_time(), cpu_of(processes.scheduler.pid)
            with mock.patch.object(plan, "_MOST_SHARDS_IN_A_TASK", shards):
                bigjump.run(spec, folder / str(shards), scheduler=processes.file)
            seconds.append((time.process_time() - before[0], cpu_of(processes.scheduler.pid) - before[1]))
    driver, scheduler = (2000 / taken for taken in seconds[0])
    print(
        f"tasks a CPU second: driver {driver:.0f}, scheduler {scheduler:.0f}; shards: driver {2000 / seconds[1][0]:.0f}"
    )


def cpu_of(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def main() -> None:
    warnings.simplefilter("ignore", bigjump.BigjumpWarning)
    parts = {"busy": busy, "memory": memory, "plan": huge_plan, "rates": rates}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
        sys.stdout.flush()


if __name__ == "__main__":
    main()
