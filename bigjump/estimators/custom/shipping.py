"""An estimator's code as it is now, and how it gets to a worker in another process."""

import sys
import threading
from contextlib import ExitStack
from functools import cached_property
from typing import Any

import cloudpickle

from bigjump.errors import RunError
from bigjump.estimators.custom.definition import Definition
from bigjump.estimators.custom.fingerprint import Fingerprint, fingerprint, own_modules
from bigjump.estimators.custom.origin import is_library

_pickling = threading.Lock()  # cloudpickle has one list of the modules that it pickles by value


class Code:
    """It is pickled as bytes that only the task opens, so that what a worker lacks fails a cell, with its cause."""

    def __init__(self, definition: Definition) -> None:
        self.name, self.version = definition.name, definition.version
        self.__dict__["definition"] = definition

    @cached_property
    def fingerprint(self) -> Fingerprint:
        return fingerprint(self.definition)

    @cached_property
    def definition(self) -> Definition:
        """On a worker."""
        if isinstance(self._parcel, str):
            raise RunError(f"{self.name} cannot be sent to a worker: {self._parcel}")
        try:
            definition = cloudpickle.loads(self._parcel)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise RunError(
                f"a worker cannot load {self.name} ({cause}); install there what it needs"
            ) from None
        is_installed = is_library(getattr(definition.steps["draw"].function, "__module__", None) or "")
        if is_installed and fingerprint(definition).matches(self.fingerprint) is False:
            raise RunError(
                f"a worker has other code for {self.name}; install the same everywhere, and restart"
            )
        return definition

    @cached_property
    def _parcel(self) -> bytes | str:
        """The pickle, or why there is none.

        Modules that are not installed go along if they can, as a worker may lack them or hold an older copy.
        """
        own = [name for name in own_modules(self.definition) if name in sys.modules and not is_library(name)]
        for modules in (own, []):
            try:
                return _pickled(self.definition, modules)
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
        return cause

    def __getstate__(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("name", "version", "fingerprint", "_parcel")}


def _pickled(definition: Definition, by_value: list[str]) -> bytes:
    with _pickling, ExitStack() as stack:
        for name in set(by_value) - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        return cloudpickle.dumps(definition)
