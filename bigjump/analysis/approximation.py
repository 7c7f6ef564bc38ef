"""The large-deviation approximation as a summary's variable.

It takes milliseconds for each problem that needs several big jumps, and few readers want it for every cell. So it
is worked out only for the cells that are read.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from bigjump.analysis.lazy import lazy
from bigjump.arrays import Floats
from bigjump.levy import theory


def approximations(problems: np.ndarray) -> Any:
    """An xarray variable's data, for an array that holds problems or None."""
    return lazy(problems.shape, partial(_read, problems))


def _read(problems: np.ndarray, key: tuple[Any, ...]) -> Floats:
    chosen = problems[(*key, ...)]
    values = [math.nan if problem is None else theory.approximation(problem) for problem in chosen.flat]
    return np.reshape(values, chosen.shape)
