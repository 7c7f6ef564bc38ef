"""Job scripts. dask-jobqueue writes them, and this is the only module that imports it.

Importing it sets a handler for Ctrl-C that exits with 0. The main thread can put the old handler back. In any other
thread the import raises, so there the questions go to a short-lived process, which runs this module.
"""

import inspect
import os
import pickle
import re
import shlex
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple, TypeVar

import dask

from bigjump.errors import InputError, RunError

R = TypeVar("R")

_WORKER_NAME = "bigjump-worker-name"  # stands in a template for each job's own
_PLAIN = re.compile(r"[\w@%+=:,./~${}-]*")  # one word to a shell or a queue, as it is
_NAME_OR_LOG = re.compile(r"(#\S+ )(-[Jeo] )(.*)")


class Description(NamedTuple):
    """What dask-jobqueue knows of a queue."""

    options: set[str]
    defaults: dict[str, Any]  # of its section in Dask's configuration
    submit_command: str


class JobTemplate(NamedTuple):
    """The script of every job of a run, and the commands that go with it."""

    text: str
    submit_command: str
    cancel_command: str
    use_stdin: bool

    def script(self, worker_name: str) -> str:
        return self.text.replace(_WORKER_NAME, worker_name)


def describe(queue: str) -> Description:
    """Dask's configuration has the queue's defaults afterwards, wherever dask-jobqueue was imported."""
    if find_spec("dask_jobqueue") is None:
        raise InputError("a batch queue needs dask-jobqueue; install bigjump's `jobqueue` extra")
    found = _described_once(queue)
    dask.config.update(dask.config.config, {"jobqueue": {queue: found.defaults}}, priority="old")
    return found


@cache
def _described_once(queue: str) -> Description:
    return _ask(_describe, queue)


def template(queue: str, scheduler: str, options: Mapping[str, Any]) -> JobTemplate:
    """dask-jobqueue pastes names and paths into a script as they are, so they are quoted here."""
    options = dict(options)
    python = options.get("python", sys.executable)
    # Anything else may be a command of several words, such as "srun python".
    options["python"] = shlex.quote(python) if os.path.isfile(python) else python
    if "local_directory" in options:
        options["local_directory"] = _quoted(options["local_directory"])
    if queue in ("pbs", "sge") and "job_name" in options:  # which allow no space in a name, quoted or not
        options["job_name"] = re.sub(r"\s", "_", str(options["job_name"]))
    found = _ask(_template, queue, scheduler, options)
    own = options.get("job_extra_directives") or options.get("job_extra") or []
    lines = [_with_quotes(line, own) for line in found.text.split("\n")]
    return found._replace(text="\n".join(lines))


def _with_quotes(line: str, own_directives: list[str]) -> str:
    """A line of a script, with quotes around a job's name or a log's path. The user's own directives stay as typed."""
    parts = _NAME_OR_LOG.fullmatch(line)
    if parts is None or parts[2] + parts[3] in own_directives:
        return line
    return parts[1] + parts[2] + _quoted(parts[3])


def _quoted(value: object) -> str:
    """As one word, in which a shell still expands $TMPDIR and ~. Text that has its quotes already keeps them."""
    text = str(value)
    if _PLAIN.fullmatch(text) or text.startswith(("'", '"')):
        return text
    home = "~/" if text.startswith("~/") else ""
    return home + '"' + text.removeprefix(home).replace('"', r"\"") + '"'


def _describe(queue: str) -> Description:
    kind = _cluster_class(queue)
    classes = [*kind.__mro__, *kind.job_cls.__mro__]
    options = {name for each in classes for name in inspect.signature(each.__init__).parameters}
    defaults = dask.config.merge(*dask.config.defaults)["jobqueue"][queue]
    return Description(options, defaults, kind.job_cls.submit_command)


def _template(queue: str, scheduler: str, options: dict[str, Any]) -> JobTemplate:
    try:
        job = _cluster_class(queue).job_cls(scheduler, name=_WORKER_NAME, **options)
        text = job.job_script()
    except (ValueError, TypeError, KeyError, AttributeError, OSError) as error:
        raise InputError(f"the job options for {queue} cannot be used: {error}") from None
    return JobTemplate(text, job.submit_command, job.cancel_command, bool(getattr(job, "use_stdin", False)))


def _cluster_class(queue: str) -> Any:
    return getattr(import_module("dask_jobqueue"), f"{queue.upper()}Cluster")


def _ask(question: Callable[..., R], *arguments: Any) -> R:
    if "dask_jobqueue" not in sys.modules:
        # This is None if it was not set from Python, and cannot be put back.
        handler = signal.getsignal(signal.SIGINT)
        if handler is None or threading.current_thread() is not threading.main_thread():
            return _ask_another_process(question, arguments)
        try:
            import_module("dask_jobqueue")
        except SystemExit:  # Ctrl-C came while its handler was in place
            raise KeyboardInterrupt from None
        finally:
            signal.signal(signal.SIGINT, handler)
    return question(*arguments)


def _ask_another_process(question: Callable[..., R], arguments: tuple[Any, ...]) -> R:
    done = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=pickle.dumps((question, arguments, dask.config.get("jobqueue", {}))),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise RunError(f"cannot ask dask-jobqueue for a job script: {cause}")
    answer = pickle.loads(done.stdout)
    if isinstance(answer, InputError):
        raise answer
    return answer


def _answer() -> None:
    question, arguments, configuration = pickle.load(sys.stdin.buffer)
    dask.config.update(dask.config.config, {"jobqueue": configuration})
    try:
        answer = question(*arguments)
    except InputError as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    _answer()
