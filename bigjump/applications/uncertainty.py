"""Seeded draws of fitted parameters, from the normal law of their estimates."""

import math
from collections.abc import Sequence
from functools import lru_cache
from statistics import NormalDist
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from bigjump.applications.wording import reproducible
from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.levy.base import Number, Table

Name = Annotated[str, Field(strict=True)]

_SLACK = 1e-6  # of a correlation: what writing a covariance with a few digits may do to it


class Uncertainty(Table):
    """The `covariance` of some `keys`, or of the logarithms of those that are `logarithmic`."""

    keys: tuple[Name, ...]
    logarithmic: tuple[Name, ...] = ()
    covariance: tuple[tuple[Number, ...], ...]
    draws: int = 0
    seed: int = 0

    @model_validator(mode="after")
    def _is_a_covariance(self) -> Self:
        count = len(self.keys)
        if not count:
            raise ValueError("keys is empty; name the numbers that are uncertain")
        stray = [key for key in self.logarithmic if key not in self.keys]
        if stray:
            raise ValueError(f"logarithmic has {stray[0]!r}, which is not among keys")
        if [len(row) for row in self.covariance] != [count] * count:
            raise ValueError(f"covariance must have {count} rows of {count} numbers, in the order of keys")
        _root(self.covariance)
        return self

    def draw(self, number: int, fitted: Sequence[float]) -> list[float]:
        """The keys' values in one draw, which does not depend on how many draws there are."""
        # SeedSequence's words, unlike a Generator's normals, are the same in every version of NumPy.
        words = np.random.SeedSequence(self.seed, spawn_key=(number,)).generate_state(len(self.keys))
        shifts = _root(self.covariance) @ [
            NormalDist().inv_cdf((word + 0.5) / 2**32) for word in words.tolist()
        ]
        values = []
        for key, centre, shift in zip(self.keys, fitted, shifts.tolist(), strict=True):
            if key in self.logarithmic and (centre <= 0 or shift > 700):
                raise InputError(
                    f"{key} = {centre:g} cannot be drawn by its logarithm; remove it from logarithmic"
                )
            values.append(
                reproducible(centre * math.exp(shift) if key in self.logarithmic else centre + shift)
            )
        return values


@lru_cache(maxsize=16)
def _root(covariance: tuple[tuple[float, ...], ...]) -> Floats:
    """A matrix R with R R' = covariance, from the symmetric root of the correlations, which is unique."""
    matrix = np.array(covariance)
    if (np.diag(matrix) < 0).any():
        raise ValueError("covariance has a negative variance on its diagonal")
    spread = np.sqrt(np.diag(matrix))
    unit = np.where(spread > 0, spread, 1.0)
    correlation = matrix / unit / unit[:, None]
    if np.abs(correlation - correlation.T).max() > _SLACK:
        raise ValueError("covariance is not symmetric; correct it")
    values, vectors = np.linalg.eigh(correlation)
    if values.min() < -_SLACK:
        raise ValueError(
            "covariance is not positive semidefinite, as its correlations are too strong; correct it"
        )
    return spread[:, None] * (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T
