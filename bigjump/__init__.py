"""Probabilities of rare events of heavy-tailed Lévy processes.

The names in `__all__` are the public API; every submodule is private. They load on first use, so that
`bigjump --help` and a worker's start do not wait for libraries that they never call.
"""

from importlib import import_module
from typing import Any

from bigjump._version import __version__
from bigjump.errors import BigjumpError, BigjumpWarning, InputError, RunError

_HOMES = {
    "check": "bigjump.pipeline.check",
    "init": "bigjump.pipeline.starter",
    "merge": "bigjump.pipeline.merge",
    "open_samples": "bigjump.pipeline.samples",
    "pack": "bigjump.storage.pack",
    "plot": "bigjump.report.plots",
    "run": "bigjump.pipeline.run",
    "summarize": "bigjump.pipeline.summary",
    "tabulate": "bigjump.levy.tabulate",
    "verify": "bigjump.pipeline.verify",
    "write_report": "bigjump.report.page",
}

__all__ = ["BigjumpError", "BigjumpWarning", "InputError", "RunError", "__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bigjump' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
