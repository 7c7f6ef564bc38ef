"""The replicates of an answer that is known."""

from bigjump.levy.base import Floats


def fill(model: float, streams: object, first: int, out: Floats) -> None:
    out[:] = model
