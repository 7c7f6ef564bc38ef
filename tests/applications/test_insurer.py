"""An insurer's spec as a problem: premiums, treaties, sweeps, draws, words and refusals."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import integrate

from bigjump import InputError
from bigjump.errors import BigjumpWarning
from bigjump.spec import find_number, load_spec, read_axes
from bigjump.spec.compatibility import _problem_differences

LOMAX = {"kind": "lomax", "rate": 50, "alpha": 2.5, "scale": 1.5}  # 50 a year in all
NO_MEAN = {"kind": "pareto", "rate": 5, "alpha": 0.9}
TAIL = {"kind": "genpareto", "rate": 10, "threshold": 10, "xi": 0.5, "beta": 7}
UNCERTAIN = {"keys": ["xi", "beta"], "logarithmic": ["beta"], "covariance": [[0.02, -0.012], [-0.012, 0.025]]}


def spec(sweep=None, **changes):
    return {
        "insurer": {"capital": 100, "horizon": 10, "premium": 57.5, "claims": [LOMAX]} | changes,
        "sweep": sweep,
    }


def cell(**changes):
    (only,) = load_spec(spec(**changes)).cells
    return only


def net_premium(cell):
    """As the engine sees it: what the drift is once the jumps are taken out of the mean."""
    return cell.problem.process.up.moment(1, 0) - cell.problem.process.mean


def test_a_treaty_is_paid_for_out_of_the_premium():
    ceded = 0.9 * integrate.quad(lambda x: 50 * (1 + x / 1.5) ** -2.5, 20, 100, epsrel=1e-13)[0]
    found = cell(
        premium=None, loading=0.15, treaty={"retention": 20, "limit": 80, "share": 0.9, "loading": 0.5}
    )
    assert net_premium(found) == pytest.approx(57.5 - 1.5 * ceded, rel=1e-11, abs=0)
    assert found.problem.process.up.moment(1, 0) == pytest.approx(50 - ceded, rel=1e-12, abs=0)
    assert found.wording.description[-1] == (
        f"Net premium: {57.5 - 1.5 * ceded:.6g} a year, for expected claims of {50 - ceded:.6g}; "
        f"the margin is {7.5 - 0.5 * ceded:.6g} a year"
    )


def test_lines_add_up_and_a_limit_gives_any_tail_a_mean():
    limited = 5 * (1 + 10 * (100**0.1 - 1))
    for heavy in (NO_MEAN, {"kind": "scipy", "rate": 5, "distribution": "pareto", "parameters": {"b": 0.9}}):
        found = cell(premium=None, loading=0.1, claims=[LOMAX, heavy | {"limit": 100}])
        assert net_premium(found) == pytest.approx(1.1 * (50 + limited), rel=1e-11, abs=0)
    found = cell(claims=[NO_MEAN], treaty={"retention": 100, "premium": 7.5})
    assert found.problem.process.mean == pytest.approx(limited - 50, rel=1e-10, abs=0)


def test_stressing_the_claims_leaves_a_written_premium_alone_and_says_if_a_loading_moves_it():
    stressed = load_spec(spec({"alpha": [2, 2.5], "rate": [50, 80]}))
    assert [net_premium(each) for each in stressed.cells] == pytest.approx([57.5] * 4, rel=1e-10, abs=0)
    assert "moves with" not in "".join(stressed.description())
    loaded = load_spec(spec({"alpha": [2, 2.5]}, premium=None, loading=0.1)).description()
    assert "Gross premium: [55 to 82.5] a year" in loaded[2] and "moves with alpha" in loaded[-1]


@pytest.mark.parametrize(
    ("key", "value", "written"),
    [
        ("capital", 0, {"capital": 0}),
        ("insurer.horizon", "inf", {"horizon": math.inf}),
        ("insurer.loading", 0.2, {"premium": None, "loading": 0.2}),
        ("alpha", 3, {"claims": [LOMAX | {"alpha": 3}]}),
        ("claims.1.limit", 9, {"claims": [LOMAX | {"limit": 9}]}),
        ("retention", 5, {"treaty": {"retention": 5, "limit": 80, "loading": 0.5}}),
        ("limit", math.inf, {"treaty": {"retention": 20, "loading": 0.5}}),
        ("treaty.premium", 2, {"treaty": {"retention": 20, "limit": 80, "premium": 2}}),
    ],
)
def test_a_swept_or_fixed_number_gives_the_cell_that_the_written_one_gives(key, value, written):
    treaty = {"treaty": {"retention": 20, "limit": 80, "loading": 0.5}}
    swept, expected = load_spec(spec({key: [value]}, **treaty)), cell(**treaty | written).identity
    assert swept.cells[0].identity == expected
    assert load_spec(json.loads(json.dumps(swept.to_dict(), allow_nan=False))) == swept
    assert load_spec(swept, fixed={key: value}).cells[0].identity == expected


def test_a_number_can_be_found_and_swept_before_it_has_a_value():
    given = spec({"horizon": [1, 10], "treaty.retention": [5]}, capital=None, treaty={"loading": 0.3})
    assert find_number(given, "capital")[1:] == (None, True, 0, math.inf, False)
    assert (
        find_number(given, "share").path == "insurer.treaty.share" and find_number(given, "share").high == 1
    )
    assert read_axes(given) == {"horizon": (1, 10), "treaty.retention": (5,)}
    swept = load_spec(given, sweep={"capital": [3, 4], "retention": [8]})
    assert list(swept.axes) == ["alpha", "n", "capital", "horizon", "retention", "algorithm"]
    with pytest.raises(InputError, match="did you mean capital"):
        find_number(given, "captial")


@pytest.mark.parametrize(
    ("changes", "certain"),
    [
        ({"horizon": math.inf, "premium": 50}, True),
        ({"horizon": math.inf, "premium": 50.001}, False),
        ({"horizon": math.inf, "premium": 55, "treaty": {"share": 1 / 3, "loading": 0.3}}, True),
        ({"premium": 40}, False),
        ({"horizon": math.inf, "treaty": {"loading": 0.15}}, False),
        ({"treaty": {"retention": 5, "premium": 68}}, True),
        ({"treaty": {"retention": 5, "premium": 67}}, False),
    ],
)
def test_certain_ruin_is_said_to_be_so(changes, certain):
    found = load_spec(spec(**changes))
    assert ("ruin is certain" in found.description()[-1]) == certain
    assert found.cells[0].problem.process.mean >= 0 or not certain


def test_a_loading_in_per_cent_is_remarked_on():
    assert not cell(premium=None, loading=0.1).wording.remarks
    assert "write 0.05 for 5%" in load_spec(spec(premium=None, loading=10)).description()[-1]


def test_a_remark_on_some_draws_is_not_laid_on_the_fit():
    uncertainty = {"keys": ["rate"], "covariance": [[100]], "draws": 30}
    notes = [line for line in load_spec(spec(uncertainty=uncertainty)).description() if "Note" in line]
    assert notes == ["Note: in some draws, the net premium is below the expected net claims"]


def test_the_path_is_shown_as_a_surplus():
    found = pickle.loads(pickle.dumps(cell(monitoring="End")))
    assert found.wording.path([0, 1], [0, 130]).tolist() == [100, -30] and found.wording.level == 0
    assert "is below 0 at time 10" in found.wording.question and found.problem.is_probability


def test_draws_have_the_fits_law_and_its_premium():
    book = {"premium": None, "loading": 0.1, "claims": [TAIL], "treaty": {"retention": 50, "loading": 0.3}}
    fit, *drawn = load_spec(spec(**book, uncertainty=UNCERTAIN | {"draws": 400})).cells
    assert fit.identity == cell(**book).identity == cell(**book, uncertainty=UNCERTAIN).identity
    assert [net_premium(each) for each in drawn] == pytest.approx([net_premium(fit)] * 400, rel=1e-10, abs=0)
    laws = [each.problem.process.jumps[0].gross for each in drawn]
    shifts = np.array([[law.xi - 0.5, math.log(law.beta / 7)] for law in laws])
    normals = np.linalg.solve(np.linalg.cholesky(UNCERTAIN["covariance"]), shifts.T)
    assert np.abs(normals.mean(axis=1)).max() < 4 / 20  # 4 standard errors, here and below
    assert np.abs(np.cov(normals) - np.eye(2)).max() < 4 * math.sqrt(2) / 20


def test_more_draws_or_another_seed_for_the_samples_keep_the_draws_that_there_were():
    few, more = (
        load_spec(spec(claims=[TAIL], uncertainty=UNCERTAIN | {"draws": k}) | {"seed": k}) for k in (2, 5)
    )
    assert [each.identity for each in few.cells] == [each.identity for each in more.cells[:3]]
    assert not _problem_differences(few.to_dict(), more.to_dict())
    other = load_spec(spec(claims=[TAIL], uncertainty=UNCERTAIN | {"draws": 2, "seed": 1}))
    assert _problem_differences(few.to_dict(), other.to_dict())


def test_a_draw_without_a_mean_is_capped_only_beyond_what_ruins():
    cells = load_spec(spec(claims=[TAIL | {"xi": 0.99}], uncertainty=UNCERTAIN | {"draws": 8})).cells
    caps = [getattr(each.problem.process.jumps[0], "cap", None) for each in cells]
    assert any(caps) and all(cap > 100 + 57.5 * 10 for cap in caps if cap)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"capital": -1}, "insurer.capital = -1 must be at least 0"),
        ({"horizon": None}, "insurer.horizon is missing"),
        ({"premium": None}, "give premium, a sum for a year, or loading"),
        ({"loading": 0.1}, "premium and loading are both given"),
        ({"horizon": "inf", "monitoring": "end"}, "needs a finite horizon"),
        ({"retention": 5}, "retention belongs under [insurer.treaty]"),
        ({"draws": 5}, "draws belongs under [insurer.uncertainty]"),
        ({"claims": []}, "insurer.claims is missing"),
        ({"claims": [LOMAX | {"side": "up"}]}, "insurer.claims.1.side"),
        ({"claims": [LOMAX | {"capital": 1}]}, "capital belongs under [insurer]"),
        ({"claims": [LOMAX | {"limit": 0}]}, "insurer.claims.1.limit = 0 must be greater than 0"),
        ({"claims": [{"kind": "stable", "weight": 1, "alpha": 1.5}]}, "infinitely many jumps"),
        ({"claims": [NO_MEAN]}, "have no mean"),
        ({"claims": [NO_MEAN], "treaty": {"retention": 5, "limit": 9, "premium": 1}}, "have no mean"),
        ({"claims": [NO_MEAN], "treaty": {"retention": 5, "loading": 0.1}}, "give treaty.premium"),
        ({"treaty": {"retention": 5}}, "insurer.treaty: there is no price"),
        ({"treaty": {"share": 40, "loading": 0}}, "write 0.4 for 40%"),
        ({"sweep": {"n": [1, 10]}}, "sweep capital or horizon"),
        ({"sweep": {"premium": [60], "loading": [0.1]}}, "sweep only one"),
        ({"sweep": {"capital": [1], "insurer.capital": [2]}}, "names the same number"),
        ({"sweep": {"rate": [1]}, "claims": [LOMAX, LOMAX]}, "write claims.1.rate or claims.2.rate"),
        ({"sweep": {"limit": [1]}, "treaty": {"premium": 1}}, "write claims.1.limit or treaty.limit"),
        ({"sweep": {"loading": [1]}, "treaty": {"loading": 1}}, "write insurer.loading or treaty.loading"),
        ({"uncertainty": UNCERTAIN}, "does not name one number of the claims"),
        ({"claims": [TAIL], "uncertainty": UNCERTAIN | {"covariance": [[1, 2], [2, 1]]}}, "semidefinite"),
        ({"claims": [TAIL], "uncertainty": UNCERTAIN | {"covariance": [[1]]}}, "2 rows of 2"),
    ],
)
def test_refusals_name_the_cause(changes, expected):
    with pytest.raises(InputError) as caught:
        load_spec(spec(**changes))
    assert expected in str(caught.value)


def test_a_file_gets_line_numbers_and_a_warning_for_a_point_in_a_sum(tmp_path):
    claims = "[[insurer.claims]]\nkind = 'exponential'\nrate = {}\n"
    path = tmp_path / "book.toml"
    path.write_text(
        "[insurer]\ncapital = 250.000\nhorizon = inf\nloading = 0.1\n" + claims.format(1) + claims.format(0)
    )
    with (
        pytest.warns(BigjumpWarning, match="line 2: insurer.capital has 250.000, which is read as 250;"),
        pytest.raises(InputError, match=r"line 10: insurer\.claims\.2\.rate = 0"),
    ):
        load_spec(path)
