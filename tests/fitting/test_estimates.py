"""Censoring, inflation and contagion, against the truth from which the claims were simulated."""

import math
import re
import tomllib
import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import bigjump
from bigjump import BigjumpWarning, InputError
from bigjump.fitting.pareto import Tail, fit_tail
from bigjump.fitting.period import Period
from bigjump.fitting.plots import survival_quantiles
from bigjump.fitting.policies import MOST_LIMITS, policies_of
from bigjump.fitting.sample import Sample
from bigjump.fitting.tail_warnings import limit_warnings
from bigjump.fitting.yearly import dispersion, size_trend_warnings, yearly_sizes
from bigjump.spec import load_spec

LIMITS = [3.0, 10.0, 40.0, math.inf]


def pareto(rng, count, xi=0.5):
    return 2 * np.expm1(xi * rng.exponential(size=count)) / xi


def censored(rng, count, xi=0.5):
    return Sample.of(pareto(rng, count, xi), rng.choice(LIMITS, count))


def fitted(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=BigjumpWarning):
        return bigjump.fit(*arguments, **options)


def test_censored_fits_centre_on_the_truth_and_scatter_by_their_standard_errors():
    rng = np.random.default_rng(0)
    fits = [fit_tail(censored(rng, 2000), 0.0) for _ in range(300)]
    scores = np.array([[(f.xi - 0.5) / f.xi_std_error, (f.beta - 2) / f.beta_std_error] for f in fits])
    assert max(f.xi_std_error for f in fits) < 0.05
    assert np.abs(scores.mean(axis=0)).max() < 4 / math.sqrt(len(fits))
    assert np.abs(scores.std(axis=0) - 1).max() < 4 / math.sqrt(2 * len(fits))


def test_the_quantile_plots_band_holds_censored_samples():
    rng, inside = np.random.default_rng(0), []
    for _ in range(400):
        exact, (high, low) = survival_quantiles(censored(rng, 60), (0.975, 0.025))
        true = (1 + exact[5] / 4) ** -2
        inside.append(low[5] < true < high[5])
    assert abs(np.mean(inside) - 0.95) < 4 * math.sqrt(0.05 * 0.95 / 400)


@pytest.mark.parametrize("xi", [-0.4, 0.0, 0.5, 1.0, 1.7])
def test_the_mean_under_a_limit_is_the_integral_of_the_tail(xi):
    law, limits = stats.genpareto(xi, 1, 2), np.array([2.5, 4.0, 50.0])
    true = [integrate.quad(law.sf, 2, limit, points=[min(6, limit)])[0] / law.sf(2) for limit in limits]
    np.testing.assert_allclose(Tail(1.0, 10, 0, xi, 2.0, np.eye(2)).mean_excess(2.0, limits), true)


def test_the_spec_pays_claims_within_their_limits(tmp_path):
    rng = np.random.default_rng(0)
    limits = rng.choice(LIMITS, 20_000)
    table = {
        "paid": np.minimum(pareto(rng, 20_000), limits),
        "limit": np.where(limits < 50, limits.astype(str), ""),
    }
    found = fitted(
        table, tmp_path / "book.toml", years=10, limit="limit", threshold=4, plot=tmp_path / "fit.svg"
    )
    true = 2000 * np.mean([4 * (1 - 1 / (1 + limit / 4)) for limit in LIMITS])
    assert found.expected_annual_claims == pytest.approx(true, rel=0.06, abs=0)  # 4 standard errors
    assert not found.warnings and "of those are censored" in (tmp_path / "fit.svg").read_text("utf-8")
    book = load_spec(tmp_path / "book.toml").cells[0].wording.book
    assert [line.limit for line in book.claims] == [math.inf, 10, 40, math.inf]
    assert book.accounts.gross_claims == pytest.approx(found.expected_annual_claims, rel=1e-9, abs=0)

    found.spec["insurer"]["uncertainty"]["draws"] = 1
    _, *tails = load_spec(found.spec).cells[1].wording.book.claims
    [(xi, _)] = {(line.sizes.xi, line.sizes.beta) for line in tails}
    assert 0 < abs(xi - found.xi) < 4 * found.xi_std_error


def test_one_common_limit_is_named_in_the_refusal_and_then_fitted():
    losses = pareto(np.random.default_rng(0), 2000)
    with pytest.raises(InputError, match="give --limit 15,"):
        fitted(np.minimum(losses, 15), years=10, threshold=8)
    found, cut = (
        fitted(amounts, years=10, limit=15, threshold=1) for amounts in (np.minimum(losses, 15), losses)
    )
    assert abs(found.xi - 0.5) < 4 * found.xi_std_error < 0.25 and found.censored == sum(losses > 15)
    assert found.spec["insurer"]["claims"][-1]["limit"] == 15 and not found.warnings
    assert cut.xi == found.xi and "were cut to them" in cut.warnings[0]


def test_many_limits_are_raised_to_a_few():
    limits = np.r_[np.random.default_rng(0).lognormal(10, 1, 500), [math.inf] * 5]
    policies = policies_of(limits)
    rises = np.repeat(policies.limits, policies.counts)[:500] / np.sort(limits)[:500] - 1
    assert len(policies.limits) <= MOST_LIMITS + 1 and policies.counts[-1] == 5
    assert (
        rises.min() == 0
        and rises.max() == pytest.approx(policies.largest_rise, rel=1e-6, abs=0)
        and rises.max() < 0.5
    )


def test_claims_piled_at_a_limit_are_told_from_rounded_ones():
    rng = np.random.default_rng(0)
    assert "claims equal 3;" in " ".join(limit_warnings(censored(rng, 1000).amounts))
    assert not list(limit_warnings(np.ceil(pareto(rng, 1000))))


def test_inflation_is_warned_of_at_its_rate_and_indexing_restores_the_claims():
    rng = np.random.default_rng(0)
    years, today = rng.integers(2000, 2025, 4000), 1 + pareto(rng, 4000)
    table = {"year": years, "amount": today / 1.06 ** (2024 - years)}
    [rate] = re.findall(r"too low; --inflation (\S+) would", " ".join(fitted(table).warnings))
    std_error = np.log(today).std() / years.std() / math.sqrt(len(years))
    assert abs(float(rate) - 0.06) < 4 * std_error < 0.008
    indexed, true = fitted(table, inflation=0.06, threshold=8), fitted(today, years=25, threshold=8)
    assert (indexed.xi, indexed.beta) == pytest.approx((true.xi, true.beta), rel=1e-6, abs=0)
    assert (
        indexed.observed_annual_claims == pytest.approx(today.sum() / 25, rel=1e-6, abs=0)
        and not indexed.warnings
    )
    assert "after an inflation of 12%" in " ".join(fitted(table, inflation=0.12).warnings)


def test_a_claim_reaches_its_limit_at_the_prices_of_its_own_year():
    rng = np.random.default_rng(0)
    years = rng.integers(2000, 2025, 20_000)
    nominal = np.minimum(pareto(rng, 20_000) / 1.06 ** (2024 - years), 10)
    found = fitted({"year": years, "amount": nominal}, inflation=0.06, limit=10, threshold=2)
    assert found.censored == sum(nominal == 10) and found.spec["insurer"]["claims"][-1]["limit"] == 10
    assert (
        abs(found.xi - 0.5) < 4 * found.xi_std_error < 0.1 and abs(found.beta - 3) < 4 * found.beta_std_error
    )


@pytest.mark.parametrize("spread_of_years", [0.0, 0.3])
def test_level_prices_are_seldom_warned_of_even_if_years_differ(spread_of_years):
    rng, years = np.random.default_rng(0), np.arange(1000) % 10
    books = (pareto(rng, 1000) * rng.lognormal(0, spread_of_years, 10)[years] for _ in range(1000))
    alarms = [any(size_trend_warnings(yearly_sizes(amounts, years), None)) for amounts in books]
    assert np.mean(alarms) < 0.01 + 4 * math.sqrt(0.01 / 1000)


@pytest.mark.parametrize(("mean", "contagion"), [(200, 0.05), (30, 0.3)])
def test_the_contagion_centres_on_the_truth_and_scatters_by_its_standard_error(mean, contagion):
    rng, exposures = np.random.default_rng(0), (0.25, *[1.0] * 39, 0.5)
    factors = rng.gamma(1 / contagion, contagion, (500, len(exposures)))
    found = [
        dispersion(Period(sum(exposures), "", dict(enumerate(counts)), exposures))
        for counts in rng.poisson(mean * factors * exposures)
    ]
    estimates = np.array([each.contagion for each in found])
    assert abs(estimates.mean() - contagion) < 4 * estimates.std() / math.sqrt(500) < 0.06 * contagion
    assert np.mean([each.std_error for each in found]) == pytest.approx(
        estimates.std(), rel=4 / math.sqrt(1000), abs=0
    )


def test_uneven_counts_are_put_in_terms_of_capital(tmp_path):
    years = np.repeat(np.arange(2000, 2010), [150, 250] * 5)
    amounts = pareto(np.random.default_rng(0), len(years))
    found = fitted({"year": years, "amount": amounts}, plot=tmp_path / "fit.svg")
    assert found.to_dict()["contagion"] == pytest.approx((2500 * 10 / 9 - 200) / 200**2, rel=1e-6, abs=0)
    [warning] = found.warnings
    assert "capital that it gives is too low: one year in 200 has 361 claims, not 237" in warning
    assert "at a contagion of 0.064" in (tmp_path / "fit.svg").read_text("utf-8")
    assert fitted(amounts, years=10).contagion is None


def test_the_contagion_goes_into_the_spec_and_widens_the_rates_as_simulated_years_do(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "book.toml"
    years = np.repeat(np.arange(2000, 2010), [150, 250] * 5)
    table = {"year": years, "amount": pareto(rng, len(years))}
    assert "Give --contagion" in fitted(table).warnings[0]
    found = fitted(table, path, contagion=True)
    insurer = tomllib.loads(path.read_text("utf-8"))["insurer"]
    assert insurer == found.spec["insurer"] and insurer["contagion"] == found.contagion and not found.warnings

    factors = rng.gamma(1 / found.contagion, found.contagion, (20_000, 10, 1))
    rates = [line["rate"] for line in reversed(insurer["claims"])]
    simulated = np.cov(np.log(rng.poisson(factors * rates).sum(axis=1)).T)
    stated = np.array(insurer["uncertainty"]["covariance"])[2:, 2:]
    np.testing.assert_allclose(stated, simulated, rtol=0.05)  # 4 standard errors
    with pytest.raises(InputError, match="--contagion needs dates"):
        fitted(table["amount"], years=10, contagion=True)


def test_a_spec_with_a_fitted_contagion_is_accepted():
    years = np.repeat(np.arange(2000, 2010), [150, 250] * 5)
    found = fitted({"year": years, "amount": pareto(np.random.default_rng(0), len(years))}, contagion=True)
    assert "contagion" in " ".join(load_spec(found.spec).description()).lower()


def test_a_limit_that_the_fit_suggests_is_suggested_again_with_the_book():
    claims = stats.genpareto(0.93).ppf(np.arange(0.5, 300) / 300)
    found = fitted(claims, years=10, threshold=0)
    assert "2.5 times those observed" in found.warnings[0] and "`limit`" in found.warnings[0]
    assert "`limit`" in load_spec(found.spec).description()[-1]
