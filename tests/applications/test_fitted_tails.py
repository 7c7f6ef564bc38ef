"""What a book makes of the lines that `fit` writes."""

import pytest

from bigjump import InputError
from bigjump.spec import load_spec

TAIL = {"kind": "genpareto", "rate": 10, "threshold": 10, "xi": 0.4, "beta": 7}


def book(*claims, **further):
    return load_spec(
        {"insurer": {"capital": 100, "horizon": 1, "loading": 0.1, "claims": list(claims)} | further}
    )


def test_lines_that_share_a_number_share_its_draws():
    uncertainty = {"keys": ["xi"], "covariance": [[0.001]], "draws": 3}
    cells = book(TAIL | {"limit": 50}, TAIL, uncertainty=uncertainty).cells
    drawn = [{line.sizes.xi for line in cell.wording.book.claims} for cell in cells]
    assert [len(values) for values in drawn] == [1] * 4 and len(set.union(*drawn)) == 4
    with pytest.raises(InputError, match="does not name one number"):
        book(TAIL | {"xi": 0.3}, TAIL, uncertainty=uncertainty)


@pytest.mark.parametrize(
    ("changes", "remarked"), [({"xi": 0.95}, True), ({"xi": 0.95, "limit": 1e4}, False), ({"xi": 0.6}, False)]
)
def test_a_limit_is_suggested_for_a_tail_near_one(changes, remarked):
    assert ("give that line of claims a `limit`" in book(TAIL | changes).description()[-1]) == remarked
