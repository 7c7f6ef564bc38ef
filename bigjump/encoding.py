"""Telling which Unicode encoding a user's text file was saved in."""

import codecs

_BYTE_ORDER_MARKS = {  # UTF-32 first: its little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_HEAD_BYTES = 1000
_PIECE_BYTES = 2**20


def unicode_encoding(data: bytes) -> str | None:
    """The codec that reads these bytes and drops their byte order mark. None for a legacy code page."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:_HEAD_BYTES]
    even, odd = head[0::2], head[1::2]
    if _are_upper_bytes(even, beside=odd):
        return "utf-16-be"
    if _are_upper_bytes(odd, beside=even):
        return "utf-16-le"
    return "utf-8-sig" if _is_utf8(data) else None


def _are_upper_bytes(upper: bytes, beside: bytes) -> bool:
    """In UTF-16, an ASCII character's upper byte is 0. Specs and claims are mostly ASCII, or begin with it."""
    mostly_ascii = 2 * upper.count(0) > len(upper)
    begins_with_ascii = upper.startswith(b"\0\0") and 0 not in beside[:2]
    return mostly_ascii or begins_with_ascii


def _is_utf8(data: bytes) -> bool:
    """Piece by piece, so that a large file is never in memory twice."""
    pieces = (data[start : start + _PIECE_BYTES] for start in range(0, len(data), _PIECE_BYTES))
    try:
        for _ in codecs.iterdecode(pieces, "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True
