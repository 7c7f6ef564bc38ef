"""Which random numbers a cell's replicates come from: ranges of seeds' replicates, which lie end to end.

A block of a seed's replicates has the same random numbers under every stream version. So a cell never holds one
block under two versions, and its replicates stay independent.
"""

from collections.abc import Iterable
from typing import NamedTuple

BLOCK = 1024  # replicates to a substream

Span = tuple[int, int, int]  # a seed, and a start and a stop among that seed's replicates


class Stream(NamedTuple):
    """Replicates `start` up to `stop` of a seed, as one stream version draws them."""

    seed: int
    start: int
    stop: int | None  # None for a cell's last stream, which lies beyond all else that it holds of that seed
    version: int

    @property
    def span(self) -> Span:
        assert self.stop is not None
        return self.seed, self.start, self.stop

    @property
    def size(self) -> int:
        return self.span[2] - self.start


Streams = tuple[Stream, ...]


def between(streams: Streams, start: int, stop: int) -> Streams:
    """The parts of the streams that make up a cell's replicates `start` up to `stop`."""
    found, offset = [], 0
    for seed, first, last, version in streams:
        end = stop if last is None else offset + last - first
        low, high = max(start, offset), min(stop, end)
        if low < high:
            found.append(Stream(seed, first + low - offset, first + high - offset, version))
        offset = end
    return tuple(found)


def joined(streams: Iterable[Stream]) -> Streams:
    """The same replicates in as few streams as can be."""
    found: list[Stream] = []
    for stream in streams:
        last = found[-1] if found else None
        if last and (last.seed, last.stop, last.version) == (stream.seed, stream.start, stream.version):
            found[-1] = last._replace(stop=stream.stop)
        elif stream.start != stream.stop:
            found.append(stream)
    return tuple(found)


def renewed(streams: Streams, start: int, stop: int, used: int, version: int) -> Streams:
    """Give the replicates `start` up to `stop`, and all from `used` on, to `version` and to blocks not yet used."""
    seed, kept = streams[-1].seed, between(streams, 0, used)
    highest = max((part.span[2] for part in kept if part.seed == seed), default=streams[-1].start)
    fresh = -(-highest // BLOCK) * BLOCK
    beyond = fresh + stop - start
    return joined(
        [
            *between(streams, 0, start),
            Stream(seed, fresh, beyond, version),
            *between(streams, stop, used),
            Stream(seed, beyond, None, version),
        ]
    )


def under(streams: Streams, version: int) -> Streams:
    """The same random numbers, all under one version."""
    return joined(stream._replace(version=version) for stream in streams)
