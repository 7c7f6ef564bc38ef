"""Solving real specs, against formulas."""

import csv
import io
import json
import math

import numpy as np
import pytest
import tomli_w
from distributed import Client, LocalCluster
from scipy import optimize, special, stats

import bigjump
from bigjump import BigjumpWarning, InputError
from bigjump.applications.uncertainty import Uncertainty
from bigjump.report.solved import kept
from bigjump.solving.text import render
from tests.support.cli import invoke

INF = math.inf


def book(scale=1.0, **terms):
    claims = [{"kind": "exponential", "rate": 1, "scale": scale}]
    return {"insurer": {"horizon": 5, "monitoring": "end", "claims": claims, **terms}}


def for_ever(**terms):
    return book(horizon=INF, monitoring="continuous", **terms)


def capital_for(probability, loading, rate=1.0):
    """For `book` at this claim rate, and the premium of rate 1. The claims' total is a mixture of gamma laws."""
    counts = np.arange(1, 200)
    chances = stats.poisson(5 * rate).pmf(counts)
    total = optimize.brentq(lambda x: chances @ special.gammaincc(counts, x) / probability - 1, 0, 300)
    return total - 5 * (1 + loading)


def assert_solves(solved, truth, widest):
    """An end of the interval lies 2 standard errors out or more, so twice the interval is at least 4."""
    value, lower, upper = (solved[name].values.ravel() for name in ("value", "lower", "upper"))
    assert solved["trusted"].all() and (lower <= value).all() and (value <= upper).all()
    assert (np.abs(value - truth) <= upper - lower).all() and (upper - lower < widest * np.abs(truth)).all()


@pytest.mark.parametrize(("scale", "probability"), [(1e-6, 0.005), (1e9, 1e-30)])
def test_the_capital_in_any_unit(scale, probability):
    solved = bigjump.solve(book(scale, loading=0.2), key="capital", probability=probability)
    assert_solves(solved, scale * capital_for(probability, 0.2), 0.03)


def test_the_premium_displaces_a_written_loading():
    solved = bigjump.solve(book(capital=capital_for(0.01, 0.25), loading=3), key="premium", probability=0.01)
    assert_solves(solved, 1.25, 0.05)


def test_a_sweep_fills_a_small_ordinary_store_and_a_second_call_draws_nothing(tmp_path):
    loadings, store = [0.05, 0.2, 1.0], tmp_path / "solve.zarr"
    spec = book() | {"sweep": {"loading": loadings}}
    solved = bigjump.solve(spec, store, "capital", 0.005)
    assert_solves(solved, [capital_for(0.005, loading) for loading in loadings], 0.03)
    assert int((bigjump.summarize(store)["replicates"] > 0).sum()) == solved["cells"].sum() < 50
    bigjump.verify(store, replay=2)

    def contents():
        return {path: path.read_bytes() for path in store.rglob("*") if path.is_file()}

    before = contents()
    assert bigjump.solve(spec, store, "capital", 0.005).identical(solved) and contents() == before


def test_an_interrupted_solve_goes_on_to_the_same_answer(tmp_path):
    rounds = []

    def interrupt(state):
        rounds.append(state.fraction)
        if rounds.count(1) == 2:
            raise KeyboardInterrupt

    spec, store = book(loading=0.2), tmp_path / "solve.zarr"
    with pytest.raises(KeyboardInterrupt):
        bigjump.solve(spec, store, "capital", 0.005, progress=interrupt)
    assert bigjump.solve(spec, store, "capital", 0.005).identical(bigjump.solve(spec, None, "capital", 0.005))


def test_a_dear_quota_share_meets_the_target_twice():
    def ruin(share):
        """Ultimate ruin with exponential claims."""
        loading = (0.2 - 0.25 * share) / (1 - share)
        return math.exp(-loading * 20 / (1 + loading) / (1 - share)) / (1 + loading)

    spec = for_ever(capital=20, loading=0.2, treaty={"loading": 0.25})
    solved = bigjump.solve(spec, key="share", probability=0.02)
    truths = [optimize.brentq(lambda x: ruin(x) - 0.02, *ends) for ends in [(0, 0.6), (0.6, 0.8)]]
    # An interval may span 10 standard errors of a cell. At the first root, the log probability has a slope of 2.4.
    assert_solves(solved, truths, 10 * 0.01 / 2.4 / truths[0])
    assert solved["solutions"] == 2 and "more than one" in solved["flags"][0].item()
    assert "another solution" not in solved["flags"][0].item()


def test_ruin_at_the_end_meets_the_target_at_a_short_horizon_and_at_a_long_one():
    def ruin(horizon):
        counts = np.arange(1, 3000)
        return stats.poisson(10 * horizon).pmf(counts) @ special.gammaincc(counts, 20 + 11 * horizon)

    spec = book(capital=20, loading=0.1, claims=[{"kind": "exponential", "rate": 10}])
    del spec["insurer"]["horizon"]
    solved = bigjump.solve(spec, key="horizon", probability=0.01)
    truths = [optimize.brentq(lambda x: ruin(x) - 0.01, *ends) for ends in [(1, 20), (20, 200)]]
    assert_solves(solved, truths, 0.1)
    assert solved["flags"][0].item().count("solution") == 1 and "more than one" in solved["flags"][0].item()


def test_the_search_says_where_it_stopped_for_the_cost():
    spec = book(capital=5, loading=0.5, horizon=1) | {"precision": 0.05, "algorithms": {"crude": {}}}
    solved = bigjump.solve(spec, key="rate", probability=0.02)
    assert "there may be another solution above rate = " in solved["flags"][0].item()


@pytest.mark.parametrize(
    ("spec", "key", "said"),
    [
        (for_ever(loading=-0.1), "capital", "is above the target"),
        (book(loading=3), "capital", "below the target for capital from 0 "),
        (for_ever(loading=0.2, capital=100), "horizon", " to inf"),
    ],
)
def test_no_solution_is_said(spec, key, said):
    solved = bigjump.solve(spec, key=key, probability=0.005)
    assert solved["solutions"] == 0 and np.isnan(solved["value"]).all() and said in solved["flags"].item()


def test_no_retention_makes_up_for_too_little_capital():
    """Without a treaty the probability of ruin is 0.157, and a retention beyond every claim must not lower it."""
    claims = [{"kind": "lomax", "rate": 50, "alpha": 2.5, "scale": 1.5}]
    terms = {"capital": 30, "horizon": 10, "premium": 57.5, "claims": claims, "treaty": {"loading": 0.5}}
    solved = bigjump.solve({"insurer": terms}, key="retention", probability=0.005)
    assert solved["solutions"] == 0 and solved["trusted"].item()
    assert solved["flags"].item().startswith("no solution: the probability of ruin is above the target")


def test_claims_of_one_size_make_the_capital_a_quantile_of_their_count():
    claims = [{"kind": "empirical", "rate": 3, "sizes": [10]}]
    spec = {"insurer": {"premium": 33, "horizon": 1, "monitoring": "end", "claims": claims}}
    solved = bigjump.solve(spec, key="capital", probability=0.005)
    assert solved["value"].item() == pytest.approx(10 * stats.poisson(3).isf(0.005) - 33, rel=1e-4, abs=0)
    assert "jumps" in solved["flags"].item()


def test_a_probability_too_small_to_represent_is_below_the_target():
    solved = bigjump.solve(book(loading=0.2), key="capital", probability=0.005, between=(2000, 9000))
    assert solved["trusted"].item() and "is below the target" in solved["flags"].item()


def test_too_few_replicates_give_no_trusted_answer():
    spec = book(loading=0.2) | {"replicates": 2000, "algorithms": {"crude": {}}}
    for probability in (0.002, 1e-9):
        assert not bigjump.solve(spec, key="capital", probability=probability)["trusted"].any()


def test_the_barrier_at_which_an_option_has_a_price():
    """With interest of half the variance the log price has no drift, so the reflection principle gives the price."""
    asset = {"model": "black-scholes", "spot": 100, "interest": 0.02, "parameters": {"sigma": 0.2}}
    spec = {"asset": asset, "option": {"payoff": "cash", "cash": 1000, "knock": "down-in", "maturity": 1}}
    truth = 100 * math.exp(0.2 * stats.norm.ppf(5 / 1000 / math.exp(-0.02) / 2))
    assert_solves(bigjump.solve(spec, key="barrier", price=5), truth, 0.01)


def test_a_number_of_a_process_for_each_algorithm():
    spec = {"process": {}, "event": {"kind": "ruin", "a": 5}, "algorithms": {"guided": {}, "crude": {}}}
    solved = bigjump.solve(spec, key="sigma", probability=0.1, between=(1, 10))
    assert solved["value"].dims == ("algorithm", "solution")
    assert_solves(solved, 5 / stats.norm.isf(0.05), 0.05)


def test_draws_give_the_mean_and_the_range_of_the_capital():
    law = {"keys": ["rate"], "logarithmic": ["rate"], "covariance": [[0.01]], "draws": 8}
    rates = np.array([Uncertainty(**law).draw(draw, [1.0])[0] for draw in range(1, 9)])
    truths = [capital_for(0.005, 0.2, rate) for rate in rates]  # at the fit's premium
    solved = bigjump.solve(book(loading=0.2, uncertainty=law), key="capital", probability=0.005)
    assert_solves(solved, [capital_for(0.005, 0.2), *truths], 0.08)
    figures = [solved[f"draws_{name}"].item() for name in ("mean", "min", "max")]
    # 4 standard errors.
    assert figures == pytest.approx([np.mean(truths), min(truths), max(truths)], rel=0.02, abs=0)


def test_a_draw_that_no_capital_makes_safe_counts_as_infinite():
    law = {"keys": ["rate"], "logarithmic": ["rate"], "covariance": [[4.0]], "draws": 3}
    doomed = sum(Uncertainty(**law).draw(draw, [1.0])[0] >= 2 for draw in (1, 2, 3))
    spec = for_ever(loading=1, uncertainty=law) | {"precision": 0.05}
    solved = bigjump.solve(spec, key="capital", probability=0.05)
    assert 0 < doomed < 3 and solved["draws_mean"] == INF == solved["draws_max"] and solved["draws_min"] < INF
    assert f"{doomed} of the 3 draws have no solution, and count as inf" in solved["flags"][0].item()


def test_a_cluster_gives_the_same_answer():
    options = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}, "dashboard_address": None}
    with (
        LocalCluster(n_workers=1, processes=False, host="127.0.0.1", protocol="tcp://", **options) as cluster,
        Client(cluster) as client,
    ):
        solved = bigjump.solve(book(loading=0.2), None, "capital", 0.005, client=client)
    assert solved.identical(bigjump.solve(book(loading=0.2), None, "capital", 0.005))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"key": "captial"}, "no number called"),
        ({"key": None}, "must name the number"),
        ({"key": "horizon"}, "capital is missing"),
        ({"probability": 99.5}, "write 0.005"),
        ({"probability": None}, "give one target"),
        ({"probability": None, "price": 3}, "is no option"),
        ({"between": (5, 1)}, "the lower first"),
        ({"between": (-1, 1)}, "must lie within 0"),
    ],
)
def test_a_faulty_question_is_refused_before_a_store_is_made(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        bigjump.solve(
            book(loading=0.2), tmp_path / "s.zarr", **{"key": "capital", "probability": 0.005} | options
        )
    assert not list(tmp_path.iterdir())


def test_a_level_of_safety_in_place_of_ruin_is_warned_of():
    with pytest.warns(BigjumpWarning, match="give 0.005"):
        bigjump.solve(book(loading=0.2), key="capital", probability=0.995)


def test_the_command_has_a_row_for_each_point(tmp_path):
    spec = tmp_path / "book.toml"
    spec.write_text(tomli_w.dumps(book() | {"sweep": {"loading": [0.2, 3.0]}}))
    command = ("solve", spec, "--for", "capital", "--probability", 0.005)
    done = invoke(*command)
    assert (
        done.code == 0
        and "book-capital.zarr" in done.err
        and "none" in done.out
        and "no solution" in done.out
    )
    found, none = json.loads(invoke(*command, "--format", "json").out)
    assert found["loading"] == 0.2 and found["value"] == pytest.approx(
        capital_for(0.005, 0.2), rel=0.01, abs=0
    )
    assert (none["value"], none["lower"], none["upper"], none["solutions"]) == (None, None, None, 0)
    first, _ = csv.DictReader(io.StringIO(invoke(*command, "--format", "csv").out))
    assert float(first["value"]) == found["value"]


def test_an_edited_spec_gets_a_store_of_its_own(tmp_path):
    spec = tmp_path / "book.toml"
    rough = {"precision": 0.05}
    for given, store in [
        (book(loading=0.2) | rough, "book-capital.zarr"),
        (book(loading=0.3) | rough, "book-capital-2.zarr"),
        (book() | rough | {"sweep": {"loading": [0.3]}}, "book-capital-3.zarr"),
        (book(loading=0.3, capital=7) | {"precision": 0.04}, "book-capital-2.zarr"),
    ]:
        spec.write_text(tomli_w.dumps(given))
        done = invoke("solve", spec, "--for", "capital", "--probability", 0.005)
        assert done.code == 0 and f"store: {tmp_path / store}" in done.err


def test_the_store_and_its_pack_keep_the_latest_answer_for_each_target(tmp_path):
    store, pack = tmp_path / "book.zarr", tmp_path / "book.zip"
    for precision, probability in [(0.05, 0.01), (0.05, 0.005), (0.02, 0.01)]:
        solved = bigjump.solve(book(loading=0.2) | {"precision": precision}, store, "capital", probability)
    bigjump.pack(store, pack)
    assert [each.sheet.title.split()[-1] for each in kept(pack)] == ["0.005", "0.01"]
    assert invoke("summary", pack).out.strip().endswith(render(solved, "table").strip())
    bigjump.write_report(pack, tmp_path / "report.html")
    assert f"<h1>{kept(pack)[-1].sheet.title}</h1>" in (tmp_path / "report.html").read_text("utf-8")
    bigjump.verify(store)
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["solved"]["tables"][0]["body"][0][0] = "1"
    (store / "zarr.json").write_text(json.dumps(root))
    assert kept(store) == []
