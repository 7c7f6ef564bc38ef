"""The root of a store: what it is, its axes, its specs and its runs. Replacing it commits any growth."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bigjump.errors import InputError
from bigjump.storage.format import codec, layout, records
from bigjump.storage.format.cells import Pages, format_1_page
from bigjump.storage.format.layout import LABELS, ROOT, Axes
from bigjump.storage.format.root_text import attributes_text, document_text

FORMAT = "bigjump"
FORMAT_VERSION = 3  # the newest. A store without marks stays at 2, which older releases read too

_FORMAT_1 = ("format", "format_version", "axes", "shard_size", "length", "seeds", "specs", "runs")
_FORMAT_2 = (*_FORMAT_1, "page_shape", "merging")
_OWN = {1: _FORMAT_1, 2: _FORMAT_2, 3: (*_FORMAT_2, "marks")}  # the attributes that the checksum covers
# What decides the values that a Zarr reader gets. Other tools may add to a node's metadata, or reorder it.
_DECISIVE = (
    *("zarr_format", "node_type", "shape", "data_type", "chunk_grid"),
    *("chunk_key_encoding", "fill_value", "codecs", "dimension_names"),
)


@dataclass(frozen=True)
class Root:
    axes: Axes
    shard_size: int
    length: int  # of the replicate dimension
    seeds: list[int]
    specs: list[dict[str, Any]]
    runs: list[dict[str, Any]]
    pages: Pages  # of the `cells` array
    merging: str = ""  # while a merge is filling the store, a hash of what that merge is to give
    format_version: int = 2
    marks: tuple[str, ...] = ()  # that any cell has. Each is an array
    # Attributes that users have set, by the array's name; "" is the root itself.
    user_attributes: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    def migrated(self) -> "Root":
        """In the format in which it is written. No other object has to change for that."""
        return replace(self, format_version=3 if self.marks else 2)

    def with_marks(self, marks: Iterable[str]) -> "Root":
        known = tuple(dict.fromkeys([*self.marks, *marks]))
        return self if known == self.marks else replace(self, marks=known).migrated()

    def objects(self) -> dict[str, bytes]:
        """Every object that follows from the root, itself and its spare among them."""
        nodes = self._nodes()
        attributes = self._attributes()
        attributes["checksum"] = _checksum(attributes)
        document = layout.group_metadata(attributes | self._users_own(attributes))
        document["consolidated_metadata"] = {"kind": "inline", "must_understand": False, "metadata": nodes}
        objects = {f"{name}/{ROOT}": layout.to_json(node) for name, node in nodes.items()}
        for name, labels in self._coordinates().items():
            objects |= _coordinate_chunks(name, labels)
        return objects | dict.fromkeys([layout.spare(ROOT), ROOT], document_text(document).encode())

    def _users_own(self, ours: dict[str, Any]) -> dict[str, Any]:
        """A user's attribute gives way if a later format has taken its name."""
        return {name: value for name, value in self.user_attributes.get("", {}).items() if name not in ours}

    def _attributes(self) -> dict[str, Any]:
        attributes = {
            "format": FORMAT,
            "format_version": self.format_version,
            # JSON has no infinity, which labels the alpha of a process without heavy tails.
            "axes": [
                [name, [None if x == math.inf else x for x in axis]] for name, axis in self.axes.items()
            ],
            "shard_size": self.shard_size,
            "length": self.length,
            "seeds": self.seeds,
            "specs": self.specs,
            "runs": self.runs,
            "page_shape": self.pages.shape,
            "merging": self.merging,
            "marks": list(self.marks),
        }
        return {name: attributes[name] for name in _OWN[self.format_version]}

    def _coordinates(self) -> Axes:
        return self.axes | {"field": records.FIELDS}

    def _nodes(self) -> dict[str, dict[str, Any]]:
        cells, ones = dict(zip(self.axes, self.shape, strict=True)), [1] * len(self.axes)
        shards = {"shard": -(-self.length // self.shard_size), "field": len(records.FIELDS)}
        array = layout.array_metadata
        estimated = "probability" if self.format_version == 1 else "probability or price"
        nodes = {
            "samples": array(
                "float64",
                cells | {"replicate": self.length},
                [*ones, self.shard_size],
                f"Independent replicates whose mean estimates the {estimated}. NaN was not drawn.",
            ),
            "records": array(
                "float64",
                cells | shards,
                [*ones, records.PAGE, len(records.FIELDS)],
                "The count, moments and checksum of each finished shard of samples.",
            ),
            "cells": array("string", cells, self.pages.shape, "What each cell is, as JSON."),
        }
        for name in self.marks:
            nodes[name] = array(
                "float64",
                cells | {"replicate": self.length},
                [*ones, self.shard_size],
                "A mark: a number that goes with each of the samples.",
            )
        for name, labels in self._coordinates().items():
            nodes[name] = array(_dtype(name), {name: len(labels)}, [LABELS], "")
        for name, node in nodes.items():
            node["attributes"] |= self.user_attributes.get(name, {})
        empty = {"kind": "inline", "must_understand": False, "metadata": {}}
        return nodes | {layout.PRIVATE: layout.group_metadata({}) | {"consolidated_metadata": empty}}


def _dtype(axis: str) -> str:
    return {"n": "int64", "algorithm": "string", "field": "string"}.get(axis, "float64")


def label_dtype(axis: str) -> np.dtype:
    return np.dtype({"int64": "<i8", "float64": "<f8", "string": "O"}[_dtype(axis)])


def _coordinate_chunks(name: str, labels: tuple[Any, ...]) -> dict[str, bytes]:
    dtype, fill = label_dtype(name), {"int64": 0, "float64": math.nan, "string": ""}[_dtype(name)]
    padded = np.array([*labels, *[fill] * (-len(labels) % LABELS)], dtype).reshape(-1, LABELS)
    return {layout.chunk_key(name, [place]): codec.encode(part) for place, part in enumerate(padded)}


def _checksum(attributes: dict[str, Any]) -> int:
    return codec.checksum(attributes_text(attributes, sort_keys=True).encode())


def parse_root(attributes: dict[str, Any], name: str) -> Root | None:
    """The root of the store `name`, or None if its attributes are damaged."""
    version = attributes.get("format_version")
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise InputError(
            f"the store {name} has format version {version}, which is newer than this bigjump reads "
            f"({FORMAT_VERSION}); upgrade bigjump"
        )
    if not isinstance(version, int) or version not in _OWN:
        return None
    own = {key: attributes.get(key) for key in _OWN[version]}
    if attributes.get("checksum") != _checksum(own):
        return None
    axes = {axis: tuple(math.inf if x is None else x for x in labels) for axis, labels in attributes["axes"]}
    ours = {*own, *_FORMAT_2, "checksum"}
    users = {key: value for key, value in attributes.items() if key not in ours}
    return Root(
        axes,
        **{key: attributes[key] for key in ("shard_size", "length", "seeds", "specs", "runs")},
        pages=Pages(tuple(own.get("page_shape") or format_1_page(len(axes)))),
        merging=own.get("merging") or "",
        format_version=version,
        marks=tuple(own.get("marks") or ()),
        user_attributes={"": users},
    )


def serves(found: bytes | None, wanted: bytes, any_shape: bool = False) -> bool:
    """Whether stored metadata tells a reader what the wanted does, whatever attributes a user has added."""
    if found == wanted:
        return True
    ours = layout.from_json(wanted)
    return isinstance(ours, dict) and _says(layout.from_json(found), ours, any_shape)


def _says(found: Any, wanted: dict[str, Any], any_shape: bool) -> bool:
    if not isinstance(found, dict):
        return False
    attributes, ours = found.get("attributes", {}), wanted["attributes"]
    if not isinstance(attributes, dict):
        return False
    if any(found.get(key) != wanted.get(key) for key in _DECISIVE if not (any_shape and key == "shape")):
        return False
    if "checksum" not in ours:
        return True
    if any(attributes.get(key) != ours[key] for key in (*_OWN[ours["format_version"]], "checksum")):
        return False
    copies = found.get("consolidated_metadata")
    if copies is None:
        return True  # a reader then goes to the arrays' own
    nodes = wanted["consolidated_metadata"]["metadata"]
    copies = copies.get("metadata") if isinstance(copies, dict) else None
    return isinstance(copies, dict) and all(_says(copies.get(name), nodes[name], any_shape) for name in nodes)
