import json
import math
import pickle

import numpy as np
import pytest
from pydantic import ValidationError

from bigjump.levy.kinds.empirical import Empirical

LAW = Empirical(side="up", rate=8, sizes=[5, 1, 2, 2])


def test_the_tail_counts_the_sizes_from_x_on():
    np.testing.assert_array_equal(LAW.tail(np.array([0.5, 1, 1.5, 2, 5, 5.1])), [8, 8, 6, 6, 2, 0])
    np.testing.assert_array_equal(LAW.atoms(1, 5), [[1, 2], [2, 4]])
    assert (LAW.moment(1, 0, math.inf), LAW.moment(2, 2, 5), LAW.moment(1, 5, 2)) == (20, 16, 0)


def test_counts_stand_for_repeated_sizes_at_any_scale():
    sizes = np.geomspace(0.1, 10, 50)
    for unit in (1, 1e-300, 8e307):
        counted = Empirical(side="up", rate=8, sizes=[1, 2, 5], counts=[unit, 2 * unit, unit])
        np.testing.assert_allclose(counted.tail(sizes), LAW.tail(sizes), rtol=1e-15)


def test_it_is_the_same_after_pickling_and_as_text():
    copy = pickle.loads(pickle.dumps(LAW))
    assert copy == LAW and hash(copy) == hash(LAW)
    assert json.loads(LAW.canonical()) == ["empirical", {"side": "up", "rate": 8, "sizes": [5, 1, 2, 2]}]
    assert LAW.model_copy(update={"rate": 9.0}).canonical() != LAW.canonical()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"sizes": []}, "between 1 and"),
        ({"sizes": [1, 0]}, "greater than"),
        ({"sizes": [1, 2], "counts": [1]}, "one for each"),
        ({"sizes": [1, 2], "counts": [1, 0]}, "greater than 0"),
    ],
)
def test_faulty_columns_are_refused(columns, message):
    with pytest.raises(ValidationError, match=message):
        Empirical(side="up", rate=1, **columns)
