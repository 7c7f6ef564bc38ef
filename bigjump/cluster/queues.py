"""The commands of a batch queue: submitting a job, listing jobs and cancelling them."""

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


class Queue:
    def __init__(self, name: str, cancel_command: str) -> None:
        self.name, self.cancel_command = name, cancel_command
        # A user's defaults for squeue could hide jobs.
        self._environment = {key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")}

    def submit(self, job: Any) -> str:
        """Submit a job of dask-jobqueue's and return its number. Its own way hides why LSF has refused one."""
        command = shlex.split(job.submit_command)
        if getattr(job, "use_stdin", False):
            said = self._call(command, job.job_script())
        else:
            with job.job_file() as script:
                said = self._call([*command, script])
        if not (found := re.search(job.job_id_regexp, said)):
            raise CommandFailed(f"{command[0]} gave no job number: {' '.join(said.split())}")
        if elsewhere := re.search(r" on cluster (\S+)", said):  # where SLURM's other commands must look too
            self._environment["SLURM_CLUSTERS"] = elsewhere[1]
        return found["job_id"]

    def unfinished(self) -> set[str] | None:
        """The numbers of the user's jobs that wait or run, or None if the queue does not say."""
        try:
            said = self._call([word.format(user=_user()) for word in _LISTINGS[self.name].split()])
        except CommandFailed as error:
            return set() if _NONE_IN_LSF in str(error) else None
        numbers = (re.match(r"\s*(\d+)", line) for line in said.splitlines() if not _DEAD.search(line))
        return {number[1] for number in numbers if number}

    def cancel(self, numbers: Collection[str]) -> None:
        """Raises `CommandFailed` also for a job that has ended already."""
        if numbers:
            self._call([*shlex.split(self.cancel_command), *numbers])

    def _call(self, command: list[str], given: str = "") -> str:
        try:
            done = subprocess.run(
                command,
                input=given,
                capture_output=True,
                errors="replace",
                timeout=_COMMAND_SECONDS,
                env=self._environment,
                start_new_session=True,  # or Ctrl-C would reach it, and a submitted job's number be lost
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise CommandFailed(str(error)) from None
        if done.returncode:
            said = " ".join(f"{done.stderr} {done.stdout}".split())
            raise CommandFailed(said or f"{command[0]} exited {done.returncode}")
        return done.stdout


def _user() -> str:
    """Whose the jobs are. LOGNAME can be another's, as after `su`, and then every job would seem to have died."""
    import pwd  # which Windows lacks

    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return str(os.getuid())
