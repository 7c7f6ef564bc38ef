"""Numbers as they stand in a sentence, on the page or in a figure's caption."""

import math

from bigjump.report.results import Results
from bigjump.report.rows import Row

_PLAIN = 1e-3  # the least answer that is written without an exponent
_TIMES = "\N{NO-BREAK SPACE}\N{MULTIPLICATION SIGN}\N{NO-BREAK SPACE}"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def estimate(results: Results, row: Row) -> str:
    """One cell's estimate, or its upper bound if it has no hits."""
    if abs(row["mean"]) > 0:
        return amount(results, row["mean"], warranted_digits(row))
    return results.estimate(row)


def warranted_digits(row: Row) -> int:
    """As many as the cell's standard error warrants."""
    share = row["std_error"] / abs(row["mean"]) if abs(row["mean"]) > 0 else math.nan
    return min(max(math.ceil(-math.log10(share)) + 1, 2), 6) if share > 0 else 5


def amount(results: Results, value: float, digits: int = 3) -> str:
    """A value of the estimated quantity: plain, or with its exponent raised."""
    if value == 1:
        return "1"
    text = f"{value:#.{digits}g}" if _PLAIN <= value < 1 else results.amount(value, digits)
    figures, _, exponent = text.partition("e")
    return f"{figures}{_TIMES}10{str(int(exponent)).translate(_RAISED)}" if exponent else text
