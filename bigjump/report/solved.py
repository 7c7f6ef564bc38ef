"""The answers that `solve` leaves in its store, for the summary and the report."""

import json
import zlib
from typing import Any, NamedTuple

from bigjump.report.page import markup
from bigjump.report.rows import Sheet
from bigjump.report.tables import formats
from bigjump.storage.files import Location, locate
from bigjump.storage.metadata import load_root

ATTRIBUTE = "solved"


class Solved(NamedTuple):
    """The answers for one target, as they are shown."""

    sheet: Sheet
    notes: list[str]
    doubted: list[bool]  # for each row

    def text(self, format: str = "table") -> str:
        text = formats.write(format, [self.sheet], self.notes)
        return f"{self.sheet.title}\n{text}" if format == "table" else text


def as_attribute(answers: list[Solved]) -> dict[str, Any]:
    """The root's own checksum does not cover it."""
    tables = [each.sheet._asdict() | {"notes": each.notes, "doubted": each.doubted} for each in answers]
    return {"tables": tables, "checksum": _checksum(tables)}


def kept(store: Location) -> list[Solved]:
    """Oldest first. An attribute that was altered counts as none, and the next solve writes it anew."""
    files = locate(store)
    root = load_root(files) or load_root(files.as_pack() or files)
    held = root.user_attributes[""].get(ATTRIBUTE) if root else None
    if not isinstance(held, dict) or held.get("checksum") != _checksum(held.get("tables")):
        return []
    return [
        Solved(Sheet(*(table[name] for name in Sheet._fields)), table["notes"], table["doubted"])
        for table in held["tables"]
    ]


def _checksum(tables: Any) -> int:
    return zlib.crc32(json.dumps(tables, sort_keys=True).encode())


def as_markup(answers: list[Solved]) -> str:
    """The latest comes first, and heads the page."""
    return "".join(
        markup.tag("h2" if place else "h1", each.sheet.title)
        + markup.table(each.sheet, each.doubted)
        + markup.items(each.notes)
        for place, each in enumerate(reversed(answers))
    )
