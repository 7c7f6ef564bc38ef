"""A table of claims as its leading rows show it."""

import re
from dataclasses import dataclass
from itertools import pairwise

from bigjump.fitting.reading.dates import YEARS
from bigjump.fitting.reading.rows import Row, Source


@dataclass(frozen=True)
class Column:
    place: int
    labels: tuple[str, ...]  # what the header rows say of it; its name comes first
    kind: str  # "number", "date", "text" or "empty"
    sample: tuple[str, ...]  # its leading cells that are not empty

    @property
    def name(self) -> str:
        return self.labels[0] if self.labels else str(self.place + 1)

    @property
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
        return 10 * sum(cell.isdecimal() and int(cell[:9]) in YEARS for cell in self._bare) > 9 * len(
            self.sample
        )

    @property
    def _bare(self) -> list[str]:
        return [cell.removesuffix(".0") for cell in self.sample]


@dataclass(frozen=True)
class Table:
    source: Source
    columns: list[Column]
    first_row: int  # the number of the first claim's row
    skipped: list[Row]  # above it, besides the header
    named: int  # how many columns the header spans; 0 if there is none
