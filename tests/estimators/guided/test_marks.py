"""With `marks = true`, a replicate is a whole path. It is unbiased for the answer, and for each part of it."""

import math

import numpy as np
import pytest
from scipy import special, stats

import bigjump
from bigjump.estimators.guided import Guided
from bigjump.spec import load_spec
from bigjump.tasks import draw, identity, prepare
from tests.support import oracles
from tests.support.reference import cases
from tests.support.sampling import assert_estimates, only_problem, problem_of
from tests.support.summarised_stores import insurer_spec

MARKED = {"algorithms": {"guided": {"marks": True}}}
ASSET = {"model": "black-scholes", "spot": 100, "interest": 0.0, "parameters": {"sigma": 0.25}}


def assert_near(found, truth, name="mean", error="std_error", precision=0.03):
    found, errors = found[name].values.ravel(), found[error].values.ravel()
    assert (np.abs(found - truth) < 4 * errors).all() and (errors < precision * np.asarray(truth)).all()


def test_one_run_gives_ruin_by_each_earlier_time_and_the_law_of_the_deficit(tmp_path):
    store = tmp_path / "s"
    whole = bigjump.run(
        insurer_spec(capital=30, horizon=40, premium=1.2) | MARKED | {"replicates": 40_000}, store
    )
    assert_near(whole, oracles.exponential_ruin(30, 1.2, 40), precision=0.01)
    times = [20, 25, 30, 35, 40]
    found = bigjump.curve(store, "time", at=times)
    assert_near(found, [oracles.exponential_ruin(30, 1.2, time) for time in times])
    assert found["trusted"].all()
    assert_near(bigjump.summarize(store, where="overshoot>2"), math.exp(-2), "fraction", "fraction_std_error")
    marks = bigjump.open_samples(store, marks=True)
    np.testing.assert_allclose(marks["final"], -marks["overshoot"], atol=1e-12)
    assert bigjump.verify(store, replay=1)["replayed"].sum() == 1


@pytest.mark.parametrize("name", ["paper", "stable"])
def test_paths_estimate_the_answer_within_their_bound(name):
    case = cases(name)[0]
    sampler = prepare(problem_of(case), Guided(marks=True))
    samples = draw(sampler, 1, 0, 20_000)[0]
    assert_estimates(samples, case["probability"], 0.03, 1e-4)
    assert np.mean(samples > sampler.facts.bound) < 0.01


def test_a_certain_answer_is_exact_and_its_parts_are_not(tmp_path):
    """With no premium and no capital, ruin comes with the first claim."""
    whole = bigjump.run(insurer_spec(capital=0, horizon=math.inf, premium=0) | MARKED, tmp_path / "s")
    assert whole["exact"].item() and whole["mean"].item() == 1
    part = bigjump.summarize(tmp_path / "s", where="time>1")
    assert_near(part, math.exp(-1))
    assert part["trusted"].item() and not part["exact"].item()
    unseen = bigjump.summarize(tmp_path / "s", where="time>30").squeeze()
    assert (
        not unseen["trusted"]
        and "impossible" not in unseen["flags"].item()
        and unseen["upper"] > math.exp(-30)
    )


def test_an_options_marks_are_prices(tmp_path):
    """A one-touch with no interest pays the chance that the barrier is hit. The price creeps onto it."""
    option = {"payoff": "cash", "paid": "at-hit", "knock": "down-in", "barrier": 70, "maturity": 1.0}
    bigjump.run({"asset": ASSET, "option": option} | MARKED, tmp_path / "s")
    truth = oracles.brownian_crossing(math.log(100 / 70) / 0.25, 0.125, 0.5)
    assert_near(bigjump.summarize(tmp_path / "s", where=["time<=0.5", "overshoot==0"]), truth)
    np.testing.assert_allclose(
        bigjump.open_samples(tmp_path / "s", marks=True)["final"].max(), 70, atol=1e-12
    )


def test_a_path_that_never_crosses_has_no_overshoot_and_a_part_says_so(tmp_path):
    option = {"payoff": "digital-call", "knock": "down-out", "strike": 100, "barrier": 1, "maturity": 1.0}
    bigjump.run({"asset": ASSET, "option": option} | MARKED, tmp_path / "s")
    assert_near(
        bigjump.summarize(tmp_path / "s", where="final>120"), special.ndtr(-math.log(1.2) / 0.25 - 0.125)
    )
    part = bigjump.summarize(tmp_path / "s", where="overshoot!=1")
    assert part["nonzero"].item() == 0 and "NaN" in part["flags"].item()


def test_only_marks_change_a_cells_identity_and_then_so_do_their_units():
    def cell(spot, **settings):
        option = {
            "payoff": "cash",
            "paid": "at-hit",
            "knock": "down-in",
            "barrier": spot / 2,
            "maturity": 1.0,
        }
        spec = {"asset": ASSET | {"spot": spot}, "option": option, "algorithms": {"guided": settings}}
        return load_spec(spec).cells[0]

    assert cell(100, marks=False).identity == cell(50).identity == identity(cell(100).problem, Guided())
    assert Guided().canonical() == '["", {}]'
    assert len({cell(100).identity, cell(100, marks=True).identity, cell(50, marks=True).identity}) == 3


@pytest.mark.parametrize("horizon", [1.0, math.inf])
def test_a_condition_finer_than_the_approximation_is_not_trusted(tmp_path, horizon):
    """Upward stable jumps never creep, so every overshoot is above 0. Those near 0 are too many to ignore."""
    process = {"jumps": [{"kind": "stable", "side": "up", "alpha": 1.8, "weight": 1.0}]}
    spec = {"sweep": {"n": 1}, "process": process, "event": {"kind": "ruin", "a": 1.0, "horizon": horizon}}
    bigjump.run(spec | MARKED | {"replicates": 4000}, tmp_path / "s")
    part = bigjump.summarize(tmp_path / "s", where="overshoot>0")
    assert part["fraction"].item() < 0.97 and not part["trusted"].item()
    found = bigjump.curve(tmp_path / "s", "overshoot", at=[1e-6, 0.01])
    assert found["trusted"].values.ravel().tolist() == [False, True]
    assert "may be given as 0" in bigjump.paths(spec, count=200).attrs["flags"]


def marked_store(folder, book, replicates=5000):
    spec = {"insurer": book, "replicates": replicates} | MARKED
    bigjump.run(spec, folder / "book.zarr")
    return lambda where: bigjump.summarize(folder / "book.zarr", where=where).squeeze()


def test_a_mark_that_meets_a_limit_but_for_rounding_counts_as_equal_to_it(tmp_path):
    """The third date is 0.30000000000000004, a net claim 3.0000000000000004, and the premium no binary fraction."""
    claims = [{"kind": "empirical", "rate": 5, "sizes": [10]}]
    book = {"capital": 10.1, "premium": 19, "horizon": 1, "monitoring": 10, "claims": claims}
    part = marked_store(tmp_path, book | {"treaty": {"share": 0.7, "premium": 0}})
    assert part("time<=0.3")["mean"] == part("time<=0.35")["mean"] > part("time<0.3")["mean"]
    assert part("largest_jump==3")["mean"] == pytest.approx(float(part(None)["mean"]), rel=1e-12, abs=0)
    # Five claims by the second date, and fewer by the first.
    assert part("overshoot==1.1")["mean"] == part(["overshoot>1.05", "overshoot<1.15"])["mean"] > 0
    curve = bigjump.curve(tmp_path / "book.zarr", "time", at=[0.3, 0.35]).squeeze()
    assert curve["mean"][0] == curve["mean"][1]


@pytest.mark.parametrize("contagion", [0, 1e-9])
@pytest.mark.parametrize("deficit", [0.05, 0.1, 1 / 3])
def test_a_deficit_of_cents_on_a_capital_of_a_million_meets_its_limit(tmp_path, contagion, deficit):
    claims = [{"kind": "empirical", "rate": 1, "sizes": [220_000 + deficit / 5]}]
    book = {"capital": 1e6, "premium": 1e5, "horizon": 1, "monitoring": 1, "contagion": contagion}
    part = marked_store(tmp_path, book | {"claims": claims})
    for where in (f"overshoot<={deficit!r}", f"final=={-deficit!r}"):
        assert_near(part(where), stats.poisson.pmf(5, 1))
        assert part(where)["trusted"]
    assert_near(part(f"overshoot>{deficit!r}"), stats.poisson.sf(5, 1), precision=0.1)
    assert_near(bigjump.curve(tmp_path / "book.zarr", "overshoot", at=deficit), stats.poisson.pmf(5, 1))
    assert "exact only to" in part("overshoot>=1e-9")["flags"].item()


@pytest.mark.parametrize("contagion", [0, 1e-9])
def test_so_does_a_deficit_after_a_premium_that_is_no_decimal(tmp_path, contagion):
    claims = [{"kind": "empirical", "rate": 10, "sizes": [1]}]
    book = {"capital": 5, "premium": 40 / 3, "horizon": 3, "monitoring": 1, "contagion": contagion}
    part = marked_store(tmp_path, book | {"claims": claims}, 20_000)
    assert_near(part("overshoot>1"), stats.poisson.sf(46, 30))


@pytest.mark.parametrize("monitoring", ["continuous", {"every": 1}])
def test_a_walk_with_no_drift_and_no_end_lands_on_whole_numbers(monitoring):
    process = {"jumps": [{"kind": "empirical", "side": "both", "rate": 1, "sizes": [0.1]}]}
    event = {"kind": "ruin", "a": 0.25, "horizon": math.inf, "monitoring": monitoring}
    overshoots = bigjump.paths({"process": process, "event": event}, count=30)["overshoot"].values
    assert np.median(overshoots) in (0.05, 0.1, 0.15)


def test_short_steps_of_claims_on_a_lattice_add_up_to_the_right_law():
    """Each step is a small part of the time that its row is made for. Rounding each by itself lost 1% here."""
    claims = [{"kind": "empirical", "rate": 40, "sizes": list(range(1, 15))}]
    book = {"capital": 269.5, "premium": 306, "horizon": 1, "monitoring": [1.0], "claims": claims}
    rates = np.r_[0.0, np.full(14, 40 / 14), np.zeros(2033)]
    truth = np.fft.irfft(np.exp(np.fft.rfft(rates) - 40))[576:].sum()
    sampler = prepare(only_problem({"insurer": book}), Guided(marks=True))
    assert_estimates(draw(sampler, 2, 0, 600_000)[0], truth, 0.0021)


def test_ruin_at_the_year_end_says_which_deficit_its_marks_have(tmp_path):
    book = {"capital": 20, "premium": 24, "horizon": 1, "monitoring": "end"}
    part = marked_store(tmp_path, book | {"claims": [{"kind": "exponential", "rate": 20}]}, 1000)
    assert "first fall below 0" in part("overshoot>2")["flags"].item()
    assert "first fall below 0" not in part("final<-2")["flags"].item()


def test_an_overshoot_that_the_capitals_rounding_hides_is_not_trusted(tmp_path):
    claims = [{"kind": "exponential", "rate": 1}]
    part = marked_store(tmp_path, {"capital": 1e16, "premium": 0, "horizon": math.inf, "claims": claims})
    assert "may be stored as 0" in part("overshoot>2")["flags"].item()


def year_end_ruin(capital, rate, largest, step=0.005):
    """The chance that a year's exponential claims of mean 1 exceed `capital`, and that none is above `largest`."""
    sizes = np.arange(2**17) * step
    rates = rate * -np.diff(np.exp(-np.clip(np.r_[sizes - step / 2, sizes[-1]], 0, largest)))
    law = np.fft.irfft(np.exp(np.fft.rfft(rates) - rate))
    return law[sizes > capital + step / 2].sum() + law[round(capital / step)] / 2


def test_the_largest_of_many_summed_claims_feels_how_the_year_went(tmp_path):
    """Drawn apart from the year's sum, the largest claim would be too small, and the first part 2.7 times too high."""
    claims = [{"kind": "exponential", "rate": 100}]
    book = {"capital": 40, "premium": 110, "horizon": 1, "monitoring": 1, "claims": claims}
    part = marked_store(tmp_path, book, 20_000)
    for largest in (5, 6, 8):
        found = part(f"largest_jump<={largest}")
        assert_near(found, year_end_ruin(150, 100, largest), precision=0.06)
        assert found["trusted"]


@pytest.mark.parametrize("rate", [100, 1e6, 1e15])
def test_the_largest_jumps_of_a_bounded_law_are_those_of_a_poisson_process(tmp_path, rate):
    jumps = [{"kind": "scipy", "distribution": "uniform", "parameters": {}, "rate": rate, "side": "both"}]
    event = {"kind": "ruin", "a": -100 * rate, "monitoring": "end"}
    spec = {"sweep": {"n": 1}, "process": {"jumps": jumps}, "event": event, "replicates": 3000}
    bigjump.run(spec | MARKED, tmp_path / "s")
    if (
        rate > 1e9
    ):  # the largest are within the tables' accuracy of 1, and there must be no wait for larger ones
        assert bigjump.summarize(tmp_path / "s", where="second_jump>0.9999999")["fraction"] == 1
        return
    size = 1 - 2 / rate
    for where, truth in {"largest_jump<=": 1, "second_jump<=": 3, "largest_jump_back>=-": 1}.items():
        found = bigjump.summarize(tmp_path / "s", where=f"{where}{size!r}")
        assert_near(found, truth * math.exp(-2), precision=0.06)


def test_a_condition_on_claims_that_a_year_with_contagion_sums_is_not_trusted(tmp_path):
    claims = [{"kind": "exponential", "rate": 100}, {"kind": "pareto", "rate": 1e-3, "scale": 60, "alpha": 2}]
    book = {"capital": 40, "premium": 110, "horizon": 1, "monitoring": "end", "contagion": 0.01}
    part = marked_store(tmp_path, book | {"claims": claims})
    assert "too many to draw singly" in part("second_jump<=4")["flags"].item()
    assert not part("second_jump<=4")["trusted"]
    assert part("largest_jump>=60")["trusted"]


@pytest.mark.parametrize("contagion", [0, 0.01])
@pytest.mark.parametrize(("capital", "limit"), [(20, 25), (80 / 3, 100 / 3)])
def test_a_net_claim_at_its_limit_keeps_its_size_and_counts_as_big(tmp_path, contagion, capital, limit):
    claims = [{"kind": "empirical", "rate": 2, "sizes": [limit]}]
    book = {"capital": capital, "premium": 3, "horizon": 1, "contagion": contagion, "claims": claims}
    part = marked_store(tmp_path, book | {"treaty": {"share": 0.8, "premium": 0}})
    whole = pytest.approx(float(part(None)["mean"]), rel=1e-12, abs=0)
    assert float(part([f"largest_jump=={limit / 5!r}", "big_jumps>=5"])["mean"]) == whole
