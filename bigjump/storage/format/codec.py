"""The bytes of a chunk: Zarr's `bytes` or `vlen-utf8` codec, then `zstd`, then `crc32c`.

bigjump writes chunks itself, as Zarr's writer can neither sync one to disk nor stage it under another name.
"""

from typing import Any

import google_crc32c
import numpy as np
from numcodecs import VLenUTF8, Zstd

_ZSTD = Zstd(level=1)


class Corrupt(Exception):
    """A stored object that is not what was written. The text completes "it is ..."."""


def checksum(data: bytes, before: int = 0) -> int:
    """The CRC-32C of the bytes, following any whose checksum is `before`."""
    return google_crc32c.extend(before, data)


def codecs(dtype: str) -> list[dict[str, Any]]:
    """What `encode` does, in the words of an array's metadata."""
    numbers = {"name": "bytes", "configuration": {"endian": "little"}}
    return [
        {"name": "vlen-utf8", "configuration": {}} if dtype == "string" else numbers,
        {"name": "zstd", "configuration": {"level": _ZSTD.level, "checksum": False}},
        {"name": "crc32c"},
    ]


def encode(values: np.ndarray) -> bytes:
    raw = VLenUTF8().encode(values) if values.dtype == object else np.ascontiguousarray(values).view(np.uint8)
    packed = bytes(_ZSTD.encode(raw))
    return packed + checksum(packed).to_bytes(4, "little")


def is_intact(data: bytes) -> bool:
    return len(data) > 4 and checksum(data[:-4]) == int.from_bytes(data[-4:], "little")


def decode(data: bytes | None, dtype: np.dtype, length: int) -> np.ndarray:
    if data is None:
        raise Corrupt("missing")
    if not is_intact(data):
        raise Corrupt("torn or altered")
    try:
        raw = _ZSTD.decode(data[:-4])
        values = VLenUTF8().decode(raw) if dtype.hasobject else np.frombuffer(raw, dtype)
    except (RuntimeError, ValueError):
        raise Corrupt("not a chunk of this array") from None
    if len(values) != length:
        raise Corrupt("not a chunk of this array")
    return values
