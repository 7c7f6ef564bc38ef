import pytest

from bigjump.cli import progress
from bigjump.pipeline.progress import Progress


@pytest.fixture
def words(monkeypatch):
    """What the progress line says after these (second, fraction) steps."""

    def after(*steps):
        clock = progress._Clock()
        for second, fraction in steps:
            monkeypatch.setattr(progress, "monotonic", lambda second=second: second)
            said = clock.words(Progress(fraction, round(1e6 * fraction), ""))
        return said

    return after


def test_time_remaining_follows_the_pace_since_the_first_shard(words):
    assert words((0, 0.0), (100, 0.1), (110, 0.2)) == "200,000 replicates, 0:01:20 remaining"


def test_no_time_is_given_while_later_kernels_may_be_compiling(words):
    assert words((0, 0.0)) == "starting"
    assert words((0, 0.001), (8, 0.004)) == "4,000 replicates"


def test_time_remaining_follows_the_recent_pace_when_the_forecast_has_grown(words):
    assert words((0, 0.1), (10, 0.8), (100, 0.81), (200, 0.82)) == "820,000 replicates, 0:30:00 remaining"


def test_a_search_says_when_it_begins_another_round(words):
    assert words((0, 0.0), (5, 0.9), (6, 0.0)) == "round 2: starting"
    assert words((0, 0.5), (6, 0.0), (7, 0.1), (17, 0.2)) == "round 2: 200,000 replicates, 0:01:20 remaining"


@pytest.mark.parametrize("replicates", [0, 1000])
def test_a_run_without_workers_does_not_blame_the_compiler(replicates):
    assert progress._Clock().words(Progress(0.0, replicates, "", threads=0)) == "waiting for a worker"


def test_a_slow_run_gets_a_time_all_the_same(words):
    assert words((0, 0.001), (60, 0.002)) == "2,000 replicates, 16:38:00 remaining"
