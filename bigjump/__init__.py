"""Probabilities of rare events of heavy-tailed Lévy processes.

The names in `__all__` are the public API; every submodule is private. They load on first use, so that
`bigjump --help` and a worker's start do not wait for libraries that they never call.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bigjump._version import __version__
from bigjump.errors import BigjumpError, BigjumpWarning, InputError, RunError

if TYPE_CHECKING:  # for editors and mypy
    from bigjump.analysis.curve import curve
    from bigjump.analysis.paths import paths
    from bigjump.analysis.samples import open_samples
    from bigjump.analysis.summary import summarize
    from bigjump.archive.merge import merge
    from bigjump.archive.pack import pack
    from bigjump.archive.verify import verify
    from bigjump.estimators.custom.definition import estimator
    from bigjump.fitting.fit import fit
    from bigjump.levy.kinds.tabulate import tabulate
    from bigjump.pipeline.check import check
    from bigjump.pipeline.run import run
    from bigjump.report.figures.plots import plot
    from bigjump.report.page.sections import write_report
    from bigjump.sensitivities.sensitivity import sensitivity
    from bigjump.solving.solve import solve
    from bigjump.spec.starter import init

_HOMES = {
    "check": "bigjump.pipeline.check",
    "estimator": "bigjump.estimators.custom.definition",
    "curve": "bigjump.analysis.curve",
    "fit": "bigjump.fitting.fit",
    "init": "bigjump.spec.starter",
    "merge": "bigjump.archive.merge",
    "open_samples": "bigjump.analysis.samples",
    "pack": "bigjump.archive.pack",
    "paths": "bigjump.analysis.paths",
    "plot": "bigjump.report.figures.plots",
    "run": "bigjump.pipeline.run",
    "sensitivity": "bigjump.sensitivities.sensitivity",
    "solve": "bigjump.solving.solve",
    "summarize": "bigjump.analysis.summary",
    "tabulate": "bigjump.levy.kinds.tabulate",
    "verify": "bigjump.archive.verify",
    "write_report": "bigjump.report.page.sections",
}

__all__ = [
    "BigjumpError",
    "BigjumpWarning",
    "InputError",
    "RunError",
    "__version__",
    "check",
    "curve",
    "estimator",
    "fit",
    "init",
    "merge",
    "open_samples",
    "pack",
    "paths",
    "plot",
    "run",
    "sensitivity",
    "solve",
    "summarize",
    "tabulate",
    "verify",
    "write_report",
]


if not TYPE_CHECKING:  # or mypy would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'bigjump' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
