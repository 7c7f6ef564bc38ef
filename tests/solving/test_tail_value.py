"""Several probabilities at once, the tail value at risk, and a deficit as the target."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import bigjump
from bigjump.estimators.years.tail import Quantile, tail_of
from bigjump.solving.text import render
from bigjump.spec import load_spec
from tests.support.plain_books import simulate

END = {"horizon": 1, "premium": 0, "monitoring": "end"}
CLAIMS = {"kind": "exponential", "rate": 12, "scale": 1}
_COUNTS = np.arange(1.0, 600)
_CHANCES = stats.nbinom.pmf(_COUNTS, 1 / 0.25, 1 / (1 + 0.25 * 12))


def tail(capital):
    return np.sum(_CHANCES * special.gammaincc(_COUNTS, capital))


def deficit(capital):
    return np.sum(_CHANCES * _COUNTS * special.gammaincc(_COUNTS + 1, capital)) - capital * tail(capital)


def test_capital_and_tail_value_for_several_probabilities():
    spec = {"insurer": END | {"claims": CLAIMS, "contagion": 0.25}, "precision": 0.03}
    solved = bigjump.solve(spec, key="capital", probability=[0.01, 1e-8], workers=1)
    for probability in (0.01, 1e-8):
        row = solved.sel(probability=probability, solution=1)
        capital = optimize.brentq(lambda u, p=probability: tail(u) / p - 1, 1, 300)
        assert row["trusted"]
        assert row["lower"] <= capital <= row["upper"]
        error = row["tvar_std_error"].item()
        assert abs(row["tvar"] - capital - deficit(capital) / probability) < 4 * error < 0.02 * capital
    title, header, *rows = render(solved, "table").splitlines()
    assert title.endswith("is 0.01 or 1e-08")
    assert header.split() == ["probability", "capital", "95%", "interval", "tvar", "notes"]
    assert [row.split()[0] for row in rows[:2]] == ["0.01", "1e-08"]


def test_the_lines_parts_agree_with_a_plain_simulation_and_add_up():
    claims = [
        CLAIMS | {"name": "small"},
        {"name": "large", "kind": "pareto", "rate": 2, "alpha": 1.5, "limit": 40},
    ]
    book = END | {"premium": 10, "claims": claims}
    book["treaty"] = {"annual_deductible": 20, "annual_limit": 10, "share": 0.5, "premium": 2}
    row = bigjump.solve(
        {"insurer": book, "precision": 0.01}, key="capital", probability=0.05, workers=1
    ).squeeze()
    paths = simulate(book | {"capital": row["value"].item()}, 60_000, seed=1)
    for name, net in zip(("small", "large"), paths.net[:, paths.ruined], strict=True):
        error = math.hypot(net.std() / math.sqrt(len(net)), row[f"tvar_std_error.{name}"])
        assert abs(row[f"tvar.{name}"] - net.mean()) < 4 * error < 0.08 * net.mean()
    assert row["tvar.small"] + row["tvar.large"] - 8 == pytest.approx(row["tvar"].item(), rel=1e-9, abs=0)


def test_where_the_probability_jumps_the_tail_value_is_that_beyond_the_capital():
    book = END | {"claims": {"kind": "empirical", "rate": 0.5, "sizes": [10]}}
    row = bigjump.solve(
        {"insurer": book, "precision": 0.02}, key="capital", probability=0.05, workers=1
    ).squeeze()
    assert 20 <= row["value"] < 30
    truth = 10 * 0.5 * stats.poisson.sf(1, 0.5) / stats.poisson.sf(2, 0.5)
    assert abs(row["tvar"] - truth) < 4 * row["tvar_std_error"] < 0.02 * truth


def test_so_it_is_where_the_chance_beyond_an_atom_is_within_the_precision_of_the_target():
    """A stop loss holds the loss at 4 while claims are from 15 to 25. Beyond that, the chance is 0.7 of the target."""
    treaty = {"annual_deductible": 15, "annual_limit": 10, "premium": 1}
    book = END | {"premium": 12, "claims": CLAIMS | {"rate": 10}, "treaty": treaty}
    chances = stats.poisson.pmf(_COUNTS, 10)
    beyond = np.sum(chances * special.gammaincc(_COUNTS, 25))
    truth = np.sum(chances * _COUNTS * special.gammaincc(_COUNTS + 1, 25)) / beyond - 21
    solved = bigjump.solve(
        {"insurer": book, "precision": 0.1}, key="capital", probability=beyond / 0.7, workers=1
    )
    assert abs(solved["tvar"].item() - truth) < 4 * solved["tvar_std_error"].item() < 0.05 * truth


def test_a_draw_of_a_fit_whose_claims_have_no_mean_has_no_finite_tail_value_or_deficit(tmp_path):
    """The first draw has alpha 0.948. Its claims are capped, which changes no probability of ruin."""
    uncertainty = {"keys": ["alpha"], "covariance": [[0.04]], "draws": 1}
    book = END | {
        "premium": 30,
        "claims": {"kind": "pareto", "rate": 3, "alpha": 1.15},
        "uncertainty": uncertainty,
    }
    solved = bigjump.solve({"insurer": book, "precision": 0.05}, key="capital", probability=0.005, workers=1)
    assert np.isinf(solved["tvar"].values.ravel()).tolist() == [False, True]
    assert "no mean" in solved["flags"].values.ravel()[1]

    marked = {"insurer": book | {"capital": 100}, "algorithms": {"guided": {"marks": True}}}
    bigjump.run(marked, tmp_path / "s", workers=1)
    for where, trusted in {"final<-100": [True, True], "final<-200": [True, False]}.items():
        assert bigjump.summarize(tmp_path / "s", where=where)["trusted"].values.ravel().tolist() == trusted


def test_the_tail_value_holds_the_far_claims_of_a_tail_index_near_1():
    """The mean loss is 33, and a simulation gives that of the part below the capital."""
    book = END | {"claims": {"name": "fire", "kind": "pareto", "rate": 3, "alpha": 1.1}}
    row = bigjump.solve(
        {"insurer": book, "precision": 0.02}, key="capital", probability=0.1, workers=1
    ).squeeze()
    rng, capital = np.random.default_rng(1), row["value"].item()
    years = np.repeat(np.arange(100_000), rng.poisson(3, 100_000))
    losses = np.bincount(years, 1 + rng.pareto(1.1, len(years)), 100_000)
    truth = capital + (33 - np.minimum(losses, capital).mean()) / 0.1
    for line in ("", ".fire"):
        assert abs(row[f"tvar{line}"] - truth) < 4 * row[f"tvar_std_error{line}"] < 0.15 * truth


def test_a_line_that_no_path_shows_has_an_error_that_covers_its_part():
    claims = [{"kind": "empirical", "rate": 0.5, "sizes": [10]}, CLAIMS | {"name": "rare", "rate": 1e-7}]
    solved = bigjump.solve(
        {"insurer": END | {"claims": claims}, "precision": 0.05}, key="capital", probability=0.05
    )
    assert abs(solved["tvar.rare"].item() - 1e-7) < solved["tvar_std_error.rare"].item() < 0.1


@pytest.mark.parametrize("seed", [3, 4])
def test_the_tail_value_does_not_follow_the_error_of_a_rough_capital(seed):
    spec = {"insurer": END | {"claims": CLAIMS, "contagion": 0.25}, "replicates": 4000, "seed": seed}
    row = bigjump.solve(
        spec | {"algorithms": {"crude": {}}}, key="capital", probability=0.02, workers=1
    ).squeeze()
    capital = optimize.brentq(lambda u: tail(u) / 0.02 - 1, 1, 300)
    assert abs(row["tvar"] - capital - deficit(capital) / 0.02) < 4 * row["tvar_std_error"] < 0.1 * capital


def test_the_error_allows_for_a_stop_loss_that_attaches_at_the_targets_own_return_period():
    treaty = {"annual_deductible": 30, "annual_limit": 8, "premium": 0}
    spec = {"insurer": END | {"claims": CLAIMS, "contagion": 0.25, "treaty": treaty}, "precision": 0.05}
    solved = bigjump.solve(spec, key="capital", probability=tail(30), workers=1)
    short_of_it, on_it = 30 + deficit(38) / tail(30), 30 + deficit(38) / tail(38)
    for truth in (short_of_it, on_it):
        assert (
            abs(solved["tvar"].item() - truth)
            < 4 * solved["tvar_std_error"].item()
            < 3 * (on_it - short_of_it)
        )


def test_under_contagion_a_year_with_no_small_claim_leaves_an_atom_that_the_error_allows_for():
    """The probability falls from 1.01 to 0.90 times the target there. The truths are from gamma series."""
    large = {"kind": "empirical", "rate": 0.00506, "sizes": [100]}
    book = END | {"premium": 20, "claims": [large, CLAIMS | {"name": "small", "rate": 8, "contagion": 1}]}
    row = bigjump.solve({"insurer": book, "seed": 1}, key="capital", probability=0.005, workers=1).squeeze()
    for line, truth in {"": 89.281, ".small": 9.291}.items():
        assert abs(row[f"tvar{line}"] - truth) < 4 * row[f"tvar_std_error{line}"] < 25


def test_a_lines_error_allows_for_its_part_at_the_capital_where_the_tail_is_reinstatement_premium():
    """The truth is from Poisson sums of gamma laws."""
    claims = [
        {"name": "ceded", "kind": "empirical", "rate": 0.00495, "sizes": [1001]},
        {"name": "kept", "kind": "empirical", "rate": 0.005, "sizes": [100]},
        CLAIMS | {"rate": 10},
    ]
    treaty = {"lines": ["ceded"], "retention": 1, "limit": 1000, "reinstatements": [1, 1, 1], "premium": 149}
    book = END | {"premium": 164, "claims": claims, "treaty": treaty}
    row = bigjump.solve({"insurer": book, "seed": 1}, key="capital", probability=0.005, workers=1).squeeze()
    assert abs(row["tvar.kept"] - 1.987) < 4 * row["tvar_std_error.kept"] < 10


def test_a_deficit_may_be_the_target():
    spec = {"insurer": END | {"claims": CLAIMS, "contagion": 0.25, "measure": "deficit"}, "precision": 0.03}
    row = bigjump.solve(spec, key="capital", probability=2.0, workers=1).squeeze()
    assert row["lower"] <= optimize.brentq(lambda u: deficit(u) - 2, 1, 100) <= row["upper"]
    assert "tvar" not in row


@pytest.mark.parametrize(
    ("given", "words"), [([0.1, 0.1], "repeats"), ([0.1, 2], "between 0 and 1"), ([], "one target")]
)
def test_bad_lists_of_probabilities_are_refused(given, words):
    with pytest.raises(bigjump.InputError, match=words):
        bigjump.solve({"insurer": END | {"claims": CLAIMS}}, key="capital", probability=given)


def test_the_paths_may_start_below_a_capital_of_0():
    premium = optimize.brentq(lambda u: tail(u) - 0.005, 1, 300)
    book = END | {"premium": premium, "claims": CLAIMS, "contagion": 0.25, "capital": 0.01}
    (cell,) = load_spec({"insurer": book}).cells
    found = tail_of(
        cell.wording.book.by_line(), Quantile(0.005, 0.01, 0.3, on_atom=False), seed=1, precision=0.01
    )
    assert abs(found.means[0] - deficit(premium) / 0.005) < 4 * found.errors[0] < 0.6


def test_the_paths_find_the_quantile_where_the_search_stopped_across_a_gap_in_the_losses():
    """It is 87.23, and hardly a loss lies between 90 and 125. The truth is from Poisson sums of gamma laws."""
    claims = [
        {"kind": "empirical", "rate": 0.0046, "sizes": [140]},
        {"kind": "empirical", "rate": 0.02, "sizes": [100]},
        {"kind": "exponential", "rate": 10, "scale": 0.1},
    ]
    (cell,) = load_spec({"insurer": END | {"premium": 15, "claims": claims, "capital": 125.26}}).cells
    (tvar, *_), (error, *_) = tail_of(
        cell.wording.book.by_line(),
        Quantile(0.005, 125.26, 0.6, on_atom=False),
        seed=1,
        precision=0.01,
    )
    assert abs(tvar - 128.865) < 4 * error < 2.5
