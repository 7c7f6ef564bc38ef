"""The root as JSON, exactly as `json.dumps` writes it, but without writing an unchanged spec again.

A spec may list tens of thousands of claims, and a search saves and checks the root several times in each round.
"""

import json
import pickle
from functools import lru_cache
from typing import Any


def document_text(document: dict[str, Any]) -> str:
    """Of the root's whole metadata."""
    others = {name: json.dumps(value) for name, value in document.items() if name != "attributes"}
    texts = others | {"attributes": attributes_text(document["attributes"], sort_keys=False)}
    return _object({name: texts[name] for name in document})


def attributes_text(attributes: dict[str, Any], sort_keys: bool) -> str:
    texts = {}
    for name in sorted(attributes) if sort_keys else attributes:
        value = attributes[name]
        if name == "specs" and isinstance(value, list):
            texts[name] = "[" + ", ".join(_spec_text(pickle.dumps(spec), sort_keys) for spec in value) + "]"
        else:
            texts[name] = json.dumps(value, sort_keys=sort_keys)
    return _object(texts)


def _object(texts: dict[str, str]) -> str:
    return "{" + ", ".join(f"{json.dumps(name)}: {text}" for name, text in texts.items()) + "}"


@lru_cache(maxsize=64)
def _spec_text(pickled: bytes, sort_keys: bool) -> str:
    """The key is a pickle of this process's own, since that takes numbers as they are, and JSON must spell them."""
    return json.dumps(pickle.loads(pickled), sort_keys=sort_keys)
