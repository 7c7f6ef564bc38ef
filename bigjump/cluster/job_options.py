"""From a user's job options to dask-jobqueue's arguments, so that each queue is asked for what was meant."""

import ast
import json
import math
import re
import tomllib
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import dask
from dask.utils import parse_bytes

from bigjump.cluster.dashboard import LOOPBACK
from bigjump.errors import BigjumpWarning, InputError

# Kernels release the GIL, so the threads of one process use all of a job's cores.
_DEFAULTS = {"cores": 1, "memory": "2GB", "processes": 1}
_LEAST_MEMORY = 10**8  # no worker starts in less, so a smaller number was meant in another unit than bytes
_COUNTS = ("cores", "processes", "job_cpu", "ncpus")
_ONE_LINE = ("job_name", "log_directory", "local_directory", "python")
_SWITCHES = ("nanny", "use_stdin")
_LISTS = ("_args", "_directives", "_prologue", "_skip", "extra")  # how the names of lists end
_NOT_FOR_USERS = ("job_cls", "scheduler", "asynchronous")
# A worker serves HTTP whatever it is told, and would do so on every interface.
_WORKER_ARGUMENTS = ["--no-dashboard", "--dashboard-address", LOOPBACK]


def settings(queue: str, options: Mapping[str, Any], known: set[str]) -> dict[str, Any]:
    """Options come before Dask's configuration, which comes before the defaults. Any may be given as text."""
    given = {name: _value(name, value) for name, value in options.items() if value is not None}
    for name in _NOT_FOR_USERS:
        if name in given:
            raise InputError(f"the job option {name} is bigjump's to set; leave it out")
    if "dashboard_address" in given:
        raise InputError("dashboard_address is no job option; give it as the run's own --dashboard-address")
    if given.pop("n_workers", None):
        warnings.warn(
            "the job option n_workers is ignored; workers counts the jobs", BigjumpWarning, stacklevel=2
        )
    configured = _configured(queue, given.pop("config_name", queue), known)
    found: dict[str, Any] = _DEFAULTS | configured | given
    found["scheduler_options"] = configured.get("scheduler_options", {}) | given.get("scheduler_options", {})
    if "host" in found:
        found["scheduler_options"]["host"] = found.pop("host")
    if found.get("worker_command", "distributed.cli.dask_worker") == "distributed.cli.dask_worker":
        found["worker_extra_args"] = _WORKER_ARGUMENTS + (
            found.get("worker_extra_args") or found.get("extra", [])
        )
    if found["processes"] > found["cores"] or (found["processes"] > 1 and not found.get("nanny", True)):
        raise InputError(f"processes = {found['processes']} needs as many cores in a job, and nanny = true")
    if "walltime" in found:
        found["walltime"] = _walltime(queue, str(found["walltime"]))
    if queue == "sge":
        found["job_extra_directives"] = _with_sge_resources(found)
    return found


def _configured(queue: str, section: str, known: set[str]) -> dict[str, Any]:
    """A section of Dask's configuration as options. What it leaves out comes from the queue's own section."""
    own, named = (dask.config.get(f"jobqueue.{name}", None) for name in (queue, section))
    if not isinstance(named, Mapping):
        raise InputError(f"config_name = {section!r} names no section under jobqueue in Dask's configuration")
    own, named = ({key.replace("-", "_"): value for key, value in part.items()} for part in (own, named))
    found = {"job_name" if key == "name" else key: value for key, value in (own | named).items()}
    found = {
        name: _value(name, value) for name, value in found.items() if name in known and value is not None
    }
    return found | ({"config_name": section} if named.keys() >= own.keys() else {})


def _value(name: str, value: Any) -> Any:
    """An option as the type that dask-jobqueue takes. The command line gives a repeated flag as a list."""
    if name.endswith(_LISTS):
        return list(value) if isinstance(value, list | tuple | set) else [value]
    if name == "scheduler_options":
        parts = value if isinstance(value, list) else [value]
        return {key: item for part in parts for key, item in _table(part).items()}
    if isinstance(value, list) and value:
        value = value[-1]
    if isinstance(value, str):
        value = {"true": True, "false": False}.get(value.lower(), value)
    if name in _ONE_LINE and "\n" in str(value):
        raise InputError(f"the job option {name} = {value!r} must be on one line")
    if name in _COUNTS:
        if not re.fullmatch(r"0*[1-9][0-9]*(\.0)?", str(value)):
            raise InputError(f"the job option {name} = {value!r} must be a whole number, 1 or more")
        return int(float(value))
    if name in _SWITCHES and value not in (True, False):
        raise InputError(f"the job option {name} = {value!r} must be true or false")
    if name in ("memory", "mem"):
        with suppress(ValueError, TypeError, AttributeError, OverflowError):
            if parse_bytes(value) >= _LEAST_MEMORY:
                return parse_bytes(value)
        raise InputError(f"the job option {name} = {value!r} must be 100MB or more, in bytes or as in 8GB")
    return value


def _table(value: Any) -> Mapping[str, Any]:
    """A mapping, from one or from text: KEY=VALUE, or braces as in JSON, Python or TOML."""
    pair = re.fullmatch(r"(\w+)=(.*)", value) if isinstance(value, str) else None
    if pair:
        with suppress(ValueError):
            return {pair[1]: json.loads(pair[2])}
        return {pair[1]: pair[2]}
    for read in (json.loads, ast.literal_eval, lambda text: tomllib.loads(f"table = {text}")["table"]):
        with suppress(ValueError, SyntaxError, TypeError):
            value = read(value) if isinstance(value, str) else value
    if not isinstance(value, Mapping):
        raise InputError(
            f'the job option scheduler_options = {value!r} must be like port=8786 or {{"port": 8786}}'
        )
    return value


def _walltime(queue: str, text: str) -> str:
    """[D-]HH:MM:SS in the queue's own spelling. Any other is taken to be that already."""
    parts = re.fullmatch(r"(?:(\d+)-)?(\d+):(\d+):(\d+)", text)
    if not parts or queue == "slurm":
        return text
    days, hours, minutes, seconds = (int(part or 0) for part in parts.groups())
    hours += 24 * days
    if queue == "lsf":
        return "{:02}:{:02}".format(*divmod(60 * hours + minutes + math.ceil(seconds / 60), 60))
    return f"{hours:02}:{minutes:02}:{seconds:02}"


def _with_sge_resources(found: Mapping[str, Any]) -> list[str]:
    """dask-jobqueue asks SGE for neither slots nor memory, as their names vary by site. These are the usual ones."""
    directives = found.get("job_extra_directives") or found.get("job_extra", [])
    asked = " ".join([found.get("resource_spec", ""), *directives])
    cores, usual = found["cores"], []
    if cores > 1 and not re.search(r"-pe\s|\b(slots|num_proc)=", asked):
        usual.append(f"-pe smp {cores}")
    if not re.search(r"(mem|rss|h_data|\bvf\b|virtual_free)\w*=", asked):
        for_each_slot = math.ceil(parse_bytes(found["memory"]) / cores / 2**20)
        usual.append(f"-l mem_free={for_each_slot}M")
    skipped = found.get("job_directives_skip", [])
    return [line for line in usual if not any(part in line for part in skipped)] + directives
