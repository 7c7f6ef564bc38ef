"""Which of a table's columns hold the amounts and the dates."""

import re
from collections import Counter
from collections.abc import Iterator

from bigjump.errors import InputError
from bigjump.fitting.reading import names
from bigjump.fitting.reading.dates import is_date
from bigjump.fitting.reading.table import Column, Table


def named_column(table: Table, wanted: str) -> Column:
    """By its name, exactly or else in any letter case, or by its place counted from 1."""
    for same in (str.strip, names.folded):
        found = [column for column in table.columns if same(wanted) in filter(None, map(same, column.labels))]
        if len(found) > 1:
            places = " and ".join(str(column.place + 1) for column in found)
            raise InputError(
                f"{table.source.name} has {wanted!r} in columns {places}; give one of those numbers"
            )
        if found:
            return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(table.columns):
        return table.columns[int(wanted) - 1]
    raise InputError(f"{table.source.name} has no column {wanted!r}; its columns are {listed(table.columns)}")


def amount_candidates(table: Table) -> list[Column]:
    numbers = [column for column in table.columns if column.kind == "number"]
    if len(table.columns) == 1 and not (names.is_time(name := table.columns[0].name) or names.is_key(name)):
        return numbers
    return [column for column in numbers if not _is_time(column) and not _is_key(column)]


def amount_column(table: Table) -> Column:
    candidates = amount_candidates(table)
    likely = [column for column in candidates if names.is_amount(column.name)]
    # A column that is named as the amounts but holds none must not be passed over for some other number.
    unreadable = [c for c in table.columns if c.kind in ("text", "empty") and names.is_money(c.name)]
    if not likely and len(unreadable) == 1:
        return unreadable[0]
    if len(likely or candidates) == 1:
        return (likely or candidates)[0]
    if candidates:
        problem = f"has several columns that may be the amounts ({listed(candidates)})"
    else:
        problem = f"has no column that looks like amounts (its columns are {listed(table.columns)})"
    raise InputError(f"{table.source.name} {problem}; name one with --column")


def date_column(table: Table, amounts: Column) -> Column | None:
    """The date of the loss rather than of its report or payment, and a date rather than its year."""
    found = [column for column in table.columns if column is not amounts and _is_time(column)]
    found = [column for column in found if names.is_occurrence(column.name)] or found
    dates = [column for column in found if column.kind == "date"]
    if len(found) == 2 and len(dates) == 1:
        years = found[found[0] is dates[0]]
        if all(year[-2:] in date for year, date in zip(years.sample, dates[0].sample, strict=False)):
            return dates[0]
    if len(found) > 1:
        raise InputError(
            f"{table.source.name} has several columns of dates ({listed(found)}); name that of the losses with "
            "--date-column"
        )
    return found[0] if found else None


def signs_of_other_rows(table: Table, amounts: Column) -> Iterator[str]:
    """Warnings, if the leading rows look like payments on claims, or like groups of claims."""
    for column in table.columns:
        if column is amounts or not column.sample:
            continue
        if names.is_count(column.name) and max(column.whole_numbers, default=0) > 1:
            yield f"column {column.name!r} was not used: each row was taken as one claim of its amount"
        elif names.is_claim_reference(column.name):
            [(reference, times)] = Counter(column.sample).most_common(1)
            if times > 1:
                yield (
                    f"column {column.name!r} has {reference!r} in several rows, and each row was taken as a claim of "
                    "its own; if they are payments on one claim, add them up first, or the tail is too light"
                )


def listed(columns: list[Column]) -> str:
    return ", ".join(repr(column.name) if column.labels else column.name for column in columns)


def _is_time(column: Column) -> bool:
    if column.kind != "number" or names.is_money(column.name):
        is_reference = names.is_key(column.name) and not any(
            re.search(r"\d\W\d+\W\d", c) for c in column.sample
        )
        return column.kind == "date" and not is_reference  # as 2019-07 may be
    if names.is_time(column.name):
        return 2 * sum(map(is_date, column.sample)) > len(column.sample)
    if names.is_key(column.name) or names.is_amount(column.name):
        return False
    compact = all(len(cell) == 8 and cell.isdecimal() and is_date(cell) for cell in column.sample)  # 20240131
    return compact or (column.holds_years and not column.counts_rows)


def _is_key(column: Column) -> bool:
    unnamed_first = column.place == 0 and not column.labels and column.whole_numbers
    rising = unnamed_first and column.whole_numbers == sorted(set(column.whole_numbers))
    return (
        names.is_key(column.name) or bool(rising) or (column.counts_rows and not names.is_money(column.name))
    )
