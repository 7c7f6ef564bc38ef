"""Tails and moments to their last digits: far out, near 0, and for narrow laws."""

import math

import numpy as np
import pytest
from scipy import integrate, special

from bigjump.estimators.common.pieces import cut
from bigjump.levy.measure import Component, Measure
from bigjump.levy.process import KINDS

INF = math.inf


def part(kind, **keys):
    return KINDS[kind].model_validate({"side": "up"} | keys)


def scipy_law(name, **parameters):
    return part("scipy", rate=1, distribution=name, parameters=parameters)


@pytest.mark.parametrize("alpha", [30, 1000, 1e6])
def test_the_moments_of_steep_tails(alpha):
    rounding = 1e-13 * max(alpha / 1000, 1)
    pareto = part("pareto", rate=1, alpha=alpha, scale=3)
    assert pareto.moment(1, 0, INF) == pytest.approx(3 * alpha / (alpha - 1), rel=1e-13, abs=0)
    assert part("layered", weight=1, beta=0.5, alpha=alpha).moment(2, 1, INF) == pytest.approx(
        1 / (alpha - 2), rel=rounding, abs=0
    )
    assert part("lomax", rate=1, alpha=alpha).moment(1, 0, INF) == pytest.approx(
        1 / (alpha - 1), rel=rounding, abs=0
    )
    low = 3 * (1 + 20 / alpha)
    beyond = low * (low / 3) ** -alpha * alpha / (alpha - 1)
    assert pareto.moment(1, low, INF) == pytest.approx(beyond, rel=rounding, abs=0)


@pytest.mark.parametrize(
    ("jumps", "low", "mean"),
    [
        (part("exponential", rate=1), 600, 601 * math.exp(-600)),
        (part("tempered", weight=1, beta=0, decay=2), 200, math.exp(-400) / 2),
        (part("tempered", weight=1, beta=-0.001, decay=1), 0, math.gamma(1.001)),
        (part("tempered", weight=1, beta=-150, decay=50), 0, math.factorial(150) / 50**151),
        (part("normal", rate=1, loc=5, scale=1e-5), 0, 5),
        (part("normal", rate=1, loc=0, scale=2), 0, 2 / math.sqrt(2 * math.pi)),
        (part("genpareto", rate=1, threshold=1e4, xi=0.5, beta=1), 0, 1e4 + 2),
        (part("genpareto", rate=1, threshold=10, xi=0, beta=7), 0, 17),
        (part("genpareto", rate=1, threshold=10, xi=-0.3, beta=7), 0, 10 + 7 / 1.3),
        (part("genpareto", rate=1, xi=-3, beta=7), 0, 7 / 4),
        (scipy_law("gengamma", a=0.01, c=-160), 0, math.gamma(0.01 - 1 / 160) / math.gamma(0.01)),
        (scipy_law("gengamma", a=0.01, c=160), 0, math.gamma(0.01 + 1 / 160) / math.gamma(0.01)),
        (scipy_law("halfgennorm", beta=500), 0, math.gamma(2 / 500) / math.gamma(1 / 500)),
    ],
    ids=lambda value: getattr(value, "kind", ""),
)
def test_means_and_tables(jumps, low, mean):
    assert jumps.moment(1, low, INF) == pytest.approx(mean, rel=5e-13, abs=0)
    if jumps.activity < 100:
        assert cut(Measure((jumps,)), 0.0, INF, 1e3).rate.sum() == pytest.approx(
            jumps.activity, rel=1e-9, abs=0
        )


def test_a_small_power_of_a_power_that_underflows():
    near, far = scipy_law("gengamma", a=0.01, c=-160).tail(np.array([10.0, 1e10]))
    assert near / far == pytest.approx(1e9**1.6, rel=1e-12, abs=0)
    assert scipy_law("exponweib", a=0.002, c=500).tail(np.array([0.1]))[0] == pytest.approx(
        0.9, rel=1e-12, abs=0
    )


@pytest.mark.parametrize(("alpha", "beta"), [(15, -5), (15, 5), (2, 1.999), (1e4, -9990)])
def test_the_nig_tail_is_the_integral_of_its_density(alpha, beta):
    jumps, decay = part("nig", delta=0.5, steepness=alpha, skew=beta), alpha - beta
    for size in np.array([1e-25, 1e-9, 1e-3, 0.7, 9, 600]) / decay:

        def scaled(u, size=size):
            return special.k1e(alpha * size * math.exp(u)) * math.exp(-decay * size * math.expm1(u))

        end = math.log1p(45 / (decay * size))
        truth = integrate.quad(scaled, 0, end, epsabs=0, epsrel=1e-13, limit=200)[0] * math.exp(-decay * size)
        assert jumps.tail(np.array([size]))[0] == pytest.approx(
            0.5 * alpha / math.pi * truth, rel=2e-13, abs=0
        )


@pytest.mark.parametrize("beta", [-3, -1e-9, 0, 1e-9, 0.5, 1, 1 + 1e-9, 1.95])
@pytest.mark.parametrize("sign", [1, -1])
def test_convexity_by_quadrature_agrees_with_its_formula(beta, sign):
    jumps = part("tempered", weight=2, beta=beta, decay=1.5)
    assert Component.convexity(jumps, sign) == pytest.approx(jumps.convexity(sign), rel=1e-12, abs=0)


def test_convexity_of_power_tails_and_of_atoms():
    heavy = part("lomax", rate=1, alpha=1.2)
    transform = integrate.quad(lambda x: math.exp(-x) * 1.2 * (1 + x) ** -2.2, 0, INF, epsrel=1e-13)[0]
    assert (heavy.convexity(-1), heavy.convexity(1)) == (
        pytest.approx(transform - 1 + 5, rel=1e-12, abs=0),
        INF,
    )
    atoms = sum(3.0**k * (math.expm1(3.0**-k) - 3.0**-k) for k in range(18))
    assert part("semistable", weight=1, beta=1, span=3).convexity(1) == pytest.approx(atoms, rel=1e-7, abs=0)
