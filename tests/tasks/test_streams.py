import pickle
from concurrent.futures import CancelledError
from itertools import pairwise

import numpy as np
import pytest

from bigjump.estimators import METHODS
from bigjump.tasks import BLOCK, draw, identity, prepare
from bigjump.tasks.streams import PILOT, substreams
from tests.support.hard import SLOW
from tests.support.sampling import LOMAX, only_problem, problem_of, ruin, sampler_of

CASE = ruin(5, 1.0, 0.8, jumps=[LOMAX], sigma=1.0)


@pytest.mark.parametrize("method", METHODS)
def test_a_replicate_does_not_depend_on_how_the_range_is_cut(method):
    sampler = sampler_of(CASE, method)
    whole = draw(sampler, 7, 0, 3 * BLOCK)[0]
    again = pickle.loads(pickle.dumps(sampler_of(CASE, method)))
    parts = [draw(again, 7, start, stop)[0] for start, stop in pairwise([0, 1, 700, BLOCK, 2500, 3 * BLOCK])]
    assert np.concatenate(parts).tobytes() == whole.tobytes()
    assert draw(sampler, 8, 0, 3 * BLOCK)[0].tobytes() != whole.tobytes()


@pytest.mark.parametrize(
    ("method", "n", "version", "mean"),
    [
        ("guided", 5, 3, 0.06231744255313855),
        ("guided", 5000, 3, 1.6764790912057856e-05),
        ("sba", 5, 3, 0.08023316132707976),
        ("sba-ara", 5, 3, 0.06330565479994907),
        ("crude", 5, 3, 0.056640625),
    ],
)
def test_samples_change_only_with_the_stream_version(method, n, version, mean):
    """If this fails, raise the method's `stream_version` and pin its new mean: stores hold the old samples."""
    samples = draw(sampler_of(ruin(n, 1.0, 0.8, jumps=[LOMAX], sigma=1.0), method), 7, 0, 2 * BLOCK)[0]
    assert (METHODS[method].stream_version, samples.mean()) == (version, pytest.approx(mean, rel=1e-9, abs=0))


def test_guideds_samples_of_a_rebound_with_infinitely_many_jumps_are_pinned_too():
    sampler = prepare(only_problem(SLOW["cgmy-barrier"].spec), METHODS["guided"]())
    found = METHODS["guided"].stream_version, draw(sampler, 7, 0, 2 * BLOCK)[0].mean()
    assert found == (3, pytest.approx(2.6006267076987162e-05, rel=1e-9, abs=0))


def test_one_process_has_one_identity_however_it_is_written():
    split = [LOMAX | {"side": "down", "scale": 1}, LOMAX | {"side": "up"}]
    same = ruin(5, 1, 0.8, jumps=split, sigma=1, mean=-0.0)
    assert identity(problem_of(same), METHODS["sba"](d=4)) == identity(problem_of(CASE), METHODS["sba"]())


def test_whatever_defines_a_cell_changes_its_identity():
    others = [
        CASE | {"n": 6},
        CASE | {"alpha": 1.7},
        CASE | {"event": {"kind": "ruin", "a": 1.0}},
        CASE | {"event": {"kind": "barrier", "a": 1.0, "b": 0.8}},
        ruin(5, 1.0, 0.8, jumps=[LOMAX | {"kind": "pareto"}], sigma=1.0),
        ruin(5, 1.0, 0.8, jumps=[LOMAX | {"side": "up"}], sigma=1.0),
        ruin(5, 1.0, 0.8, jumps=[LOMAX], mean=1.0),
    ]
    found = [identity(problem_of(case), METHODS["sba"]()) for case in [CASE, *others]]
    found += [
        identity(problem_of(CASE), method) for method in (METHODS["sba"](gamma=0.1), METHODS["sba-ara"]())
    ]
    assert len(set(found)) == len(found)


def test_large_seeds_and_blocks_do_not_collide():
    cell = "ab" * 32
    keys = [(0, 0), (0, 1), (1, 0), (2**32, 0), (0, 2**32), (2**64 - 1, 0)]
    states = [substreams(seed, cell, range(block, block + 1)) for seed, block in keys]
    states += [substreams(0, cell, range(1), PILOT), substreams(0, "ac" * 32, range(1))]
    assert len({state.tobytes() for state in states}) == len(states)


def test_a_long_draw_can_be_cancelled():
    polls = iter([False, False, True])
    with pytest.raises(CancelledError):
        draw(sampler_of(CASE, "sba-ara"), 1, 0, 10**7, lambda: next(polls))


@pytest.mark.parametrize(("seed", "block"), [(0, 0), (7, 3), (2**63 + 5, 2**50 + 1)])
def test_substreams_are_those_that_numpy_would_seed(seed, block):
    cell = identity(problem_of(CASE), METHODS["sba"]())
    words = np.frombuffer(bytes.fromhex(cell)[:16], "<u4").tolist()
    key = np.array([PILOT, seed % 2**32, seed >> 32, *words, block % 2**32, block >> 32], np.uint32)
    expected = np.random.SFC64(np.random.SeedSequence(key)).state["state"]["state"]
    assert (
        substreams(seed, cell, range(max(block - 1, 0), block + 1), PILOT)[-1].tolist() == expected.tolist()
    )
