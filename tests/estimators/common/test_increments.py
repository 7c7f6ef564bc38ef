"""Each kind's increments against its characteristic function, and suprema against closed forms.

Every measure here is one-sided: a symmetric one would hide a wrong compensator.
"""

import numba
import numpy as np
import pytest
from scipy import integrate, special, stats

from bigjump.estimators.common.crossing import Crossing
from bigjump.estimators.common.kernels.coupled import Track, advance
from bigjump.estimators.common.levels import coupled
from bigjump.estimators.common.pieces import ACCURACY, cut
from bigjump.estimators.paper.exact import LAW, increment
from tests.support.sampling import assert_estimates, brownian_ruin, problem_of, ruin, samples_of

COUNT, TIME = 100_000, 1.5
FREQUENCIES = (0.3, 1.0, 2.5)


def from_density(density, kink=1.0, end=np.inf):
    """The integral of (exp(iux) - 1 - iux) times a density, by quadrature."""

    def exponent(u):
        near = integrate.quad(
            lambda x: (np.expm1(1j * u * x) - 1j * u * x) * density(x), 0, kink, complex_func=True, limit=200
        )[0]
        if end == kink:
            return near
        cos, sin = (integrate.quad(density, kink, end, weight=w, wvar=u)[0] for w in ("cos", "sin"))
        mass, mean = (integrate.quad(lambda x, k=k: x**k * density(x), kink, end)[0] for k in (0, 1))
        return near + cos - mass + 1j * (sin - u * mean)

    return exponent


def tempered(weight, beta, decay):
    """CGMY's closed form."""
    return lambda u: (
        weight
        * special.gamma(-beta)
        * ((decay - 1j * u) ** beta - decay**beta + 1j * u * beta * decay ** (beta - 1))
    )


def stable(weight, alpha):
    return lambda u: weight * special.gamma(-alpha) * (-1j * u) ** alpha


def semistable(u, k=np.arange(60)):  # noqa: B008
    x = 2.0**-k
    return np.sum(0.3 * 2 ** (0.7 * k) * (np.expm1(1j * u * x) - 1j * u * x))


KINDS = {
    "lomax": ({"rate": 0.8, "scale": 0.5, "alpha": 2.5}, from_density(lambda x: 4 * (1 + 2 * x) ** -3.5)),
    "pareto": (
        {"rate": 0.6, "scale": 0.5, "alpha": 1.6},
        from_density(lambda x: 1.92 * (x > 0.5) * (2 * x) ** -2.6, 0.5),
    ),
    "stable": ({"weight": 0.1, "alpha": 1.4}, stable(0.14, 1.4)),
    "layered": (
        {"weight": 0.4, "beta": 0.5, "alpha": 1.6},
        from_density(lambda x: 0.4 * x ** (-1.5 if x < 1 else -2.6)),
    ),
    "tempered": ({"weight": 0.3, "beta": 1.3, "decay": 0.7}, tempered(0.3, 1.3, 0.7)),
    "semistable": ({"weight": 0.3, "beta": 0.7, "span": 2.0}, semistable),
    "scipy": (
        {"rate": 0.7, "distribution": "burr12", "parameters": {"c": 2, "d": 0.9}},
        from_density(lambda x: 0.7 * 1.8 * x * (1 + x * x) ** -1.9),
    ),
}


def crossing_of(kind, side="up"):
    return Crossing.of(problem_of(ruin(1, 10.0, jumps=[{"kind": kind, "side": side} | KINDS[kind][0]])))


def rng():
    return np.random.SFC64(3).state["state"]["state"]


@numba.njit
def fine_end_points(rng, jumps, pairs, count):
    origin = Track(0.0, 0.0)
    return np.array(
        [advance(rng, jumps, pairs[1], True, TIME, origin, origin)[1].position for _ in range(count)]
    )


@numba.njit
def exact_increments(rng, laws, count):
    return np.array([increment(rng, laws[0], TIME) for _ in range(count)])


def worst_deviation(values, exponent):
    """In standard errors, which are at most 0.0032."""
    waves = np.exp(1j * np.outer(FREQUENCIES, values))
    gaps = waves.mean(axis=1) - np.exp([TIME * exponent(u) for u in FREQUENCIES])
    return (
        max(np.max(np.abs(part(gaps)) / part(waves).std(axis=1)) for part in (np.real, np.imag))
        * len(values) ** 0.5
    )


@pytest.mark.parametrize("side", ["up", "down"])
@pytest.mark.parametrize("kind", KINDS)
def test_increments_have_the_characteristic_function(kind, side):
    values = fine_end_points(rng(), *coupled(crossing_of(kind, side), [0.4, 0.02], np.inf), COUNT)
    values *= 1 if side == "up" else -1
    assert worst_deviation(values, KINDS[kind][1]) < 4
    assert worst_deviation(values + 0.05, KINDS[kind][1]) > 4


@pytest.mark.parametrize(
    ("law", "mean", "exponent"),
    [
        ((0.2, 1.5, 0.0, np.inf), 0.0, stable(0.2, 1.5)),
        ((0.8, 0.6, 1.5, np.inf), 0.8 * special.gamma(0.4) * 1.5**-0.4, tempered(0.8, 0.6, 1.5)),
        ((0.7, 0.0, 2.0, np.inf), 0.35, lambda u: -0.7 * np.log(1 - 0.5j * u) - 0.35j * u),
        (
            (0.9, 0.0, 0.5, 1.0),
            1.8 * (1 - np.exp(-0.5)),
            from_density(lambda x: 0.9 * np.exp(-x / 2) / x, end=1.0),
        ),
    ],
    ids=["stable", "tempered", "gamma", "gamma without its big jumps"],
)
def test_exact_increments_have_the_characteristic_function(law, mean, exponent):
    values = exact_increments(rng(), np.array([(1.0, *law)], LAW), COUNT)
    assert worst_deviation(values - TIME * mean, exponent) < 4


@pytest.mark.parametrize("kind", KINDS)
def test_tables_have_their_stated_accuracy(kind):
    measure = crossing_of(kind).up
    table = cut(measure, 1e-4, np.inf, 100.0)
    beyond = np.r_[np.cumsum(table.rate[::-1])[::-1][1:], 0.0]
    share = np.random.default_rng(1).uniform(-0.5, 0.5, len(beyond))
    sizes = np.polynomial.polynomial.polyval(share, table.size.T, tensor=False)
    expected = np.where(table.low < table.high, beyond + (0.5 - share) * table.rate, beyond + table.rate)
    assert table.rate.sum() == pytest.approx(measure.mass(1e-4), rel=1e-12, abs=0)
    assert (np.abs(measure.tail(sizes) - expected) <= 2 * ACCURACY * (beyond + table.rate)).all()


@pytest.mark.parametrize("method", ["sba", "sba-ara", "crude", "guided"])
@pytest.mark.parametrize("mean", [0.0, -0.2])
def test_brownian_suprema_follow_the_reflection_principle(method, mean):
    samples = samples_of(ruin(4, 0.5, sigma=1.0, mean=mean), method, 100_000)
    assert_estimates(samples, brownian_ruin(4, 0.5, mean), 0.008)


@pytest.mark.parametrize(("method", "count"), [("sba", 60_000), ("sba-ara", 100_000), ("guided", 30_000)])
def test_a_spectrally_negative_stable_supremum_is_alpha_times_its_tail(method, count):
    alpha, weight, n = 1.5, 0.2, 2
    scale = (-n * weight * alpha * special.gamma(-alpha) * np.cos(np.pi * alpha / 2)) ** (1 / alpha)
    truth = alpha * stats.levy_stable.sf(n * 1.0, alpha, -1, scale=scale)
    case = ruin(n, 1.0, jumps=[{"kind": "stable", "side": "down", "weight": weight}], alpha=alpha)
    assert_estimates(samples_of(case, method, count), truth, 0.012)


@pytest.mark.parametrize(("method", "capital", "precision"), [("crude", 5.0, 0.01), ("guided", 80.0, 0.003)])
def test_exponential_claims_follow_cramer_and_lundberg(method, capital, precision):
    claims = {"kind": "scipy", "side": "up", "rate": 1.0, "distribution": "expon", "parameters": {}}
    n = 400 if method == "crude" else 4000  # long enough to be for ever
    samples = samples_of(ruin(n, capital / n, jumps=[claims], mean=-0.5), method, 400_000)
    assert_estimates(samples, np.exp(-capital / 3) / 1.5, precision)
