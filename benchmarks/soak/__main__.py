"""Kill, suspend and fail runs at random, in a folder and on S3, and compare each store with an undisturbed one.

    python -m benchmarks.soak [--count 1000] [--seed 1]

The signals are real, and so are the Dask scheduler and workers; S3 is moto's server on loopback. To make a
disturbance cheap, shards are tiny, processes are forked, and claims and pauses last a fraction of their usual time.
The seed fixes each choice, but threads and the clock have a say in which operation a choice meets. A disturbance
that comes too late for its run is not counted. It needs Linux, and stops at the first difference.
"""

import argparse
import asyncio
import gc
import logging
import multiprocessing
import os
import random
import signal
import socket
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import dask
import distributed
import s3fs  # noqa: F401  (loaded once, for all forks)

import bigjump
from benchmarks.soak import processes
from benchmarks.soak.places import Bucket, Folder
from benchmarks.soak.processes import DONE, KILLED, REFUSED, STOPPED, Child
from benchmarks.soak.stores import SPECS, Undisturbed
from bigjump.cluster import dask_pool, versions
from bigjump.cluster.quiet import quiet_dask
from bigjump.pipeline import graph
from bigjump.storage.files import outages
from bigjump.storage.writing import claim

_SHARE_ON_S3 = 0.15  # where a disturbance costs about eight times as much
_SHARE_IN_A_ROW = 0.3  # of the disturbed runs, after which the run that recovers is disturbed too
_QUIET_NODE = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}


class Trial:
    """One run that is to be disturbed. Each way to do so returns whether it struck."""

    def __init__(self, soak: "Soak", place: Folder | Bucket, store: str, step: int) -> None:
        self._soak, self._place, self._store, self._step = soak, place, store, step
        self._chance = soak.chance
        self._operation = self._chance.randrange(soak.operations[place.name, step])
        self._delay = self._chance.choice([0, self._chance.uniform(0, 0.005)])

    def driver_killed(self) -> bool:
        elsewhere = self._chance.random() < 0.5
        return _one_of(self._driver(self._arm(signal.SIGKILL), elsewhere).wait(), DONE, KILLED) == KILLED

    def driver_suspended(self) -> bool:
        driver = self._driver(self._arm(signal.SIGSTOP), elsewhere=False)
        if _one_of(driver.wait(), DONE, STOPPED) == DONE:
            return False
        time.sleep(self._chance.uniform(0, 1.5 * claim.PATIENCE))
        driver.resume()
        _one_of(driver.wait(), DONE)
        return True

    def driver_suspended_with_a_rival(self) -> bool:
        """The rival takes it for dead. It wakes at a random moment of the rival's run, or after that."""
        driver = self._driver(self._arm(signal.SIGSTOP), elsewhere=True, may_fail=True)
        if _one_of(driver.wait(), DONE, STOPPED) == DONE:
            return False
        self._operation = self._chance.randrange(3 * self._soak.operations[self._place.name, self._step])
        self._delay = 0
        rival = self._driver(self._arm(signal.SIGSTOP), elsewhere=False, may_fail=True)
        state = _one_of(rival.wait(), DONE, STOPPED)
        driver.resume()
        if state == STOPPED:
            rival.resume()
            _one_of(rival.wait(), DONE, REFUSED)
        _one_of(driver.wait(), DONE, REFUSED)
        return True

    def requests_failed(self) -> bool:
        place = self._place
        arm = place.plan_failures(self._store, self._operation, self._chance)
        _one_of(
            self._driver(arm, elsewhere=False, may_fail=not place.waits_out_failures).wait(), DONE, REFUSED
        )
        struck = place.failures.struck
        place.failures.plan()
        return struck

    def worker_killed(self) -> bool:
        return self._with_a_worker(signal.SIGKILL)

    def worker_suspended(self) -> bool:
        return self._with_a_worker(signal.SIGSTOP)

    def _with_a_worker(self, number: int) -> bool:
        self._operation = self._chance.randrange(4)  # a worker looks at the store, and writes a few drafts
        worker = self._worker(self._arm(number))
        driver = Child(lambda: bigjump.run(SPECS[self._step], self._store, scheduler=self._soak.scheduler))
        child, state = processes.first_event(worker, driver)
        if child is worker:
            if _one_of(state, KILLED, STOPPED) == KILLED:
                worker = self._worker(lambda: None)
            else:
                time.sleep(self._chance.uniform(0, 1.5 * claim.PATIENCE))
                worker.resume()
            state = driver.wait()
        _one_of(state, DONE)
        worker.end()
        return child is not driver

    def _arm(self, number: int) -> Callable[[], None]:
        return lambda: processes.signal_at(self._store, self._operation, number, self._delay)

    def _driver(self, arm: Callable[[], None], elsewhere: bool, may_fail: bool = False) -> Child:
        """Of one that runs `elsewhere`, others cannot see whether it lives, and must wait for its claim to lapse."""

        def run() -> None:
            if elsewhere:
                mock.patch.object(socket, "gethostname", lambda: f"node-{os.getpid()}").start()
            arm()
            bigjump.run(SPECS[self._step], self._store, workers=2)

        return Child(run, may_fail=may_fail)

    def _worker(self, arm: Callable[[], None]) -> Child:
        async def serve() -> None:
            arm()
            options = {"nthreads": 1, **_QUIET_NODE}
            async with distributed.Worker(self._soak.scheduler, **options) as worker:
                await worker.finished()

        return Child(lambda: asyncio.run(serve()))


_WEIGHTS = {
    Trial.driver_killed: 30,
    Trial.worker_killed: 5,
    Trial.driver_suspended: 8,
    Trial.driver_suspended_with_a_rival: 22,
    Trial.worker_suspended: 5,
    Trial.requests_failed: 30,
}


class Soak:
    def __init__(self, scratch: Path, seed: int) -> None:
        self.chance = random.Random(seed)
        self._undisturbed = Undisturbed(scratch / "undisturbed")  # which also loads all that a run needs
        versions.build()
        self.scheduler = _start_scheduler()
        self._places = [Folder(scratch), Bucket()]
        self.operations: dict[tuple[str, int], int] = {}  # of an undisturbed run, by place and step
        for place in self._places:
            store = place.new_store()
            for step in range(len(SPECS)):
                self.operations[place.name, step] = _count_operations(store, step)
        self.struck: Counter[tuple[str, str]] = Counter()
        self.comparisons, self.last = 0, "none"

    def grow_a_store(self, count: int) -> None:
        """Through all its steps, or until there have been `count` disturbances in all."""
        (place,) = self.chance.choices(self._places, [1 - _SHARE_ON_S3, _SHARE_ON_S3])
        store = place.new_store()
        for step in range(len(SPECS)):
            if self.struck.total() == count:
                return
            while self._disturb(place, store, step) and self.struck.total() < count:
                if self.chance.random() > _SHARE_IN_A_ROW:
                    break
            _one_of(Child(lambda step=step: self._undisturbed.finish_and_compare(step, store)).wait(), DONE)
            self.comparisons += 1

    def _disturb(self, place: Folder | Bucket, store: str, step: int) -> bool:
        (way,) = self.chance.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
        self.last = f"{way.__name__} at step {step} of {store}, after {self.struck.total()} disturbances"
        struck = way(Trial(self, place, store, step))
        if struck:
            self.struck[way.__name__, place.name] += 1
        return struck


def _one_of(state: str, *allowed: str) -> str:
    assert state in allowed, f"a process {state}, and should have been {' or '.join(allowed)}"
    return state


def _count_operations(store: str, step: int) -> int:
    count = multiprocessing.RawValue("i")

    def run() -> None:
        processes.before_each_operation(store, lambda number: setattr(count, "value", number + 1))
        bigjump.run(SPECS[step], store, workers=2)

    _one_of(Child(run).wait(), DONE)
    return count.value


def _start_scheduler() -> str:
    """Returns its address."""
    receiver, sender = multiprocessing.Pipe()

    async def serve() -> None:
        async with distributed.Scheduler(port=0, **_QUIET_NODE) as scheduler:
            sender.send(scheduler.address)
            await scheduler.finished()

    Child(lambda: asyncio.run(serve()))
    return receiver.recv()


def _shorten_waits() -> None:
    claim.HEARTBEAT, claim.PATIENCE = 0.5, 0.3
    outages.FIRST_PAUSE, graph._FLUSH_SECONDS, dask_pool._ROLL_CALL_SECONDS = 0.002, 0.01, 0.2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.CRITICAL)
    _shorten_waits()
    with tempfile.TemporaryDirectory() as scratch, quiet_dask(), dask.config.set(temporary_directory=scratch):
        try:
            soak = Soak(Path(scratch), arguments.seed)
            gc.freeze()  # or each fork would copy the pages that its collector visits
            while soak.struck.total() < arguments.count:
                try:
                    soak.grow_a_store(arguments.count)
                except Exception as error:
                    error.add_note(f"The last was {soak.last}")
                    raise
                print(f"{soak.struck.total()} disturbances", end="\r")
        finally:
            processes.end_all()
    print(f"{'disturbance':32} {'folder':>6} {'S3':>6}")
    for way in _WEIGHTS:
        counts = [soak.struck[way.__name__, place] for place in (Folder.name, Bucket.name)]
        print(f"{way.__name__.replace('_', ' '):32} {counts[0]:6} {counts[1]:6}")
    print(
        f"{soak.struck.total()} disturbances; all {soak.comparisons} comparisons found the undisturbed bits; "
        f"{sum(os.times()[:4]) / 60:.1f} CPU minutes"
    )


if __name__ == "__main__":
    main()
