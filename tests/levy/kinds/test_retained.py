"""Retained claims against the treaty's formula, applied to the gross claims one by one."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate

from bigjump.levy.kinds.empirical import Empirical
from bigjump.levy.kinds.formulas import Lomax
from bigjump.levy.kinds.retained import Retained
from bigjump.levy.kinds.tabulated import Tabulated

LOMAX = Lomax(side="up", rate=2.0, alpha=3.5)
TERMS = [
    {"cap": 0.7},
    {"share": 0.4},
    {"bottom": 0.3, "share": 1.0},
    {"bottom": 0.3, "share": 0.999},
    {"top": 0.6, "share": 1.0},
    {"bottom": 0.1, "top": 0.7, "share": 0.9},
    {"bottom": 0.1, "top": 0.7, "share": 1.0, "cap": 1.1},
    {"bottom": 0.3, "share": 1.0, "cap": 0.9},
]


def kept(x, cap=math.inf, bottom=0.0, top=math.inf, share=0.0):
    paid = np.minimum(x, cap)
    return paid - share * np.minimum(np.maximum(paid - bottom, 0), top - bottom)


@pytest.mark.parametrize("terms", TERMS, ids=str)
def test_moments_and_atoms_of_a_continuous_law(terms):
    part = Retained(side="up", gross=LOMAX, **terms)
    edges = sorted({0, math.inf, *(terms[key] for key in terms if key != "share")})
    for power in (1, 2):
        pieces = (
            integrate.quad(
                lambda x, k=power: kept(x, **terms) ** k * 7 * (1 + x) ** -4.5, *ends, epsabs=0, epsrel=1e-13
            )[0]
            for ends in itertools.pairwise(edges)
        )
        assert part.moment(power, 0, math.inf) == pytest.approx(sum(pieces), rel=1e-12, abs=0)
    sizes, masses = part.atoms(1e-9, math.inf)
    assert len(sizes) == (terms.get("share") == 1 and "bottom" in terms) + (
        "cap" in terms and ("top" in terms or len(terms) == 1)
    )
    np.testing.assert_allclose(part.tail(sizes) - part.tail(np.nextafter(sizes, 9)), masses, rtol=1e-12)


@pytest.mark.parametrize("terms", TERMS, ids=str)
def test_no_atom_is_lost_or_counted_twice_by_rounding(terms):
    claims = np.arange(1, 15) / 10
    steps = np.repeat(np.arange(14.0, -1, -1), 2)[1:-1]
    listed = Empirical(side="up", rate=14.0, sizes=tuple(claims))
    for gross in (listed, Tabulated(side="up", sizes=tuple(np.repeat(claims, 2)), tails=tuple(steps))):
        part, truth = Retained(side="up", gross=gross, **terms), kept(claims, **terms)
        sizes, masses = part.atoms(1e-9, math.inf)
        np.testing.assert_allclose(
            np.repeat(sizes, masses.round().astype(int)), truth[truth > 1e-9], rtol=1e-12
        )
        np.testing.assert_allclose(part.tail(sizes), np.cumsum(masses[::-1])[::-1], rtol=1e-13)
        np.testing.assert_allclose(part.tail(np.nextafter(sizes, 9)), part.tail(sizes) - masses, atol=1e-12)
        assert part.activity == pytest.approx(np.sum(truth > 1e-9), rel=1e-6, abs=0)
        assert part.moment(2, 0, math.inf) == pytest.approx(np.sum(truth**2), rel=1e-12, abs=0)
