"""Runs of neighbouring pieces taken together, so that the search need not read a long list of sizes at every tilt."""

import numpy as np

from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.guided.kernels.chernoff import PIECES_PER_BLOCK
from bigjump.estimators.guided.kernels.measures import PIECE


def blocks_of(pieces: Records) -> Records:
    """Each full run of pieces as one piece, with their range, rate, mean and variance."""
    count = len(pieces) // PIECES_PER_BLOCK
    runs = pieces[: count * PIECES_PER_BLOCK].reshape(count, PIECES_PER_BLOCK)
    blocks = np.zeros(count, PIECE)
    blocks["low"], blocks["high"] = runs["low"].min(axis=1), runs["high"].max(axis=1)
    blocks["rate"] = runs["rate"].sum(axis=1)
    shares = runs["rate"] / blocks["rate"][:, None]
    blocks["mean"] = np.sum(shares * runs["mean"], axis=1)
    squares = runs["variance"] + (runs["mean"] - blocks["mean"][:, None]) ** 2
    blocks["variance"] = np.sum(shares * squares, axis=1)
    blocks["nodes"] = blocks["mean"][:, None]
    blocks["log_rate"] = np.log(blocks["rate"])
    return blocks
