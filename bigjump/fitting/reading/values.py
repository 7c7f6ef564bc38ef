"""The numbers in the chosen columns, and which rows are claims."""

import math

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.fitting.reading.amounts import read_amounts
from bigjump.fitting.reading.cells import ChosenCells
from bigjump.fitting.reading.table import FileColumn
from bigjump.fitting.reading.totals import grand_totals, subtotals

SMALLEST, LARGEST = 1e-15, 1e18  # amounts in any unit of money, with room for a tail beyond them
_BLANK = ("", "-")
_NO_LIMIT = (*_BLANK, "na", "nan", "<na>", "none", "inf")  # as R and pandas write an empty cell, or infinity

Places = NDArray[np.intp]


def check_one_currency(cells: ChosenCells, column: FileColumn) -> None:
    for row, text in zip(cells.rows, cells.texts[column], strict=True):
        if column.sample and text.strip() not in ("", column.sample[0]):
            raise InputError(
                f"{cells.source}, row {row}: the currency is {text!r}, and above it is {column.sample[0]!r}; "
                "convert all amounts to one"
            )


def read_numbers(
    cells: ChosenCells, chosen: list[FileColumn], decimal: str | None, separator: str
) -> dict[FileColumn, Floats]:
    """Read together, since a file has one decimal mark and one currency."""
    texts = [text.strip() for column in chosen for text in cells.texts[column]]
    values = read_amounts(texts, decimal, separator, cells.where(*chosen))
    return dict(zip(chosen, values.reshape(len(chosen), -1), strict=True))


def _holds(cells: ChosenCells, column: FileColumn, words: tuple[str, ...]) -> NDArray[np.bool_]:
    return np.array([text.strip().lower() in words for text in cells.texts[column]])


def row_sums(
    cells: ChosenCells, parts: list[FileColumn], numbers: dict[FileColumn, Floats], notes: list[str]
) -> Floats:
    if len(parts) == 1:
        return numbers[parts[0]]
    total = np.zeros(len(cells.rows))
    for part in parts:
        blank = _holds(cells, part, _BLANK)
        if blank.any():
            notes.append(
                f"column {part.name!r} is empty in {cells.some(np.flatnonzero(blank))}, which counts as 0"
            )
        total += np.where(blank, 0.0, numbers[part])
    return total


def without_totals(
    cells: ChosenCells, parts: list[FileColumn], amounts: Floats, warnings: list[str]
) -> NDArray[np.bool_]:
    is_claim = np.ones(len(amounts), bool)
    for end in grand_totals(amounts):
        is_claim[end] = False
        warnings.append(f"{cells.where(*parts)(end)} is the total of the others, and was left out")
    totals = subtotals(amounts, is_claim, cells.totals)
    if totals:
        raise InputError(
            f"{cells.source} has a total among its claims, in {cells.some(totals)}; remove such rows"
        )
    return is_claim


def valid_places(
    cells: ChosenCells,
    is_claim: NDArray[np.bool_],
    checked: list[tuple[str, Floats, list[FileColumn]]],
    drop_invalid: bool,
    warnings: list[str],
) -> Places:
    """The claims whose numbers are all positive. `checked` has each number's name, values and columns."""
    is_valid, said = is_claim.copy(), []
    for name, values, origin in checked:
        faults = {
            "is missing or not a number": np.isnan(values),
            "is zero": values == 0,
            "is negative": values < 0,
            f"is not between {SMALLEST:g} and {LARGEST:g}": (values > LARGEST)
            | ((values > 0) & (values < SMALLEST)),
        }
        for fault, wrong in faults.items():
            places = np.flatnonzero(wrong & is_claim)
            if len(places):
                said.append(f"the {name} {fault} in {cells.some(places, *origin)}")
                is_valid[places] = False
    if said and not drop_invalid:
        fix = "Correct such rows, or leave them out with --drop-invalid"
        raise InputError(f"{cells.source}: {'; '.join(said)}. {fix}")
    if said:
        dropped = is_claim.sum() - is_valid.sum()
        warnings.append(f"{dropped:,} of the rows of {cells.source} were left out: {'; '.join(said)}")
    return np.flatnonzero(is_valid)


def policy_limits(
    cells: ChosenCells, column: FileColumn, limits: Floats, kept: Places, warnings: list[str]
) -> Floats:
    """Files write "no limit" in many ways, such as 0, -99 or a word. Those that may be slips get a warning."""
    is_limit = limits[kept] > 0
    odd = kept[~is_limit & ~_holds(cells, column, _NO_LIMIT)[kept]]
    if len(odd):
        warnings.append(
            f"column {column.name!r} has no positive number in {cells.some(odd, column)}, which was taken as no limit"
        )
    return np.where(is_limit, limits[kept], math.inf)
