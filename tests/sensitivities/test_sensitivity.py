"""`bigjump.sensitivity` and its command, against closed forms."""

import csv
import io
import json
import math
import re

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import bigjump
from bigjump.sensitivities.question import pose
from tests.support.cli import invoke
from tests.support.derivatives import surroundings
from tests.support.prices import black_scholes_barrier

ASSET = {"model": "black-scholes", "spot": 100, "interest": 0.05, "parameters": {"sigma": 0.25}}
PUT = {"payoff": "put", "knock": "down-in", "strike": 100, "barrier": 80, "maturity": 0.5}
CLAIMS = [{"kind": "exponential", "rate": 1}]
BOOK = {"capital": 10, "premium": 1.25, "horizon": math.inf, "claims": CLAIMS}
BOOK_FILE = """
[insurer]
capital = 10
premium = 1.25
horizon = inf
claims = [{kind = "exponential", rate = 1}]
"""


def ruin(capital, premium=1.25, rate=1.0, scale=1.0):
    return rate * scale / premium * math.exp(-(1 / scale - rate / premium) * capital)


def slope(curve, at):
    return (curve(at + 1e-5) - curve(at - 1e-5)) / 2e-5


def agrees(row, truth, within=0.035):
    value, error = row["derivative"].item(), row["std_error"].item()
    assert row["trusted"].item(), row["flags"].item()
    assert abs(value - truth) <= 4 * error
    assert error <= within * abs(truth)


def test_an_option_gets_its_greeks_by_name():
    def price(spot=100, sigma=0.25, interest=0.05, maturity=0.5):
        asset = ASSET | {"spot": spot, "interest": interest, "dividend": 0, "parameters": {"sigma": sigma}}
        return black_scholes_barrier(asset, PUT | {"maturity": maturity})

    found = bigjump.sensitivity({"asset": ASSET, "option": PUT})
    assert found["key"].values.tolist() == ["delta", "gamma", "vega", "rho", "theta"]
    agrees(found.sel(key="delta"), slope(price, 100))
    agrees(found.sel(key="gamma"), (price(100.01) - 2 * price() + price(99.99)) / 1e-4, within=0.15)
    agrees(found.sel(key="vega"), slope(lambda x: price(sigma=x), 0.25))
    agrees(found.sel(key="rho"), slope(lambda x: price(interest=x), 0.05))
    agrees(found.sel(key="theta"), -slope(lambda x: price(maturity=x), 0.5))


def test_a_sweep_over_the_key_itself_and_the_edge_of_its_domain():
    spec = {"insurer": BOOK, "sweep": {"capital": [0, 10, 11], "premium": [1.5, 2]}, "precision": 0.08}
    found = bigjump.sensitivity(spec, to="insurer.capital")
    for capital in (0, 10, 11):
        for premium in (1.5, 2):
            row, decay = found.sel(capital=capital, premium=premium), 1 - 1 / premium
            agrees(row, -decay * ruin(capital, premium), within=0.12)
            assert abs(row["elasticity"].item() + decay * capital) <= 4 * row["elasticity_std_error"].item()
            assert ("one-sided, from above" in row["flags"].item()) == (capital == 0)


def test_an_answer_that_grows_manyfold_over_a_step_gets_its_precision():
    found = bigjump.sensitivity({"insurer": BOOK | {"capital": 60}}, to="premium")
    agrees(found, slope(lambda x: ruin(60, premium=x), 1.25))


def test_a_number_that_is_left_out_has_its_default():
    found = bigjump.sensitivity({"insurer": BOOK}, to="scale")
    assert found["at"].item() == 1
    agrees(found, slope(lambda x: ruin(10, scale=x), 1))


def test_a_greeks_name_means_the_greek_where_the_model_has_a_parameter_of_that_name():
    nig = ASSET | {"model": "nig", "parameters": {"alpha": 6, "beta": -3, "delta": 0.16}}
    question = pose({"asset": nig, "option": PUT}, ["delta", "parameters.delta"], False)
    places = [variable.number.place for variable in question.variables]
    assert places == [("asset", "spot"), ("asset", "parameters", "delta")]


def test_beside_a_dated_barrier_the_fit_keeps_to_the_bend_that_the_first_date_makes():
    """The truths are from a convolution over the 252 dates. A fit over the usual step gave -0.778 +- 0.002."""
    option = PUT | {"maturity": 1, "monitoring": 252}
    spec = {"asset": ASSET | {"spot": 81}, "option": option}
    agrees(bigjump.sensitivity(spec, to="delta"), -0.7968)


def test_a_swept_alpha_that_is_only_a_label_is_not_the_value_at_which_to_differentiate():
    process = {"sigma": 1, "jumps": [{"kind": "lomax", "side": "up", "rate": 0.2, "alpha": 2.2}]}
    spec = {"sweep": {"alpha": [1.5], "n": [100]}, "process": process, "event": {"kind": "ruin", "a": 2}}
    question = pose(spec, "alpha", False)
    (variable,), (cell,) = question.variables, question.spec.cells
    assert variable.values == (2.2,)
    assert question.spec_at(variable, [(cell, 2.2)]).cells[0].identity == cell.identity


def test_theta_is_not_trusted_where_a_strike_on_the_barrier_follows_the_last_date():
    """Just after that date, the price moves as the square root of the time since."""
    option = {"payoff": "digital-call", "knock": "down-out", "strike": 80, "barrier": 80, "maturity": 0.5}
    spec = {"asset": ASSET, "option": option | {"monitoring": [0.25, 0.5]}, "replicates": 2000}
    assert "may be infinite" in bigjump.sensitivity(spec, to="theta")["flags"].item()
    assert not surroundings(spec, "spot").room.singular


def test_the_barrier_event_has_a_kink_where_its_falling_level_meets_the_limit_on_the_end():
    event = {"kind": "barrier", "a": 0.5, "b": 1, "c": 1.53, "monitoring": 12}
    room = surroundings({"process": {"sigma": 1}, "event": event}, "c").room
    assert room.below == pytest.approx(-0.03, rel=0.03, abs=0)


def test_a_knocked_out_option_has_no_delta():
    spec = {"asset": ASSET | {"spot": 79.9}, "option": PUT | {"knock": "down-out"}}
    found = bigjump.sensitivity(spec, to="delta")
    assert (found["derivative"].item(), found["std_error"].item(), found["trusted"].item()) == (0, 0, True)


def test_a_whole_number_and_a_fixed_number_of_replicates():
    spec = {
        "process": {"sigma": 1},
        "event": {"kind": "ruin", "a": 1},
        "sweep": {"n": [9]},
        "replicates": 20_000,
    }
    found = bigjump.sensitivity(spec, to="n")
    agrees(found, -stats.norm.pdf(3) / 3)
    assert "whole number" in found["flags"].item()


@pytest.mark.parametrize("dates", [1, 12, 17])
def test_the_number_of_dates_has_a_room_across_their_few_and_many(dates):
    room = surroundings({"asset": ASSET, "option": PUT | {"monitoring": dates}}, "monitoring").room
    assert room.whole and room.step >= 4 and not room.singular


def test_an_answer_with_no_estimate_has_no_derivative():
    spec = {"insurer": BOOK | {"capital": 200, "horizon": 1}, "algorithms": {"crude": {"replicates": 2000}}}
    found = bigjump.sensitivity(spec, to="capital")
    assert math.isnan(found["derivative"].item())
    assert not found["trusted"].item()
    assert "no hits" in found["flags"].item()


def test_a_model_whose_estimator_fails_beyond_an_edge():
    @bigjump.estimator("sensitive-binomial", version=1)
    def binomial(problem, rng, count):
        return rng.binomial(50, problem.model["p"], count) - 60.0

    found = bigjump.sensitivity({"model": {"p": 0.97}, "algorithms": {"sensitive-binomial": {}}})
    agrees(found.sel(key="p"), 50, within=0.05)
    with pytest.raises(bigjump.RunError, match="kept failing"):
        bigjump.sensitivity({"model": {"p": 1.5}, "algorithms": {"sensitive-binomial": {}}})


@pytest.mark.parametrize("precision", [0.025, 0.1])
def test_a_number_that_an_estimator_rounds_down_is_doubted(precision):
    @bigjump.estimator("sensitive-queue", version=1)
    def queue(problem, rng, count):
        return rng.normal(1 / int(problem.model["servers"]), 0.1, count)

    spec = {"model": {"servers": 3}, "algorithms": {"sensitive-queue": {}}, "precision": precision}
    found = bigjump.sensitivity(spec)
    assert not found["trusted"].item()
    assert "a kink or a step" in found["flags"].item()


TREATY = {"retention": 4, "loading": 0.3}
STOP_LOSS = {"annual_deductible": 10, "annual_limit": 10, "share": 0.2, "premium": 0}
LAYERED = BOOK | {"horizon": 20, "treaty": TREATY}
NO_DIFFUSION = {"model": "variance-gamma", "parameters": {"sigma": 0.2, "theta": -0.1, "nu": 0.5}}
VG_DRIFT = 0.05 + math.log(1 - 0.5 * (-0.1 + 0.02)) / 0.5
DIGITAL = {"payoff": "digital-call", "strike": 100, "maturity": 0.1}
EVERY = PUT | {"monitoring": {"every": 0.2}}


@pytest.mark.parametrize(
    ("spec", "key", "below", "above"),
    [
        ({"asset": ASSET | {"spot": 80.5}, "option": PUT}, "spot", -0.5, math.inf),
        ({"asset": ASSET, "option": PUT | {"strike": 81}}, "strike", -1, math.inf),
        ({"asset": ASSET, "option": EVERY}, "maturity", -0.1, 0.1),
        (
            {"asset": ASSET | NO_DIFFUSION, "option": DIGITAL},
            "strike",
            -100,
            100 * math.expm1(VG_DRIFT / 10),
        ),
        ({"insurer": LAYERED | {"capital": 4.5}}, "capital", -0.5, 3.5),
        ({"insurer": LAYERED | {"capital": 4.5}}, "retention", -1.75, 0.5),
        (
            {"insurer": LAYERED | {"claims": [CLAIMS[0] | {"limit": 4.2}], "capital": 50}},
            "retention",
            -4,
            0.2,
        ),
        ({"insurer": BOOK}, "premium", -0.25, math.inf),
        ({"insurer": BOOK | {"horizon": 2.25, "contagion": 0.1}}, "horizon", -0.25, 0.75),
        (
            {"insurer": BOOK | {"claims": [{"kind": "pareto", "rate": 0.05, "alpha": 3, "scale": 11}]}},
            "capital",
            -10,
            1,
        ),
        (
            {"insurer": BOOK | {"horizon": 1, "monitoring": "end", "treaty": STOP_LOSS}},
            "capital",
            -1.25,
            6.75,
        ),
    ],
    ids=[
        "barrier",
        "strike",
        "date",
        "drift",
        "atom",
        "retention",
        "limit",
        "no margin",
        "year",
        "threshold",
        "stop loss",
    ],
)
def test_known_kinks_bound_the_steps(spec, key, below, above):
    room = surroundings(spec, key).room
    nearest = [
        min((edge for edge in room.edges if side * edge > 0), key=abs, default=math.inf) for side in (-1, 1)
    ]
    assert nearest == pytest.approx([below, above], rel=0.03, abs=0)
    assert nearest[0] <= room.below < 0 < room.above <= nearest[1]


def test_on_a_kink_the_derivative_is_one_sided_and_says_so():
    room, remarks = surroundings({"asset": ASSET, "option": EVERY | {"maturity": 0.6}}, "maturity")
    assert room.above == 0 > room.below
    assert remarks == ["one-sided, from below: the other side may differ, as here a date meets the horizon"]


def test_all_its_numbers_are_those_that_are_written_and_finite():
    claims = [*CLAIMS, {"kind": "lomax", "rate": 0.1, "alpha": 3}]
    question = pose({"insurer": BOOK | {"claims": claims, "treaty": TREATY}}, None, False)
    names = {"premium", "capital", "claims.1.rate", "claims.2.rate", "alpha", "retention", "treaty.loading"}
    assert {row.name for row in question.rows} == names


@pytest.mark.parametrize(
    ("to", "message"),
    [
        ("capitol", "no number called"),
        ("horizon", "horizon is infinite"),
        ("loading", "write it in place of premium"),
        ([], "must name one or more numbers"),
        ("delta", "no number called"),
    ],
)
def test_a_bad_key_is_refused_before_anything_is_written(to, message, tmp_path):
    with pytest.raises(bigjump.InputError, match=message):
        bigjump.sensitivity({"insurer": BOOK}, tmp_path / "stores", to)
    assert not list(tmp_path.iterdir())


def test_a_repeated_call_draws_nothing_and_gives_the_same(tmp_path):
    spec, folder, states = {"insurer": BOOK}, tmp_path / "stores", []
    first = bigjump.sensitivity(spec, folder, ["capital", "rate"])
    again = bigjump.sensitivity(spec, folder, ["capital", "rate"], progress=states.append)
    assert first.identical(again)
    assert not states
    assert bigjump.summarize(folder / "rate.zarr").sizes["rate"] == first["cells"].sel(key="rate")
    with pytest.raises(bigjump.InputError, match="is one store"):
        bigjump.sensitivity(spec, folder / "rate.zarr", ["capital", "rate"])

    (axes,) = bigjump.plot(first, kind="sensitivity").axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["capital", "rate"]
    assert np.array_equal([bar.get_width() for bar in axes.patches], first["elasticity"])


def test_one_key_may_have_a_store_of_any_name_on_a_cluster(tmp_path):
    options = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}, "dashboard_address": None}
    with (
        LocalCluster(n_workers=1, processes=False, host="127.0.0.1", protocol="tcp://", **options) as cluster,
        Client(cluster) as client,
    ):
        found = bigjump.sensitivity({"insurer": BOOK}, tmp_path / "one.zarr", "capital", client=client)
    assert found.identical(bigjump.sensitivity({"insurer": BOOK}, to="capital"))
    assert bigjump.summarize(tmp_path / "one.zarr").sizes["capital"] == found["cells"].item()


def test_the_command(tmp_path):
    path = tmp_path / "book.toml"
    path.write_text(BOOK_FILE)
    asked = ("sensitivity", path, "--to", "capital")
    (row,) = json.loads(invoke(*asked, "--second", "--format", "json").out)
    assert abs(row["second"] - ruin(10) / 25) < 4 * row["second_std_error"] < ruin(10) / 40
    header = next(csv.reader(io.StringIO(invoke(*asked, "--format", "csv").out)))
    assert header[:4] == ["key", "derivative", "std_error", "elasticity"]
    path.write_text(BOOK_FILE.replace("1.25", "2"))
    assert re.search(
        r"capital +-0\.001\d+ +\S+ +-[45]\.\d+", invoke(*asked, "--plot", tmp_path / "bars.svg").out
    )
    written = {each.name for each in tmp_path.iterdir()}
    assert written == {"book.toml", "bars.svg", "book-sensitivity", "book-sensitivity-2"}
