"""A quick run of the relations. `python -m benchmarks.relations` is the long one."""

import itertools
import math
from contextlib import suppress

import pytest

from tests.relations.cases import case_of
from tests.relations.pairs import REPLICATES, Shown, TooSlowError, claims_of, judge, through_run
from tests.relations.relations import RELATIONS, Claim
from tests.relations.shortcut import directly

PAIRS = 12  # for each relation


@pytest.mark.parametrize("name", RELATIONS)
def test_relation(name):
    claims = ((seed, claim) for seed in itertools.count() for _, claim in claims_of(seed, [name]))
    pairs = [judge(seed, name, claim, directly) for seed, claim in itertools.islice(claims, PAIRS)]
    assert not [str(pair) for pair in pairs if pair.fails]
    assert sum(pair.verdict == "agrees" for pair in pairs) >= PAIRS / 2, "too few pairs were compared"


@pytest.mark.filterwarnings("ignore::bigjump.BigjumpWarning")
def test_the_shortcut_shows_what_a_run_shows():
    tiny = {"process": {"sigma": 1.0}, "event": {"kind": "ruin", "a": 100.0}}
    certain = {"process": {"sigma": 1.0}, "event": {"kind": "ruin", "a": 1.0, "horizon": math.inf}}
    through_run(case_of(0).spec, 1, 1)  # so that compiling is not held against the shortcut
    compared = 0
    for spec in [tiny, certain, *(case_of(seed).spec for seed in range(8))]:
        with suppress(TooSlowError):
            quick, full = (show(spec, 1, REPLICATES) for show in (directly, through_run))
            assert quick == pytest.approx(full, rel=1e-9, abs=0, nan_ok=True)
            compared += 1
    assert compared >= 8


def stated(spec, seed, replicates):
    """A stand-in for the product: the spec is its own answer, and the error falls with the replicates."""
    error = 0.01 * spec["mean"] * math.sqrt(REPLICATES / replicates)
    return Shown(spec["mean"], error, 0.0, spec.get("trusted", True))


@pytest.mark.parametrize(
    ("changed", "terms", "verdict"),
    [
        ({"mean": 1.02e-200}, {}, "agrees"),
        ({"mean": 1.05e-200}, {}, "disagrees"),  # on the second look
        ({"mean": 0.0}, {}, "disagrees"),
        ({"mean": 0.5e-200}, {"factor": 0.5}, "agrees"),
        ({"mean": 2e-200}, {"at_least": True}, "agrees"),
        ({"mean": 0.9e-200}, {"at_least": True}, "disagrees"),
        ({"mean": 2e-200}, {"slack": 1e-100}, "vague"),
        ({"mean": 2e-200, "trusted": False}, {}, "untrusted"),
        ({}, {}, "crashes"),
    ],
)
def test_verdicts(changed, terms, verdict):
    assert judge(0, "", Claim([changed], reference={"mean": 1e-200}, **terms), stated).verdict == verdict
