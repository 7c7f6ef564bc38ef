import shutil

import numpy as np
import pytest

import bigjump
from bigjump.estimators.crude.planning import Crude
from bigjump.pipeline import plan, stopping
from bigjump.storage.format import moments
from tests.support.runs import assert_holds, files_of, small_spec


def precise(precision, **changes):
    return small_spec(**{"precision": precision, "replicates": 10**7} | changes)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    store = tmp_path_factory.mktemp("precision") / "s"
    return store, bigjump.run(precise(0.03), store, workers=1)


def test_cells_stop_soon_after_their_precision_and_hold_nothing_more(reference):
    store, summary = reference
    reached = summary["std_error"] / summary["mean"]
    assert ((reached > 0.024) & (reached <= 0.03)).all()
    assert (summary["stopped"] == "precision").all()
    assert_holds(store, precise(0.03), summary["replicates"])


def test_running_again_changes_nothing(reference):
    before = files_of(reference[0])
    bigjump.run(precise(0.03), reference[0])
    assert files_of(reference[0]) == before


def test_the_stop_does_not_depend_on_workers_shards_interruptions_or_an_earlier_precision(
    reference, tmp_path
):
    def interrupt(state):
        if state.replicates:
            raise KeyboardInterrupt

    bigjump.run(precise(0.06, shard_size=1500), tmp_path / "s", workers=2)
    with pytest.raises(KeyboardInterrupt):
        bigjump.run(precise(0.03), tmp_path / "s", workers=2, progress=interrupt)
    summary = bigjump.run(precise(0.03), tmp_path / "s", workers=2)
    assert summary["replicates"].equals(reference[1]["replicates"])
    assert_holds(tmp_path / "s", precise(0.03), summary["replicates"])


def test_a_cell_that_hits_its_ceiling_says_so(tmp_path):
    summary = bigjump.run(precise(0.001, replicates=5000), tmp_path / "s")
    assert (summary["replicates"] == 5000).all()
    assert all("ceiling" in flags for flags in summary["flags"].values.ravel())


@pytest.mark.parametrize(("hits", "stops"), [(0, False), (5, False), (49, False), (51, True)])
def test_a_few_lucky_hits_do_not_stop_a_cell(hits, stops):
    samples = 1e-200 * (np.arange(4096) < hits)
    assert (stopping.next_checkpoint(moments.chunk(samples), 0.5, {}) is None) == stops


def test_rounding_in_the_moments_does_not_move_the_stop():
    samples = np.random.default_rng(1).permutation(np.arange(7200) < stopping.LEAST_EFFECTIVE).astype(float)
    for shards in (1, 2, 3, 5, 8, 9, 16, 25, 45):
        assert (
            stopping.next_checkpoint(moments.combine(moments.chunk(samples.reshape(shards, -1))), 0.5, {})
            is None
        )


def test_equal_samples_stop_a_cell_only_when_there_are_enough_of_them():
    assert stopping.next_checkpoint(moments.chunk(np.ones(4096)), 1e-2, {}) is None
    assert stopping.next_checkpoint(moments.chunk(np.ones(4096)), 1e-4, {}) > 4096


def test_a_cell_goes_on_while_its_bound_says_that_much_could_have_been_missed(tmp_path, monkeypatch):
    build = Crude.build

    def bounded(self, *arguments):
        prepared = build(self, *arguments)
        return prepared._replace(facts=prepared.facts._replace(bound=10.0))

    monkeypatch.setattr(Crude, "build", bounded)
    counts = []
    for shard_size in (100, 65536):  # the driver goes through the checkpoints, or one task does
        spec = precise(0.2, shard_size=shard_size, sweep={"alpha": 1.6, "n": 4}, algorithms={"crude": {}})
        monkeypatch.setattr(plan, "_MOST_SHARDS_IN_A_TASK", 16)
        cell = bigjump.run(spec).squeeze()
        counts.append(int(cell["replicates"]))
        assert 3 * 10.0 / counts[-1] <= max(cell["std_error"], 0.01 * cell["mean"])
    assert counts[0] == counts[1] > stopping.FIRST_CHECKPOINT


def test_a_damaged_shard_is_mended_whole_although_the_first_checkpoint_lies_inside_it(reference, tmp_path):
    store = shutil.copytree(reference[0], tmp_path / "s")
    (store / "samples/c/0/1/0/0").unlink()
    assert bigjump.run(precise(0.03), store)["replicates"].equals(reference[1]["replicates"])
    assert_holds(store, precise(0.03), reference[1]["replicates"])


def test_progress_never_falls_although_the_forecast_grows(monkeypatch):
    monkeypatch.setattr("bigjump.pipeline.graph._POLL_SECONDS", 1e-4)  # so that every step is reported
    calls, sweep = [], {"alpha": [1.6, 2.5], "n": [4, 16]}
    bigjump.run(precise(0.05, shard_size=1024, sweep=sweep), workers=1, progress=calls.append)
    fractions = [call.fraction for call in calls]
    assert len(set(fractions)) > 10
    assert fractions == sorted(fractions)
    assert fractions[-2] < fractions[-1] == 1


def test_progress_allows_for_a_rare_event_that_crude_has_yet_to_begin():
    def stop(state):
        if state.replicates >= 20_000:
            raise TimeoutError(state.fraction)

    event = {"kind": "ruin", "a": 2.0, "b": 1.15}  # about 1e-7, so that the cheap cell is next to nothing
    algorithms = {"sba": {"replicates": 20_000}, "crude": {"precision": 0.1, "replicates": 10**10}}
    spec = small_spec(shard_size=1024, sweep={"alpha": 1.75, "n": 1000}, event=event, algorithms=algorithms)
    with pytest.raises(TimeoutError) as stopped:
        bigjump.run(spec, workers=1, progress=stop)
    assert 0 < stopped.value.args[0] < 0.01
