"""A long list of sizes is integrated block by block, as accurately as the bounds need."""

import numba
import numpy as np
import pytest
from scipy.special import logsumexp

from bigjump.estimators.guided.blocks import blocks_of
from bigjump.estimators.guided.kernels.chernoff import _class_integrals
from bigjump.estimators.guided.kernels.measures import PIECE


@numba.njit
def integrals(pieces, blocks, first, stop, tilt):
    return _class_integrals(pieces, blocks, first, stop, tilt, 10.0)


@pytest.mark.parametrize("tilt", [-1e4, -30.0, -0.4, 0.002, 0.05, 0.4, 2.0, 100.0])
def test_blocks_give_the_sum_over_the_atoms(tilt):
    rng, pieces = np.random.default_rng(0), np.zeros(5000, PIECE)
    sizes, rates = np.sort(1 + rng.pareto(1.8, len(pieces))), rng.exponential(size=len(pieces))
    pieces["low"] = pieces["high"] = pieces["mean"] = sizes
    pieces["rate"], pieces["log_rate"], pieces["nodes"] = rates, np.log(rates), sizes[:, None]
    first, stop = 7, 4990  # both within a block

    log_total, log_error, curvature = integrals(pieces, blocks_of(pieces), first, stop, tilt)

    lifts, rates = tilt * sizes[first:stop], rates[first:stop]
    compensated = np.where(np.abs(lifts) > 1, 0.0, lifts)
    assert log_total == pytest.approx(logsumexp(lifts, b=rates), rel=0, abs=1e-7)
    if lifts.max() < 700:  # or it overflows
        assert curvature == pytest.approx(np.sum(rates * (np.expm1(lifts) - compensated)), rel=1e-6, abs=0)
    assert log_error < log_total + np.log(1e-7)
