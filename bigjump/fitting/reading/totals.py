"""Rows that add up others. Taken for claims, they would be the largest, and so would make the tail."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats

_TOLERANCE = 1e-4  # a total may add up amounts that were rounded afterwards
_LEAST_GROUP = 5  # rows on average: round amounts can add up by chance in shorter groups


def grand_totals(amounts: Floats) -> list[int]:
    """The places of the first and the last row, if they are the sum of the others, or of the others' subtotals."""
    if len(amounts) <= 2:
        return []
    terms, found = _finite(amounts), []
    for end in (len(terms) - 1, 0):
        others = np.delete(terms, end)
        total = others.sum()
        if total > 0 and (
            _equal(terms[end], total) or (_equal(2 * terms[end], total) and _group_sums(others))
        ):
            found.append(end)
    return found


def subtotals(amounts: Floats, is_claim: NDArray[np.bool_], labelled: list[int]) -> list[int]:
    """The places of rows that are the sums of their groups, or else of those that are `labelled` as totals."""
    places = np.flatnonzero(is_claim)
    found = _group_sums(_finite(amounts[places]))
    if found:
        return places[found].tolist()
    labelled = [place for place in labelled if is_claim[place]]
    # A sum is no less than its last term. Otherwise the word describes claims, as in a total loss.
    return [] if any(amounts[place] < amounts[place - 1] for place in labelled if place) else labelled


def _group_sums(terms: Floats) -> list[int]:
    """Empty unless all rows fall into groups that each end in their sum, or that each begin with it."""
    return _closing_sums(terms) or [len(terms) - 1 - place for place in reversed(_closing_sums(terms[::-1]))]


def _closing_sums(terms: Floats) -> list[int]:
    found: list[int] = []
    if not _equal(terms[1:], np.cumsum(terms[:-1])).any():  # not even a first group, so spare the loop
        return found
    total = 0.0
    for place, term in enumerate(terms.tolist()):
        if total > 0 and _equal(term, total):
            found.append(place)
            total = 0.0
        else:
            total += term
    return found if not total and _LEAST_GROUP * len(found) <= len(terms) else []


def _finite(amounts: Floats) -> Floats:
    return np.where(np.abs(amounts) < 1e100, amounts, 0.0)


def _equal(amount: Any, total: Any) -> Any:
    return abs(amount - total) <= _TOLERANCE * total
