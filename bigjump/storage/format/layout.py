"""The keys of a store's objects, and the Zarr metadata of its arrays. docs/store.md is the specification."""

import json
from collections.abc import Sequence
from typing import Any

from bigjump.storage.format.codec import codecs

Index = tuple[int, ...]  # a cell's place on the store's axes
Point = tuple[Any, ...]  # a cell's value on each axis
Axes = dict[str, tuple[Any, ...]]

ROOT = "zarr.json"
PRIVATE = "_bigjump"  # a group without arrays, so that Zarr readers pass over what it holds
CLAIMS = f"{PRIVATE}/claims"
WORK = f"{PRIVATE}/work"
DAMAGED = f"{PRIVATE}/damaged.json"
REFUTED = f"{PRIVATE}/refuted.json"
LABELS = 1024  # in a chunk of a coordinate


def spare(key: str) -> str:
    """Where the second copy is kept of an object that could not be computed again."""
    return f"{PRIVATE}/spare/{'root' if key == ROOT else key.replace('/', '.')}"


def chunk_key(array: str, position: Sequence[int]) -> str:
    return "/".join([array, "c", *map(str, position)])


def samples_key(index: Index, shard: int) -> str:
    return chunk_key("samples", (*index, shard))


def shard_keys(index: Index, shard: int, marks: Sequence[str]) -> list[str]:
    """The chunks that make up a shard: its samples, and then each of its cell's marks."""
    return [chunk_key(array, (*index, shard)) for array in ("samples", *marks)]


def records_key(index: Index, page: int) -> str:
    return chunk_key("records", (*index, page, 0))


def array_metadata(dtype: str, sizes: dict[str, int], chunks: Sequence[int], about: str) -> dict[str, Any]:
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(sizes.values()),
        "data_type": dtype,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunks)}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": {"float64": "NaN", "int64": 0, "string": ""}[dtype],
        "codecs": codecs(dtype),
        "attributes": {"description": about} if about else {},
        "dimension_names": list(sizes),
    }


def group_metadata(attributes: dict[str, Any]) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": attributes}


def to_json(document: Any) -> bytes:
    return json.dumps(document).encode()


def from_json(data: bytes | None) -> Any:
    """A JSON document, or None if the bytes are missing or hold none."""
    try:
        return json.loads(data or b"")
    except (ValueError, RecursionError):
        return None
