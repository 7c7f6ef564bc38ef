"""Variables of a Dataset that are worked out only when they are read, in the way that xarray reads a file's."""

from collections.abc import Callable
from typing import Any

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from bigjump.arrays import Floats

Read = Callable[[tuple[Any, ...]], Floats]  # from a whole number or a slice for each axis


def lazy(shape: tuple[int, ...], read: Read) -> Any:
    """An xarray variable's data."""
    return indexing.MemoryCachedArray(indexing.LazilyIndexedArray(_Unread(shape, read)))


class _Unread(BackendArray):
    def __init__(self, shape: tuple[int, ...], read: Read) -> None:
        self.shape, self.dtype, self._read = shape, np.dtype(float), read

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Floats:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)
