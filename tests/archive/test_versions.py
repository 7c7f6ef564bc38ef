"""Stores outlive the estimators that drew them: they grow, merge, mend and replay under later stream versions."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import bigjump
from bigjump import BigjumpWarning, InputError, RunError, tasks
from bigjump.analysis.versions import VersionEstimate, disagree, doubts
from bigjump.estimators.crude.planning import Crude
from bigjump.estimators.paper.sba import Sba
from bigjump.pipeline.request import load_request, open_run
from bigjump.replicates import Replicates
from bigjump.spec import load_spec
from bigjump.storage.format import moments, streams
from bigjump.storage.format.streams import Stream
from bigjump.storage.reading import Store
from tests.support.cli import invoke
from tests.support.runs import files_of, small_spec

TODAY, INDEX = Crude.stream_version, (0, 0, 0)
SPEC = small_spec(replicates=2500, shard_size=1000, sweep={"alpha": 1.6, "n": 4}, algorithms={"crude": {}})
RELEASED = Path(__file__).parents[1] / "storage/format-1.zarr"

# What the version that drew a store gives, from what today's would.
SAME_BITS, OTHER_BITS, WRONG = (
    (lambda x: x),
    (lambda x: np.roll(x, 7)),
    (lambda x: np.maximum(x, np.roll(x, 7))),
)


@pytest.fixture
def old(tmp_path, monkeypatch):
    """Makes a store, and then raises the stream version."""

    def make(change, spec=SPEC):
        draw = tasks.shard.draw_replicates
        with monkeypatch.context() as patch:
            patch.setattr(
                tasks.shard,
                "draw_replicates",
                lambda *given: (Replicates(change(draw(*given)[0].samples)), 1.0),
            )
            bigjump.run(spec, tmp_path / "old")
        monkeypatch.setattr(Crude, "stream_version", TODAY + 1)
        return tmp_path / "old"

    return make


def held(store):
    values = xr.open_zarr(store)["samples"].values.ravel()
    return values[~np.isnan(values)]


def today(start, stop, seed=3):
    cell = load_spec(SPEC).cells[0]
    return tasks.draw(tasks.prepare(cell.problem, cell.method), seed, start, stop)[0]


def by_version(store, index=INDEX):
    source = Store(store)
    return source.cells[index].replicates_by_version(source.records(index)["count"], source.shard_size)


def test_an_old_cell_keeps_its_samples_and_grows_from_the_next_whole_block(old):
    store = old(OTHER_BITS)
    before, files = held(store), files_of(store)
    bigjump.run(SPEC, store)
    assert files_of(store) == files
    for replicates in (3100, 6000):
        bigjump.run(SPEC | {"replicates": replicates}, store)
    assert held(store).tobytes() == np.r_[before, today(3072, 6572)].tobytes()
    state = Store(store).cells[INDEX]
    assert state.streams == (Stream(3, 0, 2500, TODAY), Stream(3, 3072, None, TODAY + 1))
    assert set(state.facts_by_version) == {TODAY, TODAY + 1}
    assert by_version(store) == {TODAY: 2500, TODAY + 1: 3500}
    assert doubts(Store(store), INDEX) == []
    with pytest.warns(BigjumpWarning, match="fresh, independent estimates"):
        found = bigjump.verify(store, replay=True).sum()
    assert (found["replayed"], found["compared"]) == (3, 2500)


def test_replay_says_the_same_only_of_bits_that_are(old):
    done = invoke("verify", old(OTHER_BITS), "--replay")
    assert done.code == 0
    assert "the same" not in done.out + done.err
    assert "agree with fresh estimates" in done.out


def test_replay_confirms_nothing_by_samples_too_thin_to_have_an_error_bar(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Sba, "stream_version", 1)
        patch.setattr(
            tasks.shard,
            "draw_replicates",
            lambda _, __, start, stop, *___: (Replicates(np.eye(1, stop - start)[0]), 1.0),
        )
        bigjump.run(SPEC | {"algorithms": {"sba": {}}}, tmp_path / "s")
    done = invoke("verify", tmp_path / "s", "--replay")
    assert (done.code, "agree" in done.out + done.err) == (0, False)
    assert "2,500 replicates of an older stream version have too few hits" in done.out
    assert "bigjump 0.1.0 (commit c2fb354)" in done.err


def test_an_old_version_that_kept_its_bits_replays_as_the_same(old):
    done = invoke("verify", old(SAME_BITS), "--replay")
    assert done == (0, "whole: 2,500 replicates in 3 shards; 3 drawn again and the same\n", "")


def test_a_wrong_old_estimate_is_named_flagged_and_drawn_anew(old, tmp_path):
    store = old(WRONG, SPEC | {"replicates": 20_000})
    before = held(store)
    done = invoke("verify", store, "--replay")
    assert done.code == 1
    assert "alpha=1.6, n=4, crude: its samples" in done.err
    assert f"bigjump run {store} --store NEW" in done.err
    assert held(store).tobytes() == before.tobytes()
    assert not bigjump.summarize(store)["trusted"].any()
    bigjump.pack(store, tmp_path / "p.zip")
    bigjump.merge([store, tmp_path / "p.zip"], tmp_path / "twice")
    for flagged in (store, tmp_path / "p.zip", tmp_path / "twice"):
        assert "a fresh estimate is" in doubts(Store(flagged), INDEX)[0]

    with pytest.warns(BigjumpWarning, match="older stream version"):
        bigjump.run(store, tmp_path / "anew")
    assert held(tmp_path / "anew").tobytes() == today(0, 20_000).tobytes()
    bigjump.run(SPEC, tmp_path / "few")
    with pytest.warns(BigjumpWarning, match="refuted were left out"):
        bigjump.merge([store, tmp_path / "few"], tmp_path / "merged")
    assert held(tmp_path / "merged").tobytes() == today(0, 2500).tobytes()
    assert doubts(Store(tmp_path / "anew"), INDEX) == doubts(Store(tmp_path / "merged"), INDEX) == []


def test_a_wrong_old_estimate_shows_once_its_cell_has_grown_even_without_a_replay(old):
    store = old(WRONG, SPEC | {"replicates": 20_500})
    bigjump.run(SPEC | {"replicates": 50_000}, store)
    assert "the estimate mixes the two" in doubts(Store(store), INDEX)[0]


def test_a_merge_gives_each_block_to_one_version(old, tmp_path):
    store = old(OTHER_BITS)
    bigjump.run(SPEC | {"replicates": 2200}, tmp_path / "same seed")
    bigjump.run(SPEC | {"seed": 1, "replicates": 700}, tmp_path / "other seed")
    with pytest.warns(BigjumpWarning, match="count only once"):
        bigjump.merge([store, tmp_path / "same seed", tmp_path / "other seed"], tmp_path / "all")
    bigjump.run(SPEC | {"replicates": 4200}, tmp_path / "all")
    expected = np.r_[today(0, 700, seed=1), today(0, 2048), held(store)[2048:], today(3072, 4072)]
    assert held(tmp_path / "all").tobytes() == expected.tobytes()
    assert by_version(tmp_path / "all") == {TODAY: 452, TODAY + 1: 3748}


@pytest.mark.parametrize(
    ("change", "lost"), [(SAME_BITS, "samples/c/0/0/0/1"), (OTHER_BITS, "records/c/0/0/0/0/0")]
)
def test_damage_to_an_old_cell_is_mended_with_its_very_samples_where_they_can_be_had(old, change, lost):
    store = old(change)
    before = held(store)
    (store / lost).unlink()
    bigjump.run(SPEC, store)
    assert held(store).tobytes() == before.tobytes()
    assert by_version(store) == {TODAY: 2500}


@pytest.mark.parametrize("asked", [SPEC, SPEC | {"sweep": {"alpha": 1.6, "n": 2}}])
def test_old_samples_that_are_lost_are_replaced_by_independent_ones(old, asked):
    store = old(OTHER_BITS)
    bigjump.run(SPEC | {"replicates": 4000}, store)
    expected = held(store)
    expected[1000:2000] = today(5120, 6120)
    (store / "samples/c/0/0/0/1").unlink()
    with pytest.warns(BigjumpWarning, match="differ from the lost ones"):
        bigjump.run(asked, store)
    bigjump.run(SPEC | {"replicates": 4500}, store)
    assert held(store)[:4500].tobytes() == np.r_[expected, today(6120, 6620)].tobytes()
    bigjump.verify(store)


def test_the_gaps_of_an_unfinished_old_cell_are_filled_from_unused_blocks(tmp_path, monkeypatch):
    spec = SPEC | {"replicates": 7000}
    with open_run(load_request(spec), tmp_path / "s", shard_size=1000) as writer:
        writer.set_facts(INDEX, TODAY, {"cost": 1.0})
        for shard in (0, 4):
            writer.commit(
                writer.stager.stage(writer.slot(INDEX, shard, 7000), Replicates(np.full(1000, 0.5)), 0.0)
            )
    monkeypatch.setattr(Crude, "stream_version", TODAY + 1)
    bigjump.run(spec, tmp_path / "s")
    kept = np.full(1000, 0.5)
    assert (
        held(tmp_path / "s").tobytes() == np.r_[kept, today(5120, 8120), kept, today(8120, 10120)].tobytes()
    )
    assert len(Store(tmp_path / "s").cells[INDEX].streams) == 4


def test_a_cell_of_a_newer_version_is_refused(old, monkeypatch):
    store = old(SAME_BITS)
    bigjump.run(SPEC | {"replicates": 3000}, store)
    monkeypatch.setattr(Crude, "stream_version", TODAY)
    with pytest.raises(InputError, match="upgrade bigjump"):
        bigjump.run(SPEC | {"replicates": 4000}, store)
    with pytest.raises(RunError, match="upgrade bigjump"):
        bigjump.verify(store, replay=True)


def test_the_released_format_replays_merges_packs_and_grows(tmp_path):
    store = shutil.copytree(RELEASED, tmp_path / "s")
    spec, files, before = Store(store).specs[-1], files_of(store), xr.open_zarr(RELEASED)["samples"].values
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BigjumpWarning)
        found = bigjump.verify(store, replay=True)
        assert (
            (found["replayed"] == found["shards"])
            | (found["compared"] + found["unchecked"] == found["replicates"])
        ).all()
        bigjump.run(spec, store)
        bigjump.pack(store, tmp_path / "p.zip")
        assert files_of(store) == files
        packed = Store(tmp_path / "p.zip").files.read("zarr.json")  # as the release that wrote it can read
        assert json.loads(packed) == json.loads((RELEASED / "zarr.json").read_bytes())

        bigjump.run(spec | {"seed": 4}, tmp_path / "new")
        merged = bigjump.merge([store, tmp_path / "new"], tmp_path / "merged")
        assert merged["replicates"].sum() == 2 * 1080
        bigjump.run(spec | {"replicates": 400, "sweep": spec["sweep"] | {"b": [0.8, 1.5, 2.0]}}, store)
        for each in (store, tmp_path / "merged"):
            bigjump.verify(each, replay=100)
    grown = xr.open_zarr(store)
    assert grown.attrs["format_version"] == 2
    np.testing.assert_array_equal(grown["samples"].values[:, :, :2, :, :150], before)
    assert sum(by_version(store, (0, 0, 0, 0)).values()) == 400


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(*[st.integers(0, 3000)] * 3), min_size=1, max_size=5))
def test_renewal_keeps_the_other_replicates_and_shares_no_block(rounds):
    def replicates(held, count):
        return [
            (at, part.version) for part in streams.between(held, 0, count) for at in range(*part.span[1:])
        ]

    held, used = (Stream(3, 0, None, 1),), 0
    for version, (more, *ends) in enumerate(rounds, 2):
        used += more
        start, stop = sorted(min(end, used) for end in ends)
        before, held = replicates(held, used), streams.renewed(held, start, stop, used, version)
        after = replicates(held, used + 2000)
        assert after[:start] + after[stop:used] == before[:start] + before[stop:]
        assert {of for _, of in after[start:stop] + after[used:]} == {version}
        blocks = {(at // tasks.BLOCK, of) for at, of in after}
        assert len(set(after)) == len(after)
        assert len({block for block, _ in blocks}) == len(blocks)


def test_sound_estimates_agree_even_from_few_skewed_samples_and_unsound_ones_do_not():
    random = np.random.default_rng(0)

    def estimate(count, sigma, factor=1.0):
        samples = factor * 1e-200 * random.lognormal(-(sigma**2) / 2, sigma, count)
        return VersionEstimate.of(moments.chunk(samples), {}, False)

    for count in (1, 10, 150, 3000):
        assert not any(disagree(estimate(count, 2.0), estimate(4096, 1.5)) for _ in range(300))
    for factor in (0.0, 0.85, 1.15):  # 15% is 10 standard errors
        assert all(disagree(estimate(10_000, 1.0, factor), estimate(40_000, 1.0)) for _ in range(20))
