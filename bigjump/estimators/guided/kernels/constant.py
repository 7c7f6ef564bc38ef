"""The replicates of an answer that is known."""

from bigjump.arrays import Floats


def fill(model: float, streams: object, first: int, out: Floats) -> None:
    out[:] = model
