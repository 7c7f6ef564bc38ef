"""What a run records about the machines that drew its samples. No host, user or path is among it."""

import platform
from contextlib import suppress
from functools import cache
from importlib import metadata

from bigjump._version import __version__, sources_hash

_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "dask", "distributed", "zarr", "xarray")


@cache
def environment() -> dict[str, str]:
    """The CPU, the library versions and the hash of bigjump's sources in this process."""
    found = {"bigjump": __version__, "sources": sources_hash(), "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found | {"system": f"{platform.system()} {platform.machine()}", "cpu": _cpu()}


def _cpu() -> str:
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        for line in lines:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
