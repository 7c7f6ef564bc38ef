"""The `cells` array: for each cell that was asked for, what it is and how far it has got."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import product
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bigjump.storage.format import codec, layout
from bigjump.storage.format.layout import Index
from bigjump.storage.format.streams import Span, Stream, Streams, between

StoredFacts = dict[str, Any]  # the fields of a sampler's `Facts`, as far as its release had them

_CELLS_IN_A_PAGE = 512
_ROOM_TO_GROW = 16  # values that a swept key is expected to reach, however few it begins with


@dataclass(frozen=True)
class CellState:
    """A cell's object. docs/store.md describes each field."""

    identity: str
    method: str
    stream_version: int  # the newest that has drawn any of it
    exact_bound: bool
    streams: Streams
    replicates: int  # asked for; with a precision, the ceiling
    precision: float | None
    stopped: str = ""  # or, once finished, "replicates", "precision", "ceiling" or "merged"
    complete: int = 0  # at least so many leading replicates have records: this is how their loss shows
    facts: StoredFacts = field(default_factory=dict)  # of `stream_version`; empty until something is drawn
    earlier_facts: dict[int, StoredFacts] = field(default_factory=dict)
    # Of the `complete` replicates: in full shards, and in the last.
    chunk_bytes: tuple[int, int] | None = None
    key: int = 0  # ties its records to it, and stays as it is when the streams change
    marks: tuple[str, ...] = ()  # of every replicate; settled when the first is drawn

    @property
    def facts_by_version(self) -> dict[int, StoredFacts]:
        return self.earlier_facts | ({self.stream_version: self.facts} if self.facts else {})

    def spans(self, start: int, stop: int) -> tuple[Span, ...]:
        """Which seeds' replicates make up this range of the cell's."""
        return tuple(part.span for part in between(self.streams, start, stop))

    def replicates_by_version(self, counts: ArrayLike, shard_size: int) -> dict[int, int]:
        """How many replicates each stream version drew, if shard k gives its first `counts[k]`."""
        sizes, found, offset = np.asarray(counts, np.int64), Counter[int](), 0
        starts = shard_size * np.arange(len(sizes))
        for part in between(self.streams, 0, shard_size * len(sizes)):
            inside = np.minimum(starts + sizes, offset + part.size) - np.maximum(starts, offset)
            found[part.version] += int(inside[inside > 0].sum())
            offset += part.size
        return {version: found[version] for version in sorted(found) if found[version]}

    def largest_fact(self, name: str) -> float:
        """Over the versions that drew its samples; 0 if none has it."""
        return float(max((facts.get(name, 0.0) for facts in self.facts_by_version.values()), default=0.0))

    def with_facts(self, version: int, facts: StoredFacts) -> "CellState":
        """What a version's first run said stands."""
        known = {version: facts} | self.facts_by_version
        newest = max(known)
        return replace(self, stream_version=newest, facts=known.pop(newest), earlier_facts=known)

    def keyed(self) -> "CellState":
        """With the key of a cell that begins like this."""
        numbers = (number for stream in self.streams for number in stream[:3] if number is not None)
        words = " ".join(map(str, [self.identity, self.stream_version, *numbers]))
        return replace(self, key=codec.checksum(words.encode()))

    @cached_property
    def _members(self) -> str:
        """Its JSON without the opening brace. A page is rewritten often, and few of its cells have changed."""
        own = dict(vars(self))
        own["streams"] = [stream[:3] for stream in self.streams]
        own["versions"] = [stream.version for stream in self.streams]
        if not self.marks:
            del own["marks"]
        return json.dumps(own, allow_nan=False)[1:]


def chunk_bytes(sizes: np.ndarray, complete: int, shard_size: int) -> tuple[int, int]:
    """A cell's `chunk_bytes`, from the size of each of its chunks."""
    full, rest = divmod(complete, shard_size)
    return int(sizes[:full].sum()), int(sizes[full]) if rest else 0


def parse_cell(found: dict[str, Any]) -> CellState:
    """An object of format 1 has one version, and lacks the fields that came later."""
    own = {name: found[name] for name in CellState.__dataclass_fields__ if name in found}
    versions = found.get("versions") or [found["stream_version"]] * len(found["streams"])
    own["streams"] = tuple(map(Stream, *zip(*found["streams"], strict=True), versions))
    own["earlier_facts"] = {int(version): facts for version, facts in own.get("earlier_facts", {}).items()}
    own["chunk_bytes"] = own.get("chunk_bytes") and tuple(own["chunk_bytes"])
    own["marks"] = tuple(own.get("marks", ()))
    return CellState(**own) if "key" in own else CellState(**own).keyed()


def format_1_page(dimensions: int) -> Index:
    return (8, 16, *[1] * (dimensions - 3), 4)


def page_for(shape: Index) -> Index:
    """The shape of a new store's pages: longest along the axes that are, or may grow, longest."""
    alpha, n, *swept, algorithms = shape
    expected, page = [alpha, n, *(max(size, _ROOM_TO_GROW) for size in swept), algorithms], [1] * len(shape)
    while prod(page) < _CELLS_IN_A_PAGE:
        page[max(range(len(page)), key=lambda axis: expected[axis] / page[axis])] *= 2
    return tuple(page)


@dataclass(frozen=True)
class Pages:
    """The chunks of the array, which hold many cells each."""

    shape: Index

    def of(self, index: Index) -> Index:
        return tuple(place // size for place, size in zip(index, self.shape, strict=True))

    def covering(self, shape: Index) -> list[Index]:
        """Every one of these is stored, even if empty, so that a missing one is known to be lost."""
        return list(product(*(range(last + 1) for last in self.of(tuple(size - 1 for size in shape)))))

    def encode(self, pages: Iterable[Index], cells: Mapping[Index, CellState]) -> dict[str, bytes]:
        objects = {}
        for page in pages:
            texts = [
                f'{{"index": {list(index)}, {cells[index]._members}' if index in cells else ""
                for index in self._indices(page)
            ]
            key = layout.chunk_key("cells", page)
            data = codec.encode(np.array(texts, object)) if any(texts) else _empty(len(texts))
            objects[key] = objects[layout.spare(key)] = data
        return objects

    def decode(self, data: bytes | None, page: Index) -> dict[Index, dict[str, Any]] | None:
        """The objects in a page, or None if it is damaged or misplaced."""
        if data == _empty(prod(self.shape)):
            return {}
        try:
            texts = zip(
                self._indices(page), codec.decode(data, np.dtype(object), prod(self.shape)), strict=True
            )
            found = {index: json.loads(text) for index, text in texts if text}
        except (codec.Corrupt, ValueError):
            return None
        return found if all(tuple(cell["index"]) == index for index, cell in found.items()) else None

    def _indices(self, page: Index) -> Iterable[Index]:
        return product(
            *(range(at * size, (at + 1) * size) for at, size in zip(page, self.shape, strict=True))
        )


@lru_cache(maxsize=4)
def _empty(size: int) -> bytes:
    return codec.encode(np.full(size, "", object))
