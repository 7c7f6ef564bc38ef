from concurrent.futures import CancelledError

import numpy as np
import pytest
from scipy import special

from bigjump.estimators import METHODS
from bigjump.tasks import draw, prepare
from tests.support.hard import SLOW
from tests.support.reference import cases
from tests.support.sampling import (
    LOMAX,
    answer,
    assert_estimates,
    assert_trusted,
    only_problem,
    ruin,
    sampler_of,
    samples_of,
)

DROPS = LOMAX | {"side": "down", "alpha": 2.0}  # their mean is 0.25
RISES = DROPS | {"side": "up"}


def spec(event, *jumps, **process):
    return {
        "process": process | {"jumps": list(jumps)},
        "event": {"kind": "barrier" if "c" in event else "ruin"} | event,
    }


@pytest.mark.parametrize(
    ("case", "truth"),
    [
        (spec({"a": 1.0}, DROPS, mean=0.7), 0.0),
        (
            spec({"a": 1.0, "b": 1.0}, {"kind": "pareto", "side": "up", "rate": 1.0, "alpha": 2.0}, mean=2.0),
            0.0,
        ),
        (spec({"a": 1.0, "b": 0.1, "c": 0.0}, RISES, mean=-0.8), 0.0),
        (spec({"a": 1.0, "b": 5.0, "horizon": np.inf}, RISES, mean=-0.1), 0.0),
        (spec({"a": 1.0}, RISES, mean=1.25), 1.0),
        (spec({"a": 1.0, "horizon": np.inf}, RISES, DROPS), 1.0),
    ],
    ids=[
        "drift falls short",
        "all jumps capped",
        "cannot fall back",
        "capped in the end",
        "drift alone",
        "no loading",
    ],
)
def test_what_is_proved_is_exact(case, truth):
    found = answer(case, precision=0.001)
    assert (found.mean, found.std_error, found.trusted) == (truth, 0, True)
    assert "exact" in found.flags
    assert ("impossible" in found.flags) == (truth == 0)
    assert found.replicates <= 4096


def test_an_answer_that_underflows_is_not_called_impossible():
    found = answer(spec({"a": 50.0}, sigma=1.0), precision=0.01)
    assert not found.trusted
    assert "below 1e-300" in found.flags
    assert "impossible" not in found.flags


def test_a_level_that_the_drift_just_reaches_needs_a_path_with_no_drop():
    found = answer(
        spec({"a": 0.3, "horizon": 3.0}, DROPS | {"rate": 10.0}, mean=0.1 - 10.0), replicates=20_000
    )
    assert_trusted(found, np.exp(-30), 0.001)


@pytest.mark.parametrize(
    ("alpha", "capital", "claims_share"), [(1.01, 0, 0.05), (1.01, 1e6, 0.5), (1.02, 1e30, 0.5)]
)
def test_an_infinite_horizon_that_must_be_cut_short_says_how_much_it_loses(alpha, capital, claims_share):
    """So heavy a tail has one ladder height decide, and there is a geometric number of them."""
    claims = [{"kind": "lomax", "rate": 1.0, "alpha": alpha}]
    book = {
        "capital": capital,
        "horizon": np.inf,
        "premium": 1 / (alpha - 1) / claims_share,
        "claims": claims,
    }
    found = answer({"insurer": book}, replicates=20_000)
    assert not found.trusted and "cut short" in found.flags
    decides = claims_share * (1 + capital) ** (1 - alpha)
    lost, error = 1 - found.mean * (1 - claims_share + decides) / decides, found.std_error / found.mean
    assert error < 0.015 and lost - 4 * error < found.bias < 1.5 * lost + 4 * error


def test_two_jumps_that_just_reach_the_level_are_drawn_next_to_the_cap():
    """At n = 1e8 the rest is normal and 1e-4 of the cap, so the density at the cap and its variance give the answer."""
    n, variance = 10**8, 1 + 2 * 0.25 * 1.0
    samples = samples_of(ruin(n, 2.0, 1.0, jumps=[LOMAX], sigma=1.0, alpha=3.0), "guided", 60_000)
    # The peak after the second jump, at a time with density 2t: E (B(t) + sup of the remainder)+^2 / 2.
    t = (np.arange(2000) + 0.5) / 2000
    angle = np.arctan(np.sqrt((1 - t) / t))
    square = 0.5 + (angle + np.sqrt(t * (1 - t))) / np.pi
    truth = (0.75 / n**3) ** 2 / 2 * np.mean(2 * t * square) * variance * n / 2
    assert_estimates(samples, truth, 0.015, 0.005)


def test_the_work_does_not_grow_with_the_number_of_jumps():
    paper = [sampler_of(cases("paper")[9] | {"n": n}, "guided") for n in (10**3, 10**6, 10**9, 10**12)]
    assert max(sampler.facts.cost for sampler in paper) < 1500
    for sampler in paper:
        samples = draw(sampler, 1, 0, 10_000)[0]
        assert samples.std() < 1.5 * samples.mean()


def test_replicates_keep_near_their_bound_and_the_answer_under_chernoffs():
    for name in ("long-horizon", "light-side-of-stable", "cgmy-barrier"):
        sampler = prepare(only_problem(SLOW[name].spec), METHODS["guided"]())
        samples, facts = draw(sampler, 1, 0, 50_000)[0], sampler.facts
        assert SLOW[name].truth < facts.upper
        assert np.maximum(samples - facts.bound, 0).sum() < 0.2 * samples.sum()


def test_a_tilt_is_found_just_below_the_largest_that_the_jumps_allow():
    gamma = {"kind": "tempered", "side": "up", "weight": 123.5, "beta": 0.0, "decay": 1.0}
    samples = samples_of(ruin(1, 273.6, jumps=[gamma], mean=123.5), "guided", 20_000)
    assert_estimates(samples, special.gammaincc(123.5, 273.6), 0.04)


def test_preparation_stops_when_it_is_cancelled():
    polls = []
    with pytest.raises(CancelledError):
        prepare(
            only_problem(SLOW["long-horizon"].spec),
            METHODS["guided"](),
            lambda: polls.append(1) or len(polls) == 3,
        )
    assert len(polls) == 3


def lattice_case(sizes, rate, level):
    """Each size comes at this rate. Returns the case in tenths, and the law of the sum by Panjer's recursion."""
    law = np.r_[np.exp(-rate * len(sizes)), np.zeros(2 * level)]
    for total in range(1, len(law)):
        fits = sizes[sizes <= total]
        law[total] = rate * fits @ law[total - fits] / total
    jumps = {"kind": "empirical", "side": "up", "rate": rate * len(sizes), "sizes": (sizes / 10).tolist()}
    return ruin(1, level / 10, jumps=[jumps], mean=rate * sizes.sum() / 10), law


def test_many_atoms_on_a_lattice_keep_their_ties():
    """Too many sizes to count one by one, and too many jumps to draw."""
    case, law = lattice_case(np.arange(1, 21), 3.0, 900)
    assert law[900] / 2 > 4 * 0.0025 * law[900:].sum()  # so that losing half of the tie would show
    assert_estimates(samples_of(case, "guided", 1_000_000), law[900:].sum(), 0.0025)


@pytest.mark.parametrize("level", [66_450, 66_560])
def test_jumps_near_a_lattice_keep_their_lumps(level):
    """About multiples of 367, and small jumps. The levels lie on either side of one lump."""
    case, law = lattice_case(np.r_[1:5, 366:369, 733:736, 1100:1103], 8.0, level)
    assert_estimates(samples_of(case, "guided", 200_000), law[level:].sum(), 0.005)


def test_infinitely_many_atoms_are_no_lattice():
    jumps = {"kind": "semistable", "side": "both", "weight": 10, "beta": 1.2, "span": 2.0}
    sampler = sampler_of(ruin(1, 20.0, jumps=[jumps]), "guided")
    assert sampler.facts.cost / sampler.model.paths < 1000


def test_lumps_that_outlast_the_jumps_that_can_be_drawn_are_stated_as_a_bias():
    sizes = np.arange(1, 21) + 1e-6 * np.sqrt(np.arange(20))
    jumps = {"kind": "empirical", "side": "up", "rate": 1e7, "sizes": sizes.tolist()}
    facts = sampler_of(ruin(1, 1e5, jumps=[jumps]), "guided").facts
    assert facts.cutoff == pytest.approx(1, rel=1e-3, abs=0)
    assert 1e-5 < facts.bias < 1e-3
    assert facts.cost > 1e5


def test_a_narrow_law_keeps_its_lumps():
    """With 400 jumps of nearly one size, the end point is nearly a Poisson count, and nothing like normal."""
    claims = {"kind": "scipy", "side": "up", "rate": 400.0, "distribution": "uniform"}
    case = ruin(1, 450.9, jumps=[claims | {"parameters": {"loc": 0.999, "scale": 0.002}}], mean=400.0)
    assert_estimates(samples_of(case, "guided", 400_000), special.gammainc(451, 400.0), 0.004)
