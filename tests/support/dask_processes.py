"""A real `dask scheduler` and real `dask worker` processes, all on loopback."""

import os
import subprocess
import sys
import time
from pathlib import Path

import bigjump

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


class DaskProcesses:
    def __init__(self, folder, *flags, **environment):
        self.folder, self.file, self._processes = Path(folder), Path(folder, "scheduler.json"), []
        self._flags = ["--scheduler-file", str(self.file), *_LOOPBACK, *flags]
        self._environment = (
            os.environ | {"PYTHONPATH": str(Path(bigjump.__file__).parent.parent)} | environment
        )

    def __enter__(self):
        self.scheduler = self._start([], "scheduler", ["--port", "0"], {})
        wait_for(lambda: self.file.exists() and self.file.read_text().rstrip().endswith("}"))
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.kill()
            process.wait()

    def worker(self, name, prefix=(), memory_limit="auto", **environment):
        flags = ["--name", name, "--nthreads", "1", "--no-nanny", "--local-directory", str(self.folder)]
        return self._start(prefix, "worker", [*flags, "--memory-limit", memory_limit], environment)

    def _start(self, prefix, role, flags, environment):
        with open(self.folder / f"{role}-{len(self._processes)}.log", "w") as log:
            command = [*prefix, sys.executable, "-m", "dask", role, *self._flags, *flags]
            options = {
                "cwd": self.folder,
                "env": self._environment | environment,
                "stdout": log,
                "stderr": log,
            }
            self._processes.append(subprocess.Popen(command, **options))
        return self._processes[-1]
