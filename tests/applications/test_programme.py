"""Programmes of treaties: what they cost, how they are described, and which are refused."""

import math

import numpy as np
import pytest
from scipy import special, stats

from bigjump import InputError, check
from bigjump.levy.years import YearlyProblem
from bigjump.spec import load_spec
from tests.support.plain_books import simulate

MOTOR = {"name": "motor", "kind": "exponential", "rate": 10, "scale": 0.5}
FIRE = {"name": "fire", "kind": "pareto", "rate": 3, "alpha": 1.5, "limit": 30}
BOOK = {"capital": 20, "horizon": 1, "premium": 20, "claims": [MOTOR, FIRE]}
LAYER = {"retention": 2, "limit": 3, "premium": 1}


def cell_of(**changes):
    return load_spec({"insurer": BOOK | changes}).cells[0]


def cessions(**changes):
    return cell_of(**changes).wording.book.cessions()


@pytest.mark.parametrize(
    ("terms", "premium"),
    [({"reinstatements": [1.0]}, 24.980), ({"reinstatements": [1, 1], "annual_deductible": 100}, 4.3194)],
)
def test_premiums_with_paid_reinstatements(terms, premium):
    claims = {"kind": "pareto", "rate": 0.5, "scale": 100, "alpha": 1.2}
    (found,) = cessions(claims=claims, treaty={"retention": 100, "limit": 100, "loading": 0} | terms)
    assert found.premium == pytest.approx(premium, rel=2e-5, abs=0)
    assert found.premium + found.reinstatement_premium == pytest.approx(found.recovery, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("rate", "shared", "own", "deviations"),
    [
        (0.2, 0, 0, 3),
        (40, 0, 0, 2),
        (1e5, 0, 0, 2),
        (500, 0.05, 0, 3),
        (1e4, 0, 2, 1),
        (300, 0.1, 1e-9, 2),
        (1e5, 0.5, 1e-14, 1),
    ],
)
def test_a_stop_loss_on_exponential_claims(rate, shared, own, deviations):
    contagion = shared + own
    deductible = rate + deviations * math.sqrt(2 * rate + contagion * rate**2)
    counts = np.arange(1.0, deductible + 10 * math.sqrt(deductible) + 50)
    law = stats.nbinom(1 / contagion, 1 / (1 + contagion * rate)) if contagion else stats.poisson(rate)
    kept = counts * special.gammainc(counts + 1, deductible) + deductible * special.gammaincc(
        counts, deductible
    )
    truth = rate - np.sum(law.pmf(counts) * kept) - deductible * law.sf(counts[-1])
    if not contagion:  # the difference of two sums of a million would lose its digits
        counts = np.arange(1.0, 2 * deductible + 50)
        excess = counts * special.gammaincc(counts + 1, deductible) - deductible * special.gammaincc(
            counts, deductible
        )
        truth = np.sum(law.pmf(counts) * excess)
    claims = {"kind": "exponential", "rate": rate, "scale": 1, "contagion": own}
    (found,) = cessions(
        claims=claims, contagion=shared, treaty={"annual_deductible": deductible, "loading": 0}
    )
    assert found.recovery == pytest.approx(truth, rel=1e-4, abs=0)


@pytest.mark.parametrize(("rate", "sizes"), [(20, [1]), (1e4, [1]), (1e5, [0.1, 0.3])])
def test_a_stop_loss_on_claims_of_a_few_sizes(rate, sizes):
    # The mean excess of k N + L over a deductible, for Poisson counts: E (N - d)^+ = m P(N > d - 1) - d P(N > d).
    each, deductible = rate / len(sizes), round(rate * np.mean(sizes) + 2 * math.sqrt(rate) * max(sizes))
    others = np.arange(2 * each if len(sizes) == 2 else 1)
    chances = stats.poisson.pmf(others, each) if len(sizes) == 2 else 1.0
    left = (deductible - others * sizes[0]) / sizes[-1]
    truth = sizes[-1] * np.sum(
        chances * (each * stats.poisson.sf(left - 1, each) - left * stats.poisson.sf(left, each))
    )
    claims = {"kind": "empirical", "rate": rate, "sizes": sizes}
    (found,) = cessions(
        claims=claims, treaty={"annual_deductible": deductible, "annual_limit": rate * 9, "loading": 0}
    )
    assert found.recovery == pytest.approx(truth, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    "terms", [{"retention": 10}, {"annual_deductible": 10}, {"retention": 10, "annual_limit": 1e300}]
)
def test_the_net_premium_keeps_its_digits_beside_a_huge_ceded_mean(terms):
    def income(**limit):
        claims = {"kind": "scipy", "rate": 1, "distribution": "lognorm", "parameters": {"s": 8}} | limit
        book = {"capital": 1, "horizon": 1, "loading": 0.1, "contagion": 0.1, "claims": claims}
        return (
            load_spec({"insurer": book | {"treaty": terms | {"loading": 0.1}}}).cells[0].problem.years.income
        )

    assert income() == pytest.approx(income(limit=20), rel=1e-6, abs=0)


def test_a_programme_recovers_and_charges_what_a_plain_simulation_does():
    treaties = [
        {"lines": ["motor"], "share": 0.4, "premium": 2},
        {
            "stage": 2,
            "retention": 0.5,
            "limit": 2,
            "annual_deductible": 1,
            "reinstatements": [1, 0.5],
            "premium": 2,
        },
        {"stage": 2, "lines": ["fire"], "retention": 2.5, "annual_limit": 20, "share": 0.7, "premium": 1},
    ]
    book = {
        "capital": 1e9,
        "contagion": 0.2,
        "claims": [MOTOR, FIRE | {"contagion": 0.5}],
        "treaty": treaties,
    }
    paths = simulate(BOOK | book, 20_000, seed=1)
    for found, recovered, charged in zip(cessions(**book), paths.recovered, paths.reinstating, strict=True):
        for value, samples in ((found.recovery, recovered), (found.reinstatement_premium, charged)):
            error = samples.std() / math.sqrt(len(samples))
            assert abs(value - samples.mean()) <= 4 * error <= 0.07 * value


def test_a_limit_far_beyond_reach_changes_no_premium():
    plain, far = (
        cessions(treaty={"retention": 2, "loading": 0.3} | terms)[0].premium
        for terms in ({}, {"limit": 1e12, "reinstatements": [1.0]})
    )
    assert far == pytest.approx(plain, rel=1e-8, abs=0)


def test_treaties_without_annual_terms_are_folded_into_the_claims():
    treaties = [
        {"retention": 2, "limit": 3, "share": 0.5, "premium": 1},
        {"retention": 4, "limit": 6, "share": 0.5, "premium": 1},
        {"stage": 2, "lines": "fire", "share": 0.25, "premium": 1},
    ]
    problem = cell_of(claims=[FIRE], horizon="inf", treaty=treaties).problem
    assert not isinstance(problem, YearlyProblem)
    gross = np.array([1.5, 3, 7, 20])
    kept = 0.75 * (gross - 0.5 * np.clip(gross - 2, 0, 3) - 0.5 * np.clip(gross - 4, 0, 6))
    np.testing.assert_allclose(problem.process.up.tail(kept), 3 * gross**-1.5, rtol=1e-12, atol=0)


def test_terms_that_change_nothing_keep_the_identity():
    unnamed = [{key: value for key, value in table.items() if key != "name"} for table in BOOK["claims"]]
    spelt_out = LAYER | {
        "annual_deductible": 0,
        "annual_limit": "inf",
        "stage": 3,
        "lines": ["fire", "motor"],
    }
    beyond = {"lines": "fire", "retention": 30, "limit": 1, "reinstatements": [], "premium": 0}
    same = cell_of(contagion=0, measure="ruin", treaty=[spelt_out, beyond])
    assert same.identity == cell_of(claims=unnamed, treaty=LAYER).identity
    assert cell_of(claims=unnamed[::-1], contagion=0.1).identity == cell_of(contagion=0.1).identity


def test_each_new_number_can_be_swept_and_makes_another_cell():
    keys = ["contagion", "claims.2.contagion", "annual_deductible", "treaty.1.reinstatements.2"]
    book = BOOK | {
        "claims": [MOTOR, FIRE, FIRE | {"contagion": 3}],
        "treaty": [LAYER | {"reinstatements": [1, 1]}],
    }
    cells = load_spec({"insurer": book, "sweep": {key: [0.25, 0.5] for key in keys}}).cells
    assert len({cell.identity for cell in cells}) == 16
    assert {line.contagion for line in cells[-1].problem.years.lines} == {0, 0.5}


def test_draws_of_a_fit_keep_the_premiums_and_may_have_no_mean():
    uncertainty = {"keys": ["alpha", "contagion"], "logarithmic": ["contagion"], "draws": 12}
    uncertainty["covariance"] = [[0.04, 0], [0, 0.1]]
    claims = {"kind": "pareto", "rate": 3, "alpha": 1.1}
    treaty = {"retention": 2, "limit": 50, "reinstatements": [1], "loading": 0.2}
    book = BOOK | {"claims": claims, "contagion": 0.1, "treaty": treaty, "uncertainty": uncertainty}
    years = [cell.problem.years for cell in load_spec({"insurer": book}).cells]
    assert len({(each.income, each.layers) for each in years}) == 1
    assert len({each.contagion for each in years}) == 13
    caps = [getattr(each.lines[0].jumps[0], "cap", math.inf) for each in years]
    assert 20 + 20 + 50 < min(caps) < math.inf


def test_check_shows_each_treaty():
    treaties = [
        {"lines": "fire", "retention": 2, "limit": 3, "reinstatements": [1, 0.5], "loading": 0.25},
        {"stage": 2, "annual_deductible": 15, "annual_limit": 10, "premium": 1},
    ]
    lines = check({"insurer": BOOK | {"treaty": treaties}}, measure=False).attrs["description"].splitlines()
    assert lines[1].startswith("Claims 1 (motor): exponential")
    assert lines[4] == (
        "Treaty 1, in stage 1: each claim of fire cedes 100% of its part above 2, in a layer 3 wide; "
        "it is reinstated at 100%, then 50%"
    )
    assert "expected for reinstatements, for expected claims of 1.5" in lines[5]
    assert lines[5].endswith("a loading of 25%")
    assert lines[6].endswith("the annual deductible is 15; the annual limit is 10")
    assert lines[7].endswith("its expected recovery is not computed")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"treaty": {"reinstatements": [1], "premium": 1}}, "reinstatements restore a layer's limit"),
        ({"treaty": LAYER | {"reinstatements": [], "annual_limit": 5}}, "reinstatements and annual_limit"),
        ({"treaty": LAYER | {"reinstatements": 2}}, "must list the price of each"),
        ({"treaty": LAYER | {"reinstatements": [-1]}}, "reinstatements.1"),
        ({"treaty": [LAYER, LAYER | {"retention": 4}]}, "treaties 1 and 2 .* between 4 and 5"),
        ({"treaty": [{"share": 0.3, "premium": 1}, LAYER]}, "higher `stage`"),
        (
            {"treaty": [{"annual_deductible": d, "annual_limit": 6, "premium": 1} for d in (10, 15)]},
            "cede more",
        ),
        ({"treaty": LAYER | {"lines": ["fyre"]}}, '"fyre", and the lines are motor, fire'),
        ({"treaty": LAYER | {"lines": []}}, "covers nothing"),
        ({"treaty": LAYER | {"stage": 1.5}}, "whole number"),
        (
            {"treaty": [LAYER | {"annual_limit": 5}, {"stage": 2, "share": 0.5, "loading": 0}]},
            "treaty 2 lies behind",
        ),
        ({"claims": [FIRE | {"contagion": c} for c in (0.1, 0.2)]}, "different values of contagion"),
        ({"claims": [FIRE | {"name": 3}]}, "name of a line"),
        ({"contagion": -0.1}, "at least 0"),
        ({"contagion": 0.1, "horizon": "inf"}, "give a finite horizon"),
        ({"contagion": 0.1, "horizon": 1e6}, "at most 10,000"),
        (
            {
                "premium": None,
                "loading": 0.1,
                "claims": {"kind": "scipy", "rate": 1, "distribution": "lognorm", "parameters": {"s": 8}},
                "treaty": {"retention": 10, "annual_limit": 1e70, "loading": 0.1},
            },
            "lost in the rounding",
        ),
        ({"measure": "tvar"}, '"ruin" or "deficit"'),
        (
            {
                "claims": {"kind": "pareto", "rate": 1, "alpha": 0.9},
                "treaty": {"annual_limit": 9, "premium": 1},
            },
            "no mean",
        ),
    ],
)
def test_contradictory_terms_are_refused_by_name(changes, words):
    with pytest.raises(InputError, match=words):
        check({"insurer": BOOK | changes}, measure=False)


@pytest.mark.parametrize("method", ["sba", "sba-ara"])
def test_the_papers_algorithms_refuse_a_yearly_book(method):
    with pytest.raises(InputError, match="only for guided and crude"):
        check({"insurer": BOOK | {"contagion": 0.1}, "algorithms": {method: {}}}, measure=False)


def test_a_loading_and_the_premium_that_it_comes_to_give_one_income_under_any_programme():
    """Among these, a treaty's recovery is unknown on one line, and decides what a later treaty sees of the other."""
    rng, unknown_before_known = np.random.default_rng(1), 0
    for _ in range(60):
        treaties = []
        for stage in (1, 2, 3):
            terms = [{}, {"limit": 25, "reinstatements": [1.0]}, {"annual_deductible": 2}][rng.integers(3)]
            lines = [["motor"], ["fire"], ["motor", "fire"]][rng.integers(3)]
            layer = {"stage": stage, "lines": lines, "retention": rng.choice([0.0, 0.5]), "share": 0.4}
            treaties.append(layer | terms | {"premium": 1.0})
        book = {"capital": 20, "horizon": 1, "contagion": 0.1, "claims": [MOTOR, FIRE], "treaty": treaties}
        cell = load_spec({"insurer": book | {"loading": 0.3}}).cells[0]
        accounts = cell.wording.book.accounts
        assert cell.problem.years.income == pytest.approx(1.3 * accounts.gross_claims - 3, rel=1e-8, abs=0)
        known = [not math.isnan(own.recovery) for own in cell.wording.book.cessions()]
        unknown_before_known += known == [True, False, True]
    assert unknown_before_known
