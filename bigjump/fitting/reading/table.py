"""A table of claims as its leading rows show it."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from bigjump.fitting.reading.dates import YEARS, is_date
from bigjump.fitting.reading.names import Role, role_of
from bigjump.fitting.reading.source import Row, RowSource


@dataclass(frozen=True, eq=False)
class FileColumn:
    place: int
    labels: tuple[str, ...]  # what the header rows say of it; its name comes first
    kind: str  # "number", "date", "text" or "empty"
    sample: tuple[str, ...]  # its leading cells that are not empty

    @property
    def name(self) -> str:
        return self.labels[0] if self.labels else str(self.place + 1)

    @cached_property
    def role(self) -> Role:
        """What its name says, as far as its cells bear that out."""
        named = role_of(self.name)
        if self.kind == "date":
            is_reference = named == "label" and not any(re.search(r"\d\W\d+\W\d", c) for c in self.sample)
            return "label" if is_reference else "date"  # 2019-07 may be either
        if named == "date":
            mostly_dates = self.kind == "number" and 2 * sum(map(is_date, self.sample)) > len(self.sample)
            return "date" if mostly_dates else "unknown"
        if named in ("unknown", "claim") and self.is_index:
            return "label"
        if named in ("unknown", "cover") and set(self.whole_numbers) in ({0}, {0, 1}):  # yes or no
            return "label"
        if named == "unknown" and self.holds_years:
            return "date"
        return named

    @cached_property
    def whole_numbers(self) -> list[int]:
        """Empty unless all of the sample is."""
        whole = all(re.fullmatch(r"[0-9]{1,18}(\.0)?", cell) for cell in self.sample)
        return [int(cell.removesuffix(".0")) for cell in self.sample] if whole else []

    @property
    def counts_rows(self) -> bool:
        """It mostly rises by 1, as an index does, also one from which rows were filtered."""
        steps = [after - before for before, after in pairwise(self.whole_numbers)]
        return bool(steps) and min(steps) > 0 and 2 * steps.count(1) > len(steps)

    @property
    def holds_years(self) -> bool:
        """Years such as 2024, or dates such as 20240131."""
        cells = [cell.removesuffix(".0") for cell in self.sample]
        years = sum(len(cell) == 4 and cell.isdecimal() and int(cell) in YEARS for cell in cells)
        compact = all(len(cell) == 8 and cell.isdecimal() and is_date(cell) for cell in cells)
        return self.kind == "number" and (compact or 10 * years > 9 * len(cells))

    @property
    def is_index(self) -> bool:
        rising = bool(self.whole_numbers) and self.whole_numbers == sorted(set(self.whole_numbers))
        unnamed_first = self.place == 0 and not self.labels
        return self.counts_rows or (unnamed_first and rising)


@dataclass(frozen=True)
class FileTable:
    source: RowSource
    columns: list[FileColumn]
    first_row: int  # the number of the first claim's row
    skipped: list[Row]  # above it, besides the header
    named: int  # how many columns the header spans; 0 if there is none
