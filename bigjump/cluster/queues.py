"""The commands of a batch queue: submitting a job, listing jobs and cancelling them."""

import os
import re
import shlex
import subprocess
import tempfile
from collections.abc import Collection
from typing import NamedTuple

_COMMAND_SECONDS = 120  # a busy queue answers slowly
# Each prints a line for every unfinished job of the user, beginning with the job's number. LSF is asked for
# finished jobs too, since it fails if it has none to list.
_LISTINGS = {
    "slurm": "squeue --noheader --all --format=%i --user={user}",
    "pbs": "qstat -u {user}",
    "sge": "qstat -u {user}",
    "lsf": "bjobs -a -u {user}",
}
# Jobs that are listed but will never run: SGE's error state, and those that Torque and LSF keep after their end.
_DEAD = re.compile(r"\sEqw\s|\sC\s+\S+\s*$|^\d+\s+\S+\s+(DONE|EXIT)\s")
# How each queue gives a new job's number. A site's banner may stand before or after it, with numbers of its own.
_RECEIPTS = {
    "slurm": r"Submitted batch job (?P<number>\d+)( on cluster (?P<server>\S+))?\s*$",
    "pbs": r"^\s*(?P<number>\d+)\.(?P<server>[A-Za-z][\w.@-]*)\s*$",
    "sge": r"Your job (?P<number>\d+) \(.*\) has been submitted",
    "lsf": r"Job <(?P<number>\d+)> is submitted",
}
# As under `sbatch --parsable` or `qsub -terse`. It is believed only where nothing else is printed.
_BARE_RECEIPT = r"\s*(?P<number>\d+)([;.](?P<server>[\w.@-]+))?\s*"

QUEUES = tuple(_LISTINGS)


class JobId(NamedTuple):
    number: str
    server: str = (
        ""  # SLURM's cluster or PBS's server, if one was named. On another, the number is another job's
    )


class CommandFailed(Exception):
    """With what the command said."""


class InDoubt(CommandFailed):
    """The command may have done its work, but what came of it is not known."""


class Queue:
    def __init__(self, name: str, submit_command: str, cancel_command: str, use_stdin: bool = False) -> None:
        self.name, self._use_stdin = name, use_stdin
        self._submit_command, self._cancel_command = shlex.split(submit_command), shlex.split(cancel_command)
        # A user's defaults for these commands could hide jobs.
        self._environment = {
            key: value for key, value in os.environ.items() if not key.startswith(("SQUEUE_", "SCANCEL_"))
        }

    def submit(self, script: str) -> JobId:
        """Raises `InDoubt` if the job may be in the queue under an unknown number, and else `CommandFailed`."""
        if self._use_stdin:
            done = self._run(self._submit_command, given=script)
        else:
            with tempfile.NamedTemporaryFile(suffix=".sh") as file:
                file.write(os.fsencode(script))
                file.flush()
                done = self._run([*self._submit_command, file.name])
        receipts = list(re.finditer(_RECEIPTS[self.name], done.stdout, re.MULTILINE))
        bare = re.fullmatch(_BARE_RECEIPT, done.stdout)
        if bare and not done.returncode:
            receipts = [bare]
        found = {JobId(receipt["number"], receipt.groupdict().get("server") or "") for receipt in receipts}
        if len(found) == 1 and not done.returncode:
            return found.pop()
        if done.returncode > 0 and not found:
            raise CommandFailed(_said(done))
        raise InDoubt(f"{done.args[0]} gave no clear job number: {_said(done)}")

    def unfinished(self, jobs: Collection[JobId]) -> set[JobId] | None:
        """Those of these jobs that wait or run, or None if the queue does not say."""
        command = [word.format(user=_user()) for word in _LISTINGS[self.name].split()]
        listed = set()
        for server in {job.server for job in jobs}:
            try:
                lines = self._call(command, server).splitlines()
            except CommandFailed:
                return None
            numbers = (re.match(r"\s*(\d+)", line) for line in lines if not _DEAD.search(line))
            listed |= {JobId(number[1], server) for number in numbers if number}
        return listed.intersection(jobs)

    def cancel(self, jobs: Collection[JobId]) -> None:
        """Raises `CommandFailed` also for a job that has ended already."""
        failure = None
        for server, command in self._cancellations(jobs).items():
            try:
                self._call(command, server)
            except CommandFailed as error:
                failure = error
        if failure:
            raise failure

    def how_to_cancel(self, jobs: Collection[JobId]) -> str:
        """For a user to type."""
        lines = []
        for server, command in self._cancellations(jobs).items():
            variables = [f"{name}={value}" for name, value in self._pointing_at(server).items()]
            lines.append(" ".join([*variables, *command]))
        return "; ".join(lines)

    def _cancellations(self, jobs: Collection[JobId]) -> dict[str, list[str]]:
        commands: dict[str, list[str]] = {}
        for number, server in jobs:
            name = f"{number}.{server}" if self.name == "pbs" and server else number
            commands.setdefault(server, list(self._cancel_command)).append(name)
        return commands

    def _pointing_at(self, server: str) -> dict[str, str]:
        return {"SLURM_CLUSTERS": server} if self.name == "slurm" and server else {}

    def _call(self, command: list[str], server: str) -> str:
        done = self._run(command, server)
        if done.returncode:
            raise CommandFailed(_said(done))
        return done.stdout

    def _run(self, command: list[str], server: str = "", given: str = "") -> subprocess.CompletedProcess[str]:
        try:
            return subprocess.run(
                command,
                input=given,
                capture_output=True,
                errors="replace",
                timeout=_COMMAND_SECONDS,
                env=self._environment | self._pointing_at(server),
                start_new_session=True,  # or Ctrl-C would reach it, and a submitted job's number be lost
            )
        except subprocess.TimeoutExpired:
            raise InDoubt(f"{command[0]} did not answer in {_COMMAND_SECONDS} s") from None
        except OSError as error:
            raise CommandFailed(str(error)) from None


def _said(done: subprocess.CompletedProcess[str]) -> str:
    return " ".join(f"{done.stderr} {done.stdout}".split()) or f"{done.args[0]} exited {done.returncode}"


def _user() -> str:
    """Whose the jobs are. LOGNAME can be another's, as after `su`, and then every job would seem to have died."""
    import pwd  # which Windows lacks

    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return str(os.getuid())
