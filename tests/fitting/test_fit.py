import json
import math
import tomllib
import warnings

import numpy as np
import pytest
from scipy import stats

import bigjump
from bigjump import BigjumpWarning, InputError
from bigjump.fitting.body import body_of
from bigjump.fitting.pareto import fit_tail
from bigjump.fitting.period import Period, dated_period
from bigjump.fitting.sample import Sample
from bigjump.fitting.threshold import suggest
from bigjump.fitting.yearly import count_trend_warnings, dispersion, dispersion_warnings
from tests.support.cli import invoke


def pareto(xi, count, seed=0, beta=2.0):
    return np.sort(stats.genpareto(xi, scale=beta).rvs(count, np.random.default_rng(seed)))


def fitted(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=BigjumpWarning):
        return bigjump.fit(*arguments, **options)


@pytest.mark.parametrize("xi", [-0.4, 0.0, 0.5, 1.5, 4.0])
@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e12])
@pytest.mark.parametrize("limits", [[math.inf], [3.0, 10.0, 40.0, math.inf]])
def test_the_fit_is_the_peak_of_scipys_likelihood_and_has_its_curvature(xi, unit, limits):
    excesses, limits = pareto(xi, 300), np.resize(limits, 300)
    tail, cut = fit_tail(Sample.of(unit * excesses, unit * limits), 0.0), excesses >= limits
    assert tail.censored == cut.sum()

    def likelihood(step):
        law = stats.genpareto(tail.xi + step[0], scale=tail.beta / unit * math.exp(step[1]))
        return law.logpdf(excesses[~cut]).sum() + law.logsf(limits[cut]).sum()

    h = 1e-4
    steps = h * np.eye(2)
    slope = [(likelihood(a) - likelihood(-a)) / (2 * h) for a in steps]
    curvature = [
        [likelihood(a + b) - likelihood(a - b) - likelihood(b - a) + likelihood(-a - b) for b in steps]
        for a in steps
    ]
    assert np.abs(tail.covariance @ slope).max() < 1e-5  # the step that Newton's method would still take
    np.testing.assert_allclose(tail.covariance, np.linalg.inv(-np.array(curvature) / (4 * h * h)), rtol=1e-3)


def test_the_standard_errors_are_the_spread_of_the_estimates():
    fits = [fit_tail(Sample.of(pareto(0.5, 500, seed)), 0.0) for seed in range(300)]
    scores = np.array([[(f.xi - 0.5) / f.xi_std_error, (f.beta - 2) / f.beta_std_error] for f in fits])
    assert np.abs(scores.std(axis=0) - 1).max() < 4 / math.sqrt(2 * len(fits))  # 4 standard errors of 0.04


def test_the_suggestion_passes_over_a_body_of_another_law():
    rng = np.random.default_rng(0)
    claims = np.sort(np.r_[rng.uniform(0, 10, 19_400), 10 + pareto(0.5, 600)])
    tail = suggest(Sample.of(claims))
    assert 9.9 <= tail.threshold < 12 and abs(tail.xi - 0.5) < 4 * tail.xi_std_error < 0.4
    assert "may be too low" in " ".join(fitted(claims, years=1, threshold=9).warnings)
    assert suggest(Sample.of(pareto(0.5, 20_000))).exceedances == pytest.approx(2000, rel=0.1, abs=0)


def test_a_large_body_keeps_its_mean_and_states_its_error():
    claims = np.sort(np.random.default_rng(0).lognormal(0, 2, 50_000))[:45_000]
    body = body_of(claims)
    moved, stated = np.repeat(body.sizes, body.counts), body.compression
    assert len(body.sizes) <= 2000 and moved.mean() == pytest.approx(claims.mean(), rel=1e-13, abs=0)
    assert stated.largest_shift == np.abs(moved - claims).max() < claims[-1] / 1000
    assert stated.distribution_error == pytest.approx(
        stats.ks_2samp(moved, claims).statistic, rel=1e-6, abs=0
    )
    assert stated.second_moment_error == pytest.approx(
        1 - (moved @ moved) / (claims @ claims), rel=1e-5, abs=0
    )
    assert "mean kept" in " ".join(str(fitted(claims, years=1, threshold=claims[-2000] / 2)).split())


@pytest.mark.parametrize(
    ("claims", "warning"),
    [
        (pareto(0.2, 30), "few exceedances, 30"),
        (pareto(1.5, 300), "has no mean"),
        (stats.genpareto(0.93).ppf(np.arange(0.5, 300) / 300), "may have no mean"),
        (pareto(-0.3, 300), "allows no claim above"),
        (np.minimum(pareto(0.5, 300), pareto(0.5, 300)[-4]), "4 claims equal the largest"),
    ],
)
def test_a_doubtful_tail_is_warned_of(claims, warning):
    with pytest.warns(BigjumpWarning) as raised:
        found = bigjump.fit(claims, years=1, threshold=0)
    assert [str(each.message) for each in raised] == found.warnings and warning in " ".join(found.warnings)
    json.dumps(found.to_dict(), allow_nan=False)


def count_warnings(period):
    return [*dispersion_warnings(dispersion(period), 10.0), *count_trend_warnings(period)]


def warnings_for(counts):
    period = Period(len(counts), "", dict(enumerate(counts, 2000)), (1.0,) * len(counts))
    return " ".join(count_warnings(period))


def test_yearly_counts_are_warned_of_if_they_are_not_poisson_and_seldom_otherwise():
    uneven = warnings_for([150, 250] * 5)
    assert "variance is 2,778 at a mean of 200" in uneven and "trend" not in uneven
    assert "rise by 2.5%" in warnings_for(range(180, 221, 5))
    alarms = [bool(warnings_for(row)) for row in np.random.default_rng(0).poisson(200, (2000, 10))]
    assert np.mean(alarms) < 0.02 + 4 * math.sqrt(0.02 / 2000)  # two tests at 1%; 4 standard errors of 0.003


def test_a_period_that_starts_in_july_is_counted_in_months():
    days = np.array([(2015 + month // 12, month % 12 + 1, 15) for month in range(6, 66)] * 10)
    period = dated_period(days, "date", str)
    assert period.years == 5 and period.description.startswith("Jul 2015 to Jun 2020")
    assert not list(count_warnings(period))


@pytest.mark.parametrize(
    ("claims", "options", "message"),
    [
        (pareto(0.5, 100), {"years": 0}, "years = 0"),
        (pareto(0.5, 100), {"years": "ten"}, "years = 'ten'"),
        (pareto(0.5, 100), {"threshold": math.nan}, "threshold = nan"),
        (pareto(0.5, 100), {"threshold": 1e6}, "leaves 0 exceedances"),
        (pareto(0.5, 100), {"plot": "fit.gif"}, "format of fit.gif"),
        (pareto(0.5, 5), {}, "has 5 claims"),
        ([7.0] * 100, {}, "end abruptly at 7"),
        (3, {}, "must be the path"),
        ("absent.csv", {}, "no claims file"),
    ],
)
def test_what_cannot_be_fitted_is_refused(claims, options, message):
    with pytest.raises(InputError, match=message):
        bigjump.fit(claims, **{"years": 1} | options)


def test_the_command_writes_the_claims_as_data_and_never_over_an_edit(tmp_path):
    claims, spec, plot = (tmp_path / name for name in ("claims.csv", "book.toml", "fit.png"))
    amounts = np.round(1 + pareto(0.4, 1000), 2)
    claims.write_text("year,loss\n" + "".join(f"{2001 + at % 8},{x}\n" for at, x in enumerate(amounts)))
    assert "column 'loss' of claims.csv" in invoke("fit", claims, "-o", spec, "--plot", plot).out
    assert plot.read_bytes().startswith(b"\x89PNG")

    done = invoke("fit", claims, "-o", spec, "--threshold", 6, "--format", "json")
    found, written = json.loads(done.out), tomllib.loads(spec.read_text("utf-8"))
    assert (found["claims"], found["years"], found["rate"]) == (1000, 8, 125) and not found["warnings"]
    assert written == bigjump.fit(claims, threshold=6).spec and str(tmp_path) not in spec.read_text("utf-8")
    body, tail = written["insurer"]["claims"]
    assert np.repeat(body["sizes"], body["counts"]).tolist() == amounts[amounts <= 6].tolist()
    assert (8 * body["rate"], 8 * tail["rate"]) == (sum(amounts <= 6), found["exceedances"])
    assert (tail["xi"], tail["beta"], tail["threshold"]) == (found["xi"], found["beta"], 6)

    spec.write_text(edited := spec.read_text("utf-8").replace("horizon = 1", "horizon = 5"), "utf-8")
    assert invoke("fit", claims, "-o", spec).code == 2 and spec.read_text("utf-8") == edited
