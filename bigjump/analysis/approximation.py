"""The large-deviation approximation as a summary's variable.

It takes milliseconds for each problem that needs several big jumps, and few readers want it for every cell. So it
is worked out only for the cells that are read, in the way that xarray reads a variable from a file.
"""

import math
from typing import Any

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from bigjump.levy import theory


def approximations(problems: np.ndarray) -> Any:
    """An xarray variable's data, for an array that holds problems or None."""
    return indexing.MemoryCachedArray(indexing.LazilyIndexedArray(_Approximations(problems)))


class _Approximations(BackendArray):
    def __init__(self, problems: np.ndarray) -> None:
        self.problems, self.shape, self.dtype = problems, problems.shape, np.dtype(float)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        problems = self.problems[(*key, ...)]
        values = [math.nan if problem is None else theory.approximation(problem) for problem in problems.flat]
        return np.reshape(values, problems.shape)
