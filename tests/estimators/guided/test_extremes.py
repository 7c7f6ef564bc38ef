"""Through `bigjump.run`, so that each answer is also trusted. benchmarks/accuracy.py runs 2,000 of the random ones."""

import pytest

from tests.support.extremes import extreme
from tests.support.hard import SLOW, WRONG
from tests.support.sampling import answer, assert_trusted


@pytest.mark.parametrize("name", WRONG | SLOW)
def test_hard_cases(name):
    spec, truth, accuracy = (WRONG | SLOW)[name]
    assert_trusted(answer(spec, precision=0.02), truth, 0.02, accuracy)


@pytest.mark.parametrize("seed", range(40))
def test_random_specs_over_many_orders_of_magnitude(seed):
    _, spec, truth = extreme(seed)
    assert_trusted(answer(spec, precision=0.03), truth, 0.03, 1e-7)
