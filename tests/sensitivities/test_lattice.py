"""The laws that the proxies are built from, against closed forms."""

import math

import numpy as np
import pytest
from scipy import special, stats

from bigjump.levy.kinds.empirical import Empirical
from bigjump.levy.kinds.formulas import Pareto
from bigjump.levy.kinds.light import Exponential
from bigjump.levy.measure import Measure
from bigjump.levy.process import Drift
from bigjump.sensitivities.proxies.lattice import Lattice
from bigjump.sensitivities.proxies.motions import Line, Motion

PLAIN = Drift(0.0, 0.0)
COUNTS = np.arange(1.0, 3000)


def rising(*parts, sigma=0.0, slope=0.0, **more):
    return Motion((Line(PLAIN, sigma, Measure(parts), **more),), slope=slope)


@pytest.mark.parametrize("limit", [-1, 2, 12])
def test_a_normal_tail_keeps_its_digits_on_either_side(limit):
    motion = rising(sigma=1.0, slope=0.5)
    above, below = (
        Lattice(motion, 0.01).tail(limit, (1.0,)),
        Lattice(motion.mirrored(), 0.01).tail(-limit, (1.0,)),
    )
    blurred = stats.norm(0.5, math.hypot(1, 0.02))
    assert (above.value, below.value) == pytest.approx(
        (blurred.sf(limit), blurred.cdf(limit)), rel=1e-8, abs=0
    )


@pytest.mark.parametrize(("contagion", "limit"), [(0, 30), (0, 90), (0.3, 30), (0.3, 200)])
def test_a_sum_of_exponential_jumps_with_and_without_contagion(contagion, limit):
    counts = stats.nbinom(1 / contagion, 1 / (1 + 20 * contagion)) if contagion else stats.poisson(20)
    motion = rising(Exponential(side="up", rate=20), contagion=contagion)
    truth = counts.pmf(COUNTS) @ special.gammaincc(COUNTS, limit)
    assert Lattice(motion, limit / 2000).tail(limit, (1.0,)).value == pytest.approx(truth, rel=0.005, abs=0)


def test_far_rises_count_and_capped_ones_do_not():
    jumps = Pareto(side="up", rate=1e-6, alpha=1.5)
    assert Lattice(rising(jumps), 0.1).tail(100, (1.0,)).value == pytest.approx(1e-9, rel=1e-4, abs=0)
    capped = Lattice(rising(jumps, cap=400.0), 0.1).tail(100, (1.0,))
    assert capped.value == pytest.approx(1e-9 * 7 / 8, rel=1e-4, abs=0)


def test_a_figure_has_no_ripple_as_an_atom_moves_through_the_cells():
    sizes = np.linspace(1.0, 1.03, 13)
    motions = (rising(Empirical(side="up", rate=2, sizes=(size,)), sigma=0.5) for size in sizes)
    found = np.array([Lattice(motion, 0.01).tail(4, (1.0,)).value for motion in motions])
    counts = np.arange(40)
    truths = stats.norm.sf(4, np.outer(sizes, counts), math.hypot(0.5, 0.02)) @ stats.poisson.pmf(counts, 2)
    np.testing.assert_allclose(found, truths, rtol=1e-7)


def test_the_visits_and_the_excess_of_brownian_motion():
    lattice = Lattice(rising(sigma=1.0, slope=-1.0), 0.004)
    assert lattice.visits(1.5, 0.0, 0.0, math.inf, 0.0).value == pytest.approx(math.exp(-3), rel=1e-3, abs=0)
    times = np.arange(1, 41) / 20
    at_dates = stats.norm.pdf(1.5, -times, np.sqrt(times)).sum() / 20
    assert lattice.visits(1.5, 0.05, 0.05, 2.0, 0.0).value == pytest.approx(at_dates, rel=1e-3, abs=0)
    excess = stats.norm.pdf(1) - stats.norm.sf(1)
    assert lattice.excess(0.0, 1.0).value == pytest.approx(excess, rel=1e-3, abs=0)


@pytest.mark.parametrize("size", [15, 19, 1e6])
def test_an_excess_holds_all_of_a_far_rise(size):
    motion = rising(Empirical(side="up", rate=1e-3, sizes=(size,)), slope=-1.0)
    truth = 1e-3 * size + 6 * math.expm1(-1e-3)
    assert Lattice(motion, 0.01).excess(5.0, 1.0).value == pytest.approx(truth, rel=1e-3, abs=0)


def test_a_rebound_of_brownian_motion():
    found = Lattice(rising(sigma=1.0), 0.008).rebound(2.0, 0.5, 3.0, 0.5, softness=0.1)
    places, law = np.linspace(0, 8, 4001), stats.norm(0, math.hypot(0.5**0.5, 0.016))
    truth = np.sum(law.pdf(places) * special.ndtr((places - 2) / 0.1) * law.cdf(-1 - places)) * 0.002
    assert found.value == pytest.approx(truth, rel=1e-5, abs=0)


def test_the_blur_shows_beside_a_kink_alone():
    lattice = Lattice(rising(Pareto(side="up", rate=0.1, alpha=2, scale=10.0)), 0.02)
    beside, away = (lattice.tail(limit, (1.0,)) for limit in (10.01, 12))
    assert beside.blur > 1e-5 * beside.value and away.blur < 1e-8 * away.value
