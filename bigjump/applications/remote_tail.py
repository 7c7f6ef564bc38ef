"""The remark that a fitted tail owes much of its mean to sizes that nobody has seen."""

import math
from collections.abc import Iterable

from bigjump.applications.claims import Claims
from bigjump.levy.kinds.formulas import GeneralisedPareto

_YEARS = 100  # longer than claims files go back
_SHARE = 0.25  # of the expected claims; a tail that doubles a file's observed claims has more than this
_LEAST_XI = 0.5  # a lighter tail has a variance, and a mean that a limit hardly changes


def remote_tail(lines: Iterable[Claims], expected_claims: float) -> tuple[str, ...]:
    remote = sum(_remote_claims(claims) for claims in lines)
    if remote <= _SHARE * expected_claims:
        return ()
    return (
        f"xi is so near 1 that over {_SHARE:.0%} of the expected claims lie beyond the size that is reached once in "
        f"{_YEARS} years; give that line of claims a `limit`, the most that one claim can cost",
    )


def _remote_claims(claims: Claims) -> float:
    """The expected yearly excess over the size that is reached once in `_YEARS`, for a tail without a limit."""
    tail = claims.sizes
    if not isinstance(tail, GeneralisedPareto) or claims.limit < math.inf or not _LEAST_XI < tail.xi < 1:
        return 0.0
    exceedances = max(tail.rate * _YEARS, 1.0)
    return tail.rate * tail.beta / (1 - tail.xi) * exceedances ** (tail.xi - 1)
