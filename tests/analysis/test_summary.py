import shutil

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bigjump
from bigjump import InputError, RunError
from bigjump.analysis import diagnostics, scan, statistics
from bigjump.storage.format import moments
from bigjump.storage.format.cells import CellState
from tests.support.sampling import brownian_ruin

CELL = {"alpha": 1.6, "n": 8, "b": 0.8, "algorithm": "guided"}


def raw(store):
    return xr.open_zarr(store)["samples"].load().sortby("n")


def test_stored_moments_recomputed_ones_and_numpy_agree(store):
    stored, recomputed, samples = (
        bigjump.summarize(store),
        bigjump.summarize(store, recompute=True),
        raw(store),
    )
    for name in (
        "mean",
        "variance",
        "std_error",
        "relative_error",
        "relative_error_std_error",
        "effective_size",
    ):
        np.testing.assert_allclose(recomputed[name], stored[name], rtol=1e-12)
    np.testing.assert_allclose(stored["mean"], samples.mean("replicate"), rtol=1e-12)
    np.testing.assert_allclose(stored["variance"], samples.var("replicate", ddof=1), rtol=1e-12)
    np.testing.assert_array_equal(stored["nonzero"], (abs(samples) > 0).sum("replicate"))
    np.testing.assert_array_equal(bigjump.open_samples(store).sortby("n"), samples)
    assert stored["trusted"].all()
    assert (stored["efficiency"].max("algorithm") == 1).all()
    assert (stored["disagreement"] < 4).all()


def test_first_selection_confidence_and_running_means(store, monkeypatch):
    monkeypatch.setattr(scan, "NUMBERS_IN_A_TASK", 3000)
    found = bigjump.summarize(
        store, select=CELL | {"n": "8"}, first=7001, confidence=0.99, running=True
    ).squeeze()
    samples = raw(store).sel(CELL).values[:7001]
    assert found["replicates"] == 7001
    assert (found["lower"], found["upper"]) == pytest.approx(
        stats.norm.interval(0.99, samples.mean(), stats.sem(samples)), rel=1e-6, abs=0
    )
    counts = found["running_replicates"].values
    np.testing.assert_allclose(found["running_mean"], np.cumsum(samples)[counts - 1] / counts, rtol=1e-12)
    assert (counts[0], counts[-1]) == (100, 7001)


def test_the_bootstrap_agrees_with_scipys(store, monkeypatch):
    monkeypatch.setattr(scan, "NUMBERS_IN_A_TASK", 3000)
    found = bigjump.summarize(store, select=CELL, bootstrap=4000).squeeze()
    samples = raw(store).sel(CELL).values[:10_000]
    theirs = stats.bootstrap(
        [samples], np.mean, n_resamples=2000, method="percentile", rng=1
    ).confidence_interval
    ours = float(found["bootstrap_lower"]), float(found["bootstrap_upper"])
    assert ours == pytest.approx(theirs, abs=0.25 * float(found["std_error"]))


def test_the_relative_errors_own_error_matches_its_spread():
    found = statistics.finalise(moments.chunk(np.random.default_rng(1).exponential(size=(2000, 2000)) ** 1.5))
    assert found["relative_error_std_error"].mean() == pytest.approx(
        found["relative_error"].std(), rel=0.1, abs=0
    )


def test_the_decay_exponent_is_that_of_a_power_law():
    n = np.array([10.0, 30, 100, 1000])
    mean = (3 * n**-1.2)[None, :, None]
    fitted, error = statistics.fit_decay(
        n, mean, mean * 0.01, np.array([True, True, False, True])[None, :, None]
    )
    assert fitted.item() == pytest.approx(1.2, rel=1e-6, abs=0)
    assert error.item() == pytest.approx(0.01 / np.log(n[[0, 1, 3]]).std() / 3**0.5, rel=1e-6, abs=0)


def test_errors_hold_near_1e_minus_200_and_are_never_zero(extremes):
    summary = bigjump.summarize(extremes).squeeze()
    tiny = summary.sel(a=4.0, algorithm="guided")
    assert abs(tiny["mean"] - brownian_ruin(100, 4.0, 1.0)) < 4 * tiny["std_error"] < 0.3 * tiny["mean"]
    assert np.isnan(tiny["variance"])
    assert not (summary["std_error"] == 0).any()

    missed, certain = summary.sel(a=4.0), summary.sel(a=0.001, algorithm="crude")
    assert missed["upper"].sel(algorithm="crude") == pytest.approx(1 - 0.05 ** (1 / 10_000), rel=1e-6, abs=0)
    assert np.isnan(missed["upper"].sel(algorithm="sba"))
    assert "no hits" in missed["flags"].sel(algorithm="sba").item()
    assert certain["lower"] == pytest.approx(0.05 ** (1 / 10_000), rel=1e-6, abs=0)
    assert "all samples are equal" in certain["flags"].item()


@pytest.mark.parametrize(
    ("samples", "facts", "words"),
    [
        (np.r_[np.ones(20), np.zeros(1000)], {}, "fewer than 30"),
        (np.r_[np.ones(10), np.full(1000, 1e-4)], {}, "effective sample size"),
        (np.r_[150.0, np.ones(1000)], {}, "one sample is over"),
        (np.r_[80.0, np.tile([0.0, 2.0], 500)], {}, "most of the variance"),
        (np.r_[-5000.0, np.ones(1000)], {}, "not positive"),
        (np.tile([0.0, 2.0], 500), {"bias": 0.02}, "estimated bias"),
        (np.tile([0.0, 2.0], 500), {"caution": "from the sampler"}, "from the sampler"),
        (np.r_[np.ones(20), np.zeros(1000)], {"caution": "lapsed", "caution_until": 1000}, "fewer than 30"),
    ],
)
def test_doubts(samples, facts, words):
    found, entry = moments.chunk(samples), CellState("", "", 1, False, (), 1, None, facts=facts)
    (doubt,) = diagnostics.doubts(found, entry, statistics.finalise(found)["std_error"])
    assert words in doubt


def test_just_enough_equal_hits_raise_no_doubt_however_they_round():
    for count in range(1000, 1040):
        found = moments.chunk(3e-3 * (np.arange(count) < diagnostics.LEAST_EFFECTIVE))
        entry = CellState("", "", 1, False, (), 1, None)
        assert not [*diagnostics.doubts(found, entry, statistics.finalise(found)["std_error"])]


def test_algorithms_that_disagree_are_flagged_and_those_that_agree_are_not():
    random = np.random.default_rng(2)
    samples = np.stack([random.exponential(0.01, (200, 4000)), random.random((200, 4000)) < 0.01], axis=1)
    samples[7, 0] *= 4
    binary, identity = np.broadcast_to([False, True], (200, 2)), np.broadcast_to(["a", "b"], (200, 2))
    _, apart = diagnostics.agreement(moments.chunk(samples), binary, np.zeros((200, 2)), identity, ["x", "y"])
    assert apart == {(7, 0): ["y"], (7, 1): ["x"]}


def test_a_lost_chunk_is_never_a_smaller_sample(store, tmp_path):
    damaged = shutil.copytree(store, tmp_path / "s")
    (damaged / "samples/c/0/0/0/0/2").unlink()
    cell = bigjump.summarize(damaged).sel(CELL)
    assert (cell["replicates"], cell["trusted"]) == (10_000, False)
    for read in (lambda: bigjump.summarize(damaged, recompute=True), bigjump.open_samples(damaged).load):
        with pytest.raises(RunError, match=r"shard 2 of alpha=1\.6, n=8, b=0\.8, guided"):
            read()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"select": {"m": 1}}, "dimensions are alpha, n, b, algorithm"),
        ({"select": {"n": 5}}, "choose from 8, 4"),
        ({"first": 0}, "first = 0"),
        ({"confidence": 95}, "confidence = 95"),
        ({"bootstrap": True}, "number of resamples"),
    ],
)
def test_bad_options(store, options, message):
    with pytest.raises(InputError, match=message):
        bigjump.summarize(store, **options)
