"""Which of a table's columns are read, and what the others give reason to doubt.

A column is taken silently only if it has no rival. Any other column that could be the amount, or could change what
a row means, is named in a warning or a refusal, with the flag that settles it.
"""

import statistics
from collections import Counter
from collections.abc import Iterator

from bigjump.errors import InputError
from bigjump.fitting.reading import names
from bigjump.fitting.reading.table import FileColumn, FileTable

_NAME_IT = "name it with --column, or give that several times for a sum"
_USUAL_COUNT = 1000  # whole numbers under a name such as "claims" are amounts if most are above this


def find_column(table: FileTable, wanted: str) -> FileColumn | None:
    """By its name, exactly or else in any letter case."""
    for same in (str.strip, names.folded):
        found = [column for column in table.columns if same(wanted) in filter(None, map(same, column.labels))]
        if len(found) > 1:
            places = " and ".join(str(column.place + 1) for column in found)
            raise InputError(
                f"{table.source.name} has {wanted!r} in columns {places}; give one of those numbers"
            )
        if found:
            return found[0]
    return None


def named_column(table: FileTable, wanted: str) -> FileColumn:
    """By its name, or by its place counted from 1."""
    found = find_column(table, wanted)
    if found:
        return found
    if wanted.isdecimal() and 1 <= int(wanted) <= len(table.columns):
        return table.columns[int(wanted) - 1]
    raise InputError(f"{table.source.name} has no column {wanted!r}; its columns are {listed(table.columns)}")


def amount_column(table: FileTable, free: list[FileColumn], warnings: list[str]) -> FileColumn:
    """The only one of the `free` columns that can hold amounts, or else the only one that the names leave."""
    numbers = [column for column in free if column.kind == "number"]
    rivals = [column for column in numbers if column.role not in ("date", "label", "count")]
    if len(table.columns) == 1 and names.role_of(table.columns[0].name) in ("unknown", "claim"):
        rivals = numbers  # a bare list, even if its amounts look like years or an index
    named = [column for column in rivals if column.role in ("amount", "loss", "claim")]
    # A column that is named as the amounts but holds none must not be passed over for some other number.
    unreadable = [column for column in free if column.kind != "number" and column.role == "amount"]
    if not named and len(unreadable) == 1:
        return unreadable[0]
    choice = named or [column for column in rivals if column.role == "unknown"] or rivals
    if len(choice) > 1:
        raise InputError(
            f"{table.source.name} has several columns that may be the amount ({listed(rivals)}); {_NAME_IT}"
        )
    if not choice:
        raise InputError(
            f"{table.source.name} has no column that looks like amounts (its columns are {listed(table.columns)}); "
            f"{_NAME_IT}"
        )
    chosen = choice[0]
    others = [column for column in rivals if column is not chosen]
    if others:
        warnings.append(
            f"column {chosen.name!r} was taken as the amount, going by the names alone, and the numbers in "
            f"{listed(others)} were not used; to settle which is the amount, {_NAME_IT}"
        )
    elif chosen.role in ("cover", "rate") or _may_be_counts(chosen):
        warnings.append(
            f"column {chosen.name!r} was taken as the amount, which its name does not suggest, as no other can be; "
            "if that is right, confirm it with --column"
        )
    return chosen


def date_column(table: FileTable, free: list[FileColumn]) -> FileColumn | None:
    """The date of the loss rather than of its report or payment, and a date rather than its year."""
    found = [column for column in free if column.role == "date"]
    found = [column for column in found if names.is_occurrence(column.name)] or found
    if sorted(column.kind for column in found) == ["date", "number"]:
        dates, years = sorted(found, key=lambda column: column.kind)
        if all(year[-2:] in date for year, date in zip(years.sample, dates.sample, strict=False)):
            return dates
    if len(found) > 1:
        raise InputError(
            f"{table.source.name} has several columns of dates ({listed(found)}); name that of the losses with "
            "--date-column"
        )
    return found[0] if found else None


def doubts(unused: list[FileColumn], *, has_limit: bool, has_rate: bool) -> Iterator[str]:
    """A warning for each column that could change what a row means."""
    for column in unused:
        name, has_numbers = f"column {column.name!r}", column.kind == "number"
        if _may_be_counts(column):
            yield (
                f"{name} was not used, and may be a count: each row was taken as one claim of its amount. A tail "
                "cannot be fitted to sums or averages of claims; if the rows are those, get the single claims"
            )
        elif has_numbers and not has_rate and _may_be_rates(column):
            yield (
                f"{name} was not used: each row was taken as one claim that happened. If it is the yearly rate of "
                f"an event, as in an event loss table, give --rate-column {column.name!r}"
            )
        elif has_numbers and not has_limit and column.role == "cover" and names.is_limit(column.name):
            yield (
                f"{name} was not used: claims that were cut at a limit make the tail too light, unless you give "
                f"--limit {column.name!r}"
            )
        elif names.is_claim_reference(column.name) and len(set(column.sample)) < len(column.sample):
            [(reference, _)] = Counter(column.sample).most_common(1)
            yield (
                f"{name} has {reference!r} in several rows, and each row was taken as a claim of its own; if they "
                "are payments on one claim, add them up first, or the tail is too light"
            )


def listed(columns: list[FileColumn]) -> str:
    return ", ".join(repr(column.name) if column.labels else column.name for column in columns)


def _may_be_counts(column: FileColumn) -> bool:
    if max(column.whole_numbers, default=0) <= 1:
        return False
    if names.is_plural(column.name) and column.role != "count":
        return column.role != "label" and statistics.median(column.whole_numbers) < _USUAL_COUNT
    return column.role == "count"


def _may_be_rates(column: FileColumn) -> bool:
    return column.role == "rate" or (column.role == "count" and not column.whole_numbers)
