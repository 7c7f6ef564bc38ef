import math

import numpy as np
import pytest
import tomli_w
import xarray as xr

import bigjump
from bigjump import InputError, paths
from tests.support.runs import files_of, small_spec
from tests.support.summarised_stores import insurer_spec

EVER = {"capital": 20, "horizon": math.inf}


def assert_near(found, error, truth):
    """Within 4 standard errors, which are under 4% each."""
    assert abs(found - truth) < 4 * error < 0.16 * abs(truth)


def test_exponential_claims_leave_an_exponential_deficit_at_the_known_mean_time(book):
    """With claims of rate 1 and mean 1, and a premium c, the mean time of ruin is (1 + u / c) / (c - 1)."""
    found = paths(book, select=EVER, count=4000)
    time, deficit = found.sel(quantity="time"), found.sel(quantity="overshoot")
    assert_near(time["mean"], time["std_error"], (1 + 20 / 1.25) / 0.25)
    assert_near(deficit["mean"], deficit["std_error"], 1)
    for probability in (0.5, 0.95):
        own = deficit.sel(probability=probability)
        assert_near(own["quantiles"], own["quantiles_std_error"], -math.log1p(-probability))
    assert deficit["mean"] == pytest.approx(
        np.average(found["overshoot"], weights=found["weight"]), rel=1e-6, abs=0
    )
    assert 2000 < found["effective_size"] <= 4000 and not found.attrs["flags"]


def test_a_surplus_starts_at_the_capital_and_ends_at_minus_the_deficit(book):
    found = paths(book, select={"capital": 10, "horizon": 10}, count=100)
    assert (found["path_value"][:, 0] == 10).all() and found.attrs["level"] == 0
    np.testing.assert_allclose(found["final"], -found["overshoot"], atol=1e-12)
    np.testing.assert_array_equal(found["path_time"].max("point"), found["time"])
    assert (found["largest_jump"] > found["overshoot"]).all() and (found["time"] <= 10).all()


def test_a_knock_out_stays_above_its_barrier_and_has_no_overshoot(option):
    found = paths(option, select={"barrier": 70}, count=100)
    assert found["path_value"].min() > found.attrs["level"] == 70
    assert (found["path_value"][:, 0] == 100).all() and (found["final"] < 110).all()
    assert found["overshoot"].isnull().all() and (found["time"] == 0.5).all()
    with pytest.raises(InputError, match="already breached"):
        paths(option, select={"barrier": 110})


def test_a_knock_in_that_has_happened_keeps_its_own_barrier(tmp_path):
    asset = {"model": "black-scholes", "spot": 100, "interest": 0.05, "parameters": {"sigma": 0.25}}
    option = {"payoff": "call", "knock": "down-in", "strike": 100, "barrier": 110, "maturity": 0.5}
    bigjump.run({"asset": asset, "option": option}, tmp_path / "s")
    found = paths(tmp_path / "s", count=50)
    assert found.attrs["level"] == 110 and (found["time"] == 0).all() and (found["final"] > 100).all()
    np.testing.assert_allclose(found["overshoot"], 10)


def test_the_papers_event_comes_to_take_exactly_two_big_jumps(tmp_path):
    event, sweep = {"kind": "ruin", "a": 2, "b": 1.15}, {"alpha": 1.6, "n": [100, 10**6]}
    bigjump.run(small_spec(event=event, sweep=sweep, algorithms={"guided": {}}), tmp_path / "s")
    early, late = (paths(tmp_path / "s", select={"n": n}, count=400) for n in sweep["n"])
    shares = [np.average(found["big_jumps"] == 2, weights=found["weight"]) for found in (early, late)]
    assert shares[0] < 0.85 and shares[1] > 0.97
    assert (late["largest_jump"] < 1.15e6).all()


@pytest.mark.parametrize(
    ("alpha", "horizon", "mean_is_finite"), [(1.9, 10, True), (2.5, math.inf, True), (1.9, math.inf, False)]
)
def test_a_mean_is_given_no_error_where_the_variance_is_infinite(tmp_path, alpha, horizon, mean_is_finite):
    claims = [{"kind": "lomax", "rate": 1, "alpha": alpha}]
    bigjump.run(insurer_spec(claims=claims, horizon=horizon, premium=2), tmp_path / "s")
    deficit = paths(tmp_path / "s", count=200).sel(quantity="overshoot")
    assert np.isnan(deficit["std_error"]) and np.isfinite(deficit["mean"]) == mean_is_finite
    assert (
        deficit["quantiles_std_error"].sel(probability=0.5) > 0
        and "infinite variance" in deficit.attrs["flags"]
    )


@pytest.mark.parametrize(
    ("mean", "side", "alpha", "quantity", "is_finite"),
    [(1, "down", 1.1, "time", True), (-1, "both", 1.45, "largest_jump_back", False)],
)
def test_heavy_drops_leave_the_wait_for_the_crossing_without_a_variance(
    mean, side, alpha, quantity, is_finite
):
    """In the first case the mean time is 10, by Wald's identity, and most samples of 1,000 paths give under 2."""
    process = {"mean": mean, "jumps": [{"kind": "lomax", "side": side, "rate": 1, "alpha": alpha}]}
    spec = {"process": process, "event": {"kind": "ruin", "a": 10, "horizon": np.inf}}
    found = paths(spec, count=50).sel(quantity=quantity)
    assert np.isnan(found["std_error"]) and np.isfinite(found["mean"]) == is_finite


def test_a_mean_that_rests_on_one_path_is_named():
    """So slight a loss takes 30,000 years on average, but a thousand paths seldom show a tenth of that."""
    book = {"capital": 2, "loading": -1e-4, "horizon": np.inf, "claims": [{"kind": "exponential", "rate": 1}]}
    assert "much of the variance of time" in paths({"insurer": book}, count=300).attrs["flags"]


@pytest.mark.parametrize(("rate", "is_flagged"), [(1e-7, True), (1e-14, False)])
def test_a_catastrophe_that_no_path_shows_is_named_if_it_adds_to_the_mean_deficit(rate, is_flagged):
    claims = [{"kind": "exponential", "rate": 20}, {"kind": "empirical", "rate": rate, "sizes": [5e5]}]
    found = paths({"insurer": {"capital": 15, "premium": 24, "horizon": 1, "claims": claims}}, count=200)
    assert found["largest_jump"].max() < 100
    assert ("larger than any" in found.attrs["flags"]) == is_flagged


def test_paths_are_seeded_and_the_same_from_a_pack_and_leave_the_store_alone(book, tmp_path):
    before = files_of(book)
    found = paths(book, select=EVER, count=20)
    assert files_of(book) == before and "below 30" in found.attrs["flags"]
    bigjump.pack(book, tmp_path / "p.zip")
    xr.testing.assert_identical(found, paths(tmp_path / "p.zip", select=EVER, count=20, seed=5))
    assert not np.intersect1d(found["time"], paths(book, select=EVER, count=20, seed=6)["time"]).size


def test_the_algorithm_and_the_draw_need_not_be_chosen(store, fitted):
    assert paths(store, select={"n": 4, "b": 0.8}, count=1).attrs["level"] == 4
    assert paths(fitted, select={"capital": 10}, count=1)["draw"] == 0
    assert paths(fitted, select={"capital": 10, "draw": 3}, count=1)["draw"] == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "--select capital=10 --select horizon=10"),
        ({"select": {"capital": [10, 20], "horizon": 10}}, "one value of capital;"),
        ({"select": EVER, "count": 0}, "count = 0"),
        ({"select": EVER, "count": 10**9}, "to 100,000"),
        ({"select": EVER, "seed": -1}, "seed = -1"),
    ],
)
def test_bad_options(book, options, message):
    with pytest.raises(InputError, match=message):
        paths(book, **options)


def test_a_spec_gives_the_paths_that_its_store_does(book, tmp_path):
    spec = insurer_spec() | {"sweep": {"capital": [10, 20], "horizon": [math.inf]}}
    (tmp_path / "book.toml").write_text(tomli_w.dumps(spec))
    for source in (spec, tmp_path / "book.toml"):
        xr.testing.assert_identical(paths(source, select=EVER, count=20), paths(book, select=EVER, count=20))
    with pytest.raises(InputError, match="one value of capital"):
        paths(spec)
    with pytest.raises(InputError, match="no store"):
        paths(tmp_path / "absent.zarr")


@pytest.mark.parametrize(("loading", "flag"), [(0.0, "sink too far"), (0.5, "cut short")])
def test_paths_that_are_cut_off_in_time_are_owned_up_to(loading, flag):
    book = {"capital": 5, "horizon": math.inf, "loading": loading}
    claims = [{"kind": "pareto", "rate": 1, "alpha": 1.01}]
    assert flag in paths({"insurer": book | {"claims": claims}}, count=200).attrs["flags"]
