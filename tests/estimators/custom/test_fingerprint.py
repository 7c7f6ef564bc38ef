"""Which changes to an estimator's code are seen, and which are no changes."""

import itertools

import numpy as np
import pytest

from bigjump.estimators.custom.definition import find
from bigjump.estimators.custom.fingerprint import Fingerprint, fingerprint

SOURCE = '''
import dataclasses, functools
import numpy as np
from scipy import stats
import bigjump

SCALE, TABLE, OPTIONS, LAW = 2.0, np.arange(3.0), {"k": [1, 2]}, stats.pareto(2.5)
UNUSED, cache, calls = 1, {}, 0

@dataclasses.dataclass
class Shift:
    by: float
    def __call__(self, x):
        return x + self.by

@functools.cache
def helper(depth, step=1):
    return helper(depth - step) if depth > 0 else 0.5

def adder(amount):
    return lambda x: x + amount

shift, add, partly = Shift(1.0), adder(3), functools.partial(np.multiply, 4)

@bigjump.estimator("mine")
def mine(problem, rng, count, *, tilt=0.5):
    """Words."""
    global calls
    calls += 1
    cache[calls] = [SCALE * k for k in OPTIONS["k"] if k in {1, "a", "b"}]
    x = np.exp(rng.random(count))
    return partly(add(shift(x))) * helper(2) + TABLE[1] + LAW.sf(x) + 1e-9
'''
_FILES = itertools.count()


@pytest.fixture
def defined(tmp_path):
    def define(source, saved=True):
        file = tmp_path / f"module_{next(_FILES)}.py"
        if saved:
            file.write_text(source)
        exec(compile(source, str(file), "exec"), {"__name__": file.stem})
        return file

    return define


def taken():
    return fingerprint(find("mine"))


def elsewhere(found):
    """As another version of Python would have stored it."""
    return found._replace(python="cpython-3.0", bytecode="other")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1e-9", "2e-9"),
        ("np.exp", "np.log"),
        ("tilt=0.5", "tilt=0.6"),
        ("= 2.0, np", "= 2.5, np"),
        ("arange(3.0)", "arange(4.0)"),
        ("[1, 2]", "[1, 3]"),
        ("pareto(2.5)", "pareto(2.6)"),
        ("pareto(2.5)", "lomax(2.5)"),
        ("x + self.by", "x - self.by"),
        ("Shift(1.0)", "Shift(2.0)"),
        ("depth > 0", "depth >= 0"),
        ("step=1", "step=2"),
        ("adder(3)", "adder(4)"),
        ("np.multiply", "np.add"),
        ("k in {1,", "k not in {1,"),
    ],
)
def test_a_change_is_seen_in_any_version_of_python_and_without_source(defined, old, new):
    defined(SOURCE)
    before = taken()
    defined(SOURCE.replace(old, new))
    assert (taken().matches(before), taken().matches(elsewhere(before))) == (False, False)
    defined(SOURCE.replace(old, new), saved=False)
    assert taken().matches(before) is False


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("import bigjump", "import bigjump\n\n# A comment\n"),
        ('"""Words."""', "# No docstring"),
        ("def mine(problem, rng, count,", "def renamed(problem: object, rng, count: int,"),
        ("np.exp(rng.random(count))", "np.exp(\n        rng.random( count )\n    )"),
        ("= 1, {}, 0", "= 2, {}, 0"),
        ("import numpy as np", "np = __import__('numpy')"),  # as when a notebook has it in another cell
    ],
)
def test_what_changes_no_behaviour_is_passed_over(defined, old, new):
    defined(SOURCE)
    before = taken()
    defined(SOURCE.replace(old, new))
    assert taken().matches(before) and taken().matches(elsewhere(before))
    defined(SOURCE.replace(old, new), saved=False)
    assert (taken().matches(before), taken().matches(elsewhere(before))) == (True, None)


def test_its_own_caches_and_counters_are_no_changes_but_a_users_edit_is(defined):
    defined(SOURCE)
    before, function = taken(), find("mine").steps["draw"].function
    function(None, np.random.default_rng(0), 3)
    assert taken() == before == Fingerprint.parse(str(before))
    function.__globals__["OPTIONS"]["k"].append(3)
    assert taken().matches(before) is False


def test_a_file_that_was_edited_after_its_import_is_not_taken_for_the_code(defined):
    defined(SOURCE).write_text(SOURCE.replace("1e-9", "2e-9"))
    stale = taken()
    defined(SOURCE.replace("1e-9", "2e-9"))
    assert taken().matches(stale) is False


def test_the_syntax_is_hashed_alike_by_every_python(defined):
    """Stores keep this. If it changes, they take every user's estimator for changed."""
    defined(SOURCE)
    assert taken().syntax == "aff86add30221fac"
