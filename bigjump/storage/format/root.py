"""The root of a store: what it is, its axes, its specs and its runs. Replacing it commits any growth."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bigjump.errors import InputError, RunError
from bigjump.storage.files import Files
from bigjump.storage.format import cells as cell_pages
from bigjump.storage.format import codec, layout, records
from bigjump.storage.format.layout import LABELS, ROOT, Axes

FORMAT = "bigjump"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Root:
    axes: Axes
    shard_size: int
    length: int  # of the replicate dimension
    seeds: list[int]
    specs: list[dict[str, Any]]
    runs: list[dict[str, Any]]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    def objects(self) -> dict[str, bytes]:
        """Every object that follows from the root, itself and its spare among them."""
        nodes = self._nodes()
        attributes = self._attributes()
        document = layout.group_metadata(attributes | {"checksum": _checksum(attributes)})
        document["consolidated_metadata"] = {"kind": "inline", "must_understand": False, "metadata": nodes}
        objects = {f"{name}/{ROOT}": layout.to_json(node) for name, node in nodes.items()}
        for name, labels in self._coordinates().items():
            objects |= _coordinate_chunks(name, labels)
        return objects | dict.fromkeys([layout.spare(ROOT), ROOT], layout.to_json(document))

    def _attributes(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            # JSON has no infinity, which labels the alpha of a process without heavy tails.
            "axes": [
                [name, [None if x == math.inf else x for x in axis]] for name, axis in self.axes.items()
            ],
            "shard_size": self.shard_size,
            "length": self.length,
            "seeds": self.seeds,
            "specs": self.specs,
            "runs": self.runs,
        }

    def _coordinates(self) -> Axes:
        return self.axes | {"field": records.FIELDS}

    def _nodes(self) -> dict[str, dict[str, Any]]:
        cells, ones = dict(zip(self.axes, self.shape, strict=True)), [1] * len(self.axes)
        shards = {"shard": -(-self.length // self.shard_size), "field": len(records.FIELDS)}
        array = layout.array_metadata
        nodes = {
            "samples": array(
                "float64",
                cells | {"replicate": self.length},
                [*ones, self.shard_size],
                "Independent replicates whose mean estimates the probability. NaN was not drawn.",
            ),
            "records": array(
                "float64",
                cells | shards,
                [*ones, records.PAGE, len(records.FIELDS)],
                "The count, moments and checksum of each finished shard of samples.",
            ),
            "cells": array("string", cells, cell_pages.page_shape(len(ones)), "What each cell is, as JSON."),
        }
        for name, labels in self._coordinates().items():
            nodes[name] = array(_dtype(name), {name: len(labels)}, [LABELS], "")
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
    return codec.checksum(json.dumps(attributes, sort_keys=True).encode())


def load_root(files: Files) -> Root | None:
    """The root, from its spare if need be, or None where no store was ever completed."""
    ours = False
    for key in (ROOT, layout.spare(ROOT)):
        data = files.read(key)
        document = layout.from_json(data)
        attributes = document.get("attributes") if isinstance(document, dict) else None
        if isinstance(attributes, dict) and attributes.get("format") == FORMAT:
            ours = True
            if root := _parse(attributes, files.name):
                return root
        elif data is not None and key != ROOT:
            ours = True
    if ours or (any(files.keys("records/c")) and any(files.keys(layout.PRIVATE))):
        raise RunError(f"the store {files.name} is damaged: {ROOT} and its spare are lost; restore a backup")
    return None


def _parse(attributes: dict[str, Any], name: str) -> Root | None:
    version = attributes.get("format_version")
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise InputError(
            f"the store {name} has format version {version}, which is newer than this bigjump reads "
            f"({FORMAT_VERSION}); upgrade bigjump"
        )
    fields = list(Root.__dataclass_fields__)
    own = {key: attributes.get(key) for key in ["format", "format_version", *fields]}
    if attributes.get("checksum") != _checksum(own):
        return None
    axes = {axis: tuple(math.inf if x is None else x for x in labels) for axis, labels in attributes["axes"]}
    return Root(**{key: attributes[key] for key in fields} | {"axes": axes})
