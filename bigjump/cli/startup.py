"""Starting and ending quickly. Loading and unloading libraries is most of the time that a small run takes.

These steps change the whole process, so they are taken only where the process is the command's own.
"""

import atexit
import gc
from importlib import import_module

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
        import_module("bigjump.pipeline.run")
        import_module("dask.array")  # which xarray loads for its first variable, to see whether that is lazy
    finally:
        gc.freeze()
        gc.enable()
