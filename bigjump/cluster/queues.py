"""The commands of a batch queue: submitting a job, listing jobs and cancelling them."""

import getpass
import os
import re
import shlex
import subprocess
from collections.abc import Collection
from typing import Any

_COMMAND_SECONDS = 120  # a busy queue answers slowly
# Each prints a line for every unfinished job of the user, beginning with the job's number.
_LISTINGS = {
    "slurm": "squeue --noheader --all --format=%i --user={user}",
    "pbs": "qstat -u {user}",
    "sge": "qstat -u {user}",
    "lsf": "bjobs -u {user}",
}
# Jobs that are listed but will never run: SGE's error state, and those that Torque keeps after their end.
_DEAD = re.compile(r"\sEqw\s|\sC\s+\S+\s*$")
_NONE_IN_LSF = "No unfinished job found"

QUEUES = tuple(_LISTINGS)


class CommandFailed(Exception):
    """With what the command said."""


def submit(job: Any) -> str:
    """Submit a job of dask-jobqueue's and return its number. Its own way hides why LSF has refused one."""
    command = shlex.split(job.submit_command)
    if getattr(job, "use_stdin", False):
        said = _call(command, job.job_script())
    else:
        with job.job_file() as script:
            said = _call([*command, script])
    if not (found := re.search(job.job_id_regexp, said)):
        raise CommandFailed(f"{command[0]} gave no job number: {' '.join(said.split())}")
    return found["job_id"]


def unfinished(queue: str) -> set[str] | None:
    """The numbers of the user's jobs that wait or run, or None if the queue does not say."""
    try:
        said = _call([word.format(user=getpass.getuser()) for word in _LISTINGS[queue].split()])
    except (CommandFailed, KeyError, OSError) as error:  # the last two for a user with no name
        return set() if _NONE_IN_LSF in str(error) else None
    numbers = (re.match(r"\s*(\d+)", line) for line in said.splitlines() if not _DEAD.search(line))
    return {number[1] for number in numbers if number}


def cancel(command: str, numbers: Collection[str]) -> None:
    """Raises `CommandFailed` also for a job that has ended already."""
    if numbers:
        _call([*shlex.split(command), *numbers])


def _call(command: list[str], given: str = "") -> str:
    try:
        done = subprocess.run(
            command,
            input=given,
            capture_output=True,
            errors="replace",
            timeout=_COMMAND_SECONDS,
            # A user's defaults for squeue could hide jobs.
            env={name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")},
            # Ctrl-C must not reach it: a job could be submitted, and its number lost.
            start_new_session=True,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise CommandFailed(str(error)) from None
    if done.returncode:
        said = " ".join(f"{done.stderr} {done.stdout}".split())
        raise CommandFailed(said or f"{command[0]} exited {done.returncode}")
    return done.stdout
