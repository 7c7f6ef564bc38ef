"""The `cells` array: for each cell that was asked for, what it is and how far it has got."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Any

import numpy as np

from bigjump.errors import RunError
from bigjump.storage.files import Files
from bigjump.storage.format import codec, layout
from bigjump.storage.format.layout import Index

Span = tuple[int, int, int]  # a seed, and a start and a stop among that seed's replicates


@dataclass(frozen=True)
class CellState:
    identity: str
    method: str
    stream_version: int
    exact_bound: bool
    # The seeds' replicates that lie end to end along the cell. Only the last has no stop.
    streams: tuple[tuple[int, int, int | None], ...]
    replicates: int  # asked for; with a precision, the ceiling
    precision: float | None
    stopped: str = ""  # or, once finished, "replicates", "precision", "ceiling" or "merged"
    complete: int = 0  # at least so many leading replicates have records: this is how their loss shows
    facts: dict[str, Any] = field(default_factory=dict)

    def spans(self, start: int, stop: int) -> tuple[Span, ...]:
        """Which seeds' replicates make up this range of the cell's."""
        found, offset = [], 0
        for seed, first, last in self.streams:
            end = stop if last is None else offset + last - first
            low, high = max(start, offset), min(stop, end)
            if low < high:
                found.append((seed, first + low - offset, first + high - offset))
            offset = end
        return tuple(found)


def page_shape(dimensions: int) -> Index:
    return (8, 16, *[1] * (dimensions - 3), 4)


def page_of(index: Index) -> Index:
    return tuple(place // size for place, size in zip(index, page_shape(len(index)), strict=True))


def all_pages(shape: Index) -> list[Index]:
    """Every one of these is stored, even if empty, so that a missing one is known to be lost."""
    return list(product(*(range(last + 1) for last in page_of(tuple(size - 1 for size in shape)))))


def encode_pages(pages: Iterable[Index], cells: Mapping[Index, CellState]) -> dict[str, bytes]:
    objects = {}
    for page in pages:
        texts = [
            json.dumps({"index": index} | vars(cells[index]), allow_nan=False) if index in cells else ""
            for index in _members(page)
        ]
        key = layout.chunk_key("cells", page)
        objects[key] = objects[layout.spare(key)] = codec.encode(np.array(texts, object))
    return objects


def load_cells(files: Files, shape: Index) -> tuple[dict[Index, CellState], dict[Index, str]]:
    """The entries in C order, and the key of any bad copy of each page."""
    pages, cells, bad = all_pages(shape), dict[Index, dict[str, Any]](), {}
    keys = [layout.chunk_key("cells", page) for page in pages]
    spares = [layout.spare(key) for key in keys]
    copies = zip(files.read_many(keys), files.read_many(spares), strict=True)
    for page, key, spare, both in zip(pages, keys, spares, copies, strict=True):
        first, second = (_decode_page(data, page) for data in both)
        if first is None and second is None:
            fix = "restore it from a backup"
            raise RunError(f"the store {files.name} is damaged: {key} and its spare are lost; {fix}")
        if first is None or second is None:
            bad[page] = key if first is None else spare
        cells |= first or second or {}
    inside = (index for index in sorted(cells) if all(map(int.__lt__, index, shape)))
    return {index: _entry(cells[index]) for index in inside}, bad


def _members(page: Index) -> Iterator[Index]:
    sizes = page_shape(len(page))
    return product(*(range(at * size, (at + 1) * size) for at, size in zip(page, sizes, strict=True)))


def _decode_page(data: Any, page: Index) -> dict[Index, dict[str, Any]] | None:
    try:
        texts: Sequence[str] = codec.decode(data, np.dtype(object), prod(page_shape(len(page)))).tolist()
        found = {index: json.loads(text) for index, text in zip(_members(page), texts, strict=True) if text}
    except (codec.Corrupt, ValueError):
        return None
    return found if all(tuple(fields["index"]) == index for index, fields in found.items()) else None


def _entry(fields: dict[str, Any]) -> CellState:
    known = {name: fields[name] for name in CellState.__dataclass_fields__}
    return CellState(**known | {"streams": tuple(map(tuple, fields["streams"]))})
