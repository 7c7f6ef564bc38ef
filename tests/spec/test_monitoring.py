"""`monitoring` in all three forms, and the plain questions."""

import math

import pytest

import bigjump
from bigjump.levy import theory
from bigjump.levy.monitoring import Every
from bigjump.spec import find_number, load_spec

ASSET = {"model": "black-scholes", "spot": 100, "interest": 0.05, "parameters": {"sigma": 0.25}}
CLAIMS = {"kind": "lomax", "rate": 1, "alpha": 2.5}


def event(horizon=2, **terms):
    process = {"sigma": 1, "jumps": [CLAIMS | {"side": "up"}]}
    return {"process": process, "event": {"kind": "ruin", "a": 3, "horizon": horizon} | terms}


def insurer(horizon=2, **terms):
    return {"insurer": {"capital": 10, "loading": 0.2, "horizon": horizon, "claims": [CLAIMS]} | terms}


def option(horizon=2, **terms):
    """A term that is None is left out."""
    usual = {"payoff": "call", "knock": "down-out", "strike": 100, "barrier": 90, "maturity": horizon}
    return {"asset": ASSET, "option": usual | terms}


def plain(**terms):
    return option(**{"knock": None, "barrier": None} | terms)


def cell_of(spec):
    (cell,) = load_spec(spec).cells
    return cell


FORMS = pytest.mark.parametrize("form", [event, insurer, option])


@FORMS
@pytest.mark.parametrize(
    ("monitoring", "words"),
    [
        (8, "watched at 8 equally spaced dates from 0.25 to 2"),
        (1, "watched only at time 2"),
        ({"every": 0.5}, "watched at 4 equally spaced dates from 0.5 to 2"),
        ({"every": 0.3}, "watched at each multiple of 0.3, and at 2"),
        ({"every": 5}, "watched only at time 2"),
        ([0.25, 0.3, 1], "watched at the times 0.25, 0.3 and 1"),
        ([k / 10 for k in range(1, 21)], "watched at 20 listed dates from 0.1 to 2"),
    ],
)
def test_dates_are_described_and_survive_a_store(form, monitoring, words):
    spec = load_spec(form(monitoring=monitoring))
    assert words in spec.description()[0]
    assert spec.cells[0].identity == cell_of(spec.to_dict()).identity != cell_of(form()).identity


@FORMS
def test_continuous_is_the_default(form):
    assert cell_of(form(monitoring="Continuous")).identity == cell_of(form()).identity


def test_an_event_is_described_in_real_times():
    def question(monitoring, **terms):
        return cell_of(event(monitoring=monitoring, **terms) | {"sweep": {"n": [100]}}).wording.question

    assert question([0.5, 2]).endswith("by time 200; the level is watched at the times 50 and 200")
    assert question({"every": 1}, horizon=math.inf).endswith("watched at each multiple of 100")
    assert question("end", a=-1) == "The probability that X is -100 or more at time 200"


@FORMS
@pytest.mark.parametrize(
    ("monitoring", "expected"),
    [
        ([0.5, 0.25, 1], "monitoring: the date 0.25 is out of order, as it follows 0.5"),
        ([0.3, 0.1 + 0.2], "monitoring: the date 0.3 is repeated"),
        ([1, 2.5], "monitoring: the date 2.5 is beyond the "),
        ([0, 1], "monitoring.1 = 0 must be greater than 0, as time 0 is never a date"),
        ([1, "2"], 'monitoring.2 = "2" is not a number'),
        ([1, math.inf], "monitoring.2 = inf is not a finite number"),
        ([], "monitoring = [] is not known"),
        (0, "monitoring = 0 is no number of dates"),
        (-3, "monitoring = -3 is no number of dates"),
        (10**13, "is no number of dates from 1 to 1,000,000,000,000"),
        (52.0, "monitoring = 52.0 could be a number of dates or a time; write 52 for so many"),
        (0.25, "{every = 0.25} for the time between them"),
        (math.inf, 'monitoring = inf is not known; use "continuous"'),
        (True, "monitoring = true is not known"),
        ("52", "write a number of dates without quotes"),
        ("daily", "a number of dates such as 52"),
        ("continous", "did you mean continuous?"),
        ({}, "monitoring.every is missing"),
        ({"evry": 1}, "did you mean every?"),
        ({"every": 0}, "monitoring.every = 0 must be greater than 0"),
        ({"every": 1e-13}, "every = 1e-13 gives over 1,000,000,000,000 dates"),
    ],
)
def test_bad_dates_are_refused_by_name(refusal, form, monitoring, expected):
    assert expected in refusal(form(monitoring=monitoring))


@pytest.mark.parametrize("form", [event, insurer])
@pytest.mark.parametrize(
    ("monitoring", "subject"), [(12, "a number of dates"), ("end", '"end"'), ([1], "a list of dates")]
)
def test_only_a_spacing_goes_on_for_ever(refusal, form, monitoring, subject):
    assert f"{subject} needs a finite horizon" in refusal(form(math.inf, monitoring=monitoring))


def test_a_refusal_has_the_line_of_the_dates(refusal, edited):
    assert "line 20: event.monitoring: the date 2 is" in refusal(edited("b = 1.15", "monitoring = [0.5, 2]"))
    assert "monitoring belongs under [event]" in refusal(edited("sigma = 1.0", "monitoring = 12"))


@FORMS
@pytest.mark.parametrize("written", [None, 7, {"every": 0.1}, [1]])
def test_a_count_and_a_spacing_can_be_swept(form, written):
    def swept(**sweep):
        spec = load_spec(load_spec(form(monitoring=written) | {"sweep": sweep}).to_dict())
        return [cell.problem.event.monitoring for cell in spec.cells]

    assert swept(monitoring=[1, 52, "continuous"]) == [1, 52, "continuous"]
    assert (
        swept(every=[0.5, 1]) == swept(monitoring={"every": [0.5, 1]}) == [Every(every=0.5), Every(every=1.0)]
    )
    fixed = load_spec(form(monitoring=written), fixed={"every": 0.5})
    assert fixed.cells[0].problem.event.monitoring == Every(every=0.5)


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ({"monitoring": [0.5, 1]}, "sweep.monitoring = 0.5 is no number of dates; under [sweep]"),
        ({"monitoring": [0]}, "sweep.monitoring = 0 is no number of dates"),
        ({"every": [-1]}, "sweep.every = -1.0 must be greater than 0"),
        ({"every": [1], "monitoring": [4]}, "every and monitoring each fix the other"),
        ({"maturity": [0.5, 2]}, "the date 1 is beyond the maturity of 0.5"),
    ],
)
def test_bad_sweeps(refusal, sweep, expected):
    assert expected in refusal(option(monitoring=[1]) | {"sweep": sweep})


def test_a_count_is_a_whole_number():
    assert find_number(option(monitoring=12), "monitoring")[1:] == (12, False, 0, math.inf, True)


def test_only_a_dated_level_may_lie_behind_the_start(refusal):
    assert "event.a = -1 must be greater than 0" in refusal(event(a=-1))
    swept = event(a=-1, monitoring=4) | {"sweep": {"monitoring": [4, "continuous"]}}
    assert "a = -1 must be greater than 0 where the level is watched all the time" in refusal(swept)


def test_a_spot_beyond_a_dated_barrier_is_no_breach():
    continuous, dated = (cell_of(option(barrier=105, monitoring=each)).wording for each in (None, 12))
    assert continuous.settled
    assert not dated.settled
    assert dated.problem.event.level == pytest.approx(-math.log(1.05), rel=1e-12, abs=0)
    assert "no breach" in dated.remarks[0]


@pytest.mark.parametrize(("monitoring", "worthless"), [(None, True), (4, True), ([1.5], False)])
def test_a_knock_out_can_reach_its_strike_after_the_last_date(monitoring, worthless):
    remarks = cell_of(option(payoff="put", strike=80, monitoring=monitoring)).wording.remarks
    assert any("worth only its rebate" in remark for remark in remarks) == worthless


@pytest.mark.parametrize(("monitoring", "certain"), [(None, True), (4, True), ([0.5], False)])
def test_a_negative_premium_is_ruinous_only_by_the_last_date(monitoring, certain):
    book = insurer(monitoring=monitoring, treaty={"retention": 5, "premium": 8})
    assert ("ruin is certain" in cell_of(book).wording.remarks[0]) == certain


def test_the_theory_claims_nothing_under_dates():
    continuous, dated = (
        bigjump.check(event(monitoring=each) | {"sweep": {"n": [1000]}}, measure=False) for each in (None, 4)
    )
    for name in ("approximation", "constant", "decay_exponent"):
        assert continuous[name].item() > 0
        assert math.isnan(dated[name].item())
    assert "only at dates" in dated["outside_theory"].item()
    assert dated["assumption_3"].item().startswith("fails")


@pytest.mark.parametrize(
    ("mean", "monitoring", "count"), [(-2, None, 3), (-2, 2, 5), (1, None, 1), (1, [1], 2)]
)
def test_big_jumps_must_make_up_for_the_drift_at_a_date(mean, monitoring, count):
    spec = event(b=1.1, monitoring=monitoring)
    spec["process"]["mean"] = mean
    assert theory.big_jumps(cell_of(spec).problem) == count


@pytest.mark.parametrize("method", ["sba", "sba-ara", "asmussen-kroese"])
@FORMS
def test_methods_that_watch_all_the_time_refuse_dates(form, method):
    with pytest.raises(bigjump.InputError, match="all the time"):
        bigjump.check(form(monitoring=4) | {"algorithms": {method: {}}}, measure=False)


def test_a_plain_option_says_so():
    assert cell_of(plain()).wording.question.startswith(
        "The price of a plain call with strike 100, with no barrier"
    )
    assert not cell_of(plain(strike=50)).wording.remarks


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        (option(barrier=None), 'barrier is missing, which knock = "down-out" needs'),
        (option(knock=None), "knock is missing, which barrier needs"),
        (plain(monitoring=12), "knock is missing, which monitoring needs"),
        (plain(rebate=1), "knock is missing, which rebate needs"),
        (plain(payoff="cash", strike=None, paid="at-hit"), "only for a knock-in"),
        (option(knock="down-in", rebate=1, rebate_paid="at-hit"), "only for a knock-out"),
        (option(rebate=1, rebate_paid="later"), 'use "at-expiry" or "at-hit"'),
    ],
)
def test_terms_that_do_not_fit_together(refusal, spec, expected):
    assert expected in refusal(spec)


@pytest.mark.parametrize(("knock", "timing"), [("down-out", "at-hit"), ("down-in", "at-expiry")])
def test_a_rebate_is_paid_as_soon_as_it_is_due_by_default(knock, timing):
    spelt_out = option(knock=knock, rebate=2, rebate_paid=timing)
    assert cell_of(spelt_out).identity == cell_of(option(knock=knock, rebate=2)).identity


def test_a_timing_that_cannot_apply_is_remarked_on():
    def remarks(**terms):
        return " ".join(cell_of(option(**terms)).wording.remarks)

    assert cell_of(option(paid="at-expiry", rebate=2)).identity == cell_of(option(rebate=2)).identity
    assert 'unless you write rebate_paid = "at-expiry"' in remarks(paid="at-expiry", rebate=2)
    assert "paid changes nothing" in remarks(paid="at-expiry")
    assert "there is no rebate" in remarks(rebate_paid="at-expiry")
    assert not remarks(paid="at-expiry", payoff="cash", strike=None, knock="down-in")
