"""Starting and ending quickly. Loading and unloading libraries is most of the time that a small run takes.

These steps change the whole process, so they are taken only where the process is the command's own.
"""

import atexit
import gc
import sys
from importlib import import_module, util

_own_process = False


def own_process() -> None:
    """Say that the process ends with the command."""
    global _own_process
    _own_process = True
    atexit.register(gc.freeze)  # or Python would search every loaded module for garbage, several times


def load_for_run() -> None:
    """Import what every run needs, without looking for garbage among objects that will all stay."""
    if not _own_process:
        return
    gc.disable()
    try:
        _put_off_numpy_tools()
        _load_xarray_without_dask()
        import_module("bigjump.pipeline.run")
    finally:
        gc.freeze()
        gc.enable()


def _put_off_numpy_tools() -> None:
    """SciPy copies all of NumPy's names, which would load these two. Now they load only if they are used."""
    numpy = import_module("numpy")
    for tool in ("f2py", "testing"):
        name = f"numpy.{tool}"
        if name not in sys.modules and (spec := util.find_spec(name)) and spec.loader:
            spec.loader = util.LazyLoader(spec.loader)
            sys.modules[name] = module = util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, tool, module)


def _load_xarray_without_dask() -> None:
    """xarray loads `dask.array` for its first variable, to see whether that is lazy. A run's summary never is.

    It looks for Dask once only, and Dask can be imported as usual afterwards.
    """
    if "dask" in sys.modules:
        return
    sys.modules["dask"] = None  # type: ignore[assignment]
    try:
        import_module("xarray").Variable("x", [0.0])
    finally:
        del sys.modules["dask"]
