import numpy as np
import pytest
from scipy import special

from bigjump.analysis import weighted
from bigjump.errors import InputError
from bigjump.estimators.guided import paths as sampler
from bigjump.levy.events import Problem
from bigjump.levy.units import Units
from tests.support import oracles
from tests.support.reference import cases
from tests.support.sampling import LOMAX, barrier, problem_of, ruin

CLAIMS = {"kind": "exponential", "side": "up", "rate": 1.0, "scale": 1.0}


def draw_paths(problem, seed, count):
    return sampler.draw_paths(problem, Units(), seed, count)


def insurer(capital, premium, horizon):
    event = {"kind": "passage", "level": capital, "horizon": horizon, "strict": True}
    return Problem.model_validate(
        {"process": {"mean": 1.0 - premium, "jumps": [CLAIMS]}, "event": event, "n": 1}
    )


def assert_share(paths, holds, truth, precision=0.03):
    """The weighted share of the paths is within 4 standard errors of the truth."""
    share = np.mean(paths.weight * holds)
    error = np.std(paths.weight * (holds - share)) / np.sqrt(len(holds))
    assert 0 < error < precision
    assert abs(share - truth) < 4 * error


@pytest.mark.parametrize(
    ("capital", "premium", "horizon"),
    [(0.0, 1.5, 10.0), (8.0, 1.2, 0.5), (200.0, 1.25, np.inf), (5000.0, 1.001, 1e6), (20.0, 0.8, np.inf)],
    ids=["no capital", "one claim", "4e-18", "a million claims", "certain"],
)
def test_exponential_claims_give_an_exponential_deficit_and_the_exact_time_of_ruin(capital, premium, horizon):
    paths = draw_paths(insurer(capital, premium, horizon), 3, 1500)
    for deficit in (0.2, 1.0, 3.0):
        assert_share(paths, paths.marks["overshoot"] > deficit, np.exp(-deficit))
    whole = oracles.exponential_ruin(capital, premium, horizon) if premium > 1 else 1.0
    for time in np.quantile(paths.marks["time"], [0.2, 0.5, 0.8]):
        assert_share(
            paths, paths.marks["time"] <= time, oracles.exponential_ruin(capital, premium, time) / whole
        )


def test_the_share_of_paths_with_just_the_papers_big_jumps_tends_to_one():
    shares = []
    for n in (100, 10**4, 10**8):
        paths = draw_paths(problem_of(cases("paper")[5] | {"n": n}), 1, 600)
        shares.append(np.mean(paths.weight * ((paths.jumps >= 0.1 * n).sum(axis=1) == 2)))
        assert paths.jumps.max() < 1.15 * n
    assert shares[0] < 0.8 < shares[1] < shares[2]
    assert shares[2] > 0.995


def test_a_brownian_path_creeps_over_the_level_and_comes_back():
    paths = draw_paths(problem_of(barrier(1, 2.0, 2.0, sigma=1.0)), 1, 1500)
    assert (paths.marks["overshoot"] == 0).all()
    ends = paths.marks["final"]
    assert (ends <= -2.0).all()
    assert (np.nanmax(paths.traces[0], axis=1) == 1.0).all()
    assert_share(paths, ends < -2.2, special.ndtr(-6.2) / special.ndtr(-6.0))  # by reflection


def test_the_largest_of_a_million_claims_is_recorded_although_few_are_drawn_singly():
    # Ruin has a chance of a half, and comes at the very end.
    paths = draw_paths(insurer(1e6, 1e-9, 1e6), 1, 400)
    assert_share(paths, paths.jumps[:, 0] < np.log(1e6), np.exp(-1))  # Gumbel's law


def test_a_drawn_path_is_the_one_described():
    paths = draw_paths(problem_of(cases("stable")[0]), 1, 50)
    for times, values, time, position, jumps in zip(
        *paths.traces, paths.marks["time"], paths.marks["final"], paths.jumps, strict=True
    ):
        times, values = times[np.isfinite(times)], values[np.isfinite(times)]
        assert (times[0], values[0], times[-1], values[-1]) == (0, 0, time, position)
        assert (values[:-1] < paths.model.marking.level).all()
        assert np.diff(values)[np.diff(times) == 0].max() == pytest.approx(jumps[0], rel=1e-6, abs=0)


def test_paths_depend_on_the_seed_alone():
    problem = problem_of(cases("paper")[5])
    few, more, other = (draw_paths(problem, seed, count) for seed, count in ((1, 5), (1, 20), (2, 5)))
    assert few.marks["time"].tolist() == more.marks["time"][:5].tolist() != other.marks["time"].tolist()


def test_an_impossible_event_has_no_paths():
    with pytest.raises(InputError, match="impossible"):
        draw_paths(problem_of(ruin(10, 0.1, jumps=[LOMAX | {"side": "down"}], mean=-0.6)), 1, 5)


@pytest.mark.parametrize("horizon", [np.inf, 2e4])
def test_each_of_the_largest_jumps_has_its_law_although_steps_hold_thousands(horizon):
    """The k-th largest of 10,000 exponential claims has the mean log(10,000) - digamma(k)."""
    paths = draw_paths(insurer(1e4, 0.0, horizon), 1, 1000)
    for rank in (1, 2, 8):
        mean, error = weighted.mean(paths.jumps[:, rank - 1], paths.weight)
        assert abs(mean - (np.log(1e4) - special.digamma(rank))) < 4 * error < 0.25
    np.testing.assert_allclose(paths.marks["final"] - 1e4, paths.marks["overshoot"], atol=1e-9)


def test_an_atom_that_is_counted_is_the_second_largest_jump_too():
    jumps = [{"kind": "empirical", "side": "up", "rate": 1.0, "sizes": [0.1, 0.2]}]
    paths = draw_paths(problem_of(ruin(10**4, 0.1, jumps=jumps, mean=0.15)), 1, 50)
    assert (paths.jumps == 0.2).all() and set(paths.marks["overshoot"]) == {0.0, 0.1}


@pytest.mark.parametrize("alpha", [1.01, 1.05, 1.5])
def test_certain_ruin_is_followed_however_long_it_takes(alpha):
    """Over a level of 1, the overshoot x of upward stable jumps has x / (1 + x) ~ Beta(2 - alpha, alpha - 1)."""
    jumps = [{"kind": "stable", "side": "up", "alpha": alpha, "weight": 1.0}]
    event = {"kind": "ruin", "a": 1.0, "horizon": np.inf}
    paths = draw_paths(problem_of(ruin(1, 1.0, jumps=jumps) | {"event": event}), 1, 1000)
    for share in (0.2, 0.5, 0.9):
        rest = special.betaincinv(alpha - 1, 2 - alpha, share)
        assert_share(paths, paths.marks["overshoot"] > (1 - rest) / rest, share)
    assert np.isinf(paths.marks["time"]).any() == (alpha == 1.01)
