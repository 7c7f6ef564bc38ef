import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

from bigjump.errors import InputError
from bigjump.estimators.common.pieces import cut
from bigjump.levy.kinds.scipy_kind import Scipy
from bigjump.levy.kinds.scipy_laws import LAWS
from bigjump.levy.measure import Measure
from bigjump.spec import load_spec

NO_MEAN = {"foldcauchy": {"c": 1.0}, "halfcauchy": {}, "levy": {}}
SHAPES = {"a": 2.0, "b": 3.5, "c": 2.5, "d": 0.9, "s": 1.3, "k": 0.7, "df": 1.0, "dfn": 3.0, "dfd": 5.0}
SHAPES |= {"mu": 0.8, "nu": 0.7, "beta": 0.6}
OWN_SHAPES = {
    "genextreme": {"c": -0.4, "loc": 5.0},
    "gengamma": {"c": -0.8},
    "genpareto": {"c": 0.6},
    "trapezoid": {"c": 0.2},
    "triang": {"c": 0.3},
}
LISTED = sorted(set(LAWS) - set(NO_MEAN))


def example(name):
    keys = (getattr(stats, name).shapes or "").replace(",", " ").split()
    parameters = {key: SHAPES[key] for key in keys} | {"scale": 2.0} | OWN_SHAPES.get(name, {})
    return part(name, **parameters), getattr(stats, name)(**parameters)


def part(name, **parameters):
    return Scipy(side="up", rate=3.0, distribution=name, parameters=parameters)


def spec(jumps, **sweep):
    process = {"jumps": [{"kind": "scipy", "side": "up", "rate": 1} | jumps]}
    return {"sweep": {"n": 10} | sweep, "process": process, "event": {"kind": "ruin", "a": 1}}


@pytest.mark.parametrize("name", LISTED)
def test_every_listed_law_has_scipys_tail_and_mean(name):
    jumps, law = example(name)
    survival = np.array([0.999, 0.7, 0.3, 1e-3])
    np.testing.assert_allclose(jumps.tail(law.isf(survival)), 3 * survival, rtol=1e-7)
    assert jumps.moment(1, 0, math.inf) == pytest.approx(3 * law.mean(), rel=1e-7, abs=0)
    assert jumps.activity == 3


@pytest.mark.parametrize("name", LISTED)
def test_every_listed_law_has_its_tail_index_and_fits_the_samplers_tables(name):
    jumps, _ = example(name)
    near, far = jumps.tail(np.array([1e19, 1e20]))
    if jumps.tail_index < math.inf:
        assert math.log10(near / far) == pytest.approx(jumps.tail_index, rel=1e-9, abs=0)
    else:
        assert near < 1e-200
    table = cut(Measure((jumps,)), 0.0, math.inf, 1e3)
    assert len(table.rate) < 5000
    assert table.rate.sum() == pytest.approx(3, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("name", "size"), [("mielke", 1e14), ("fisk", 1e9), ("exponweib", 12.0), ("triang", 2 - 1e-7)]
)
def test_the_tail_keeps_its_digits_where_one_minus_cdf_has_none(name, size):
    jumps, law = example(name)
    end = math.log(min(law.support()[1] / size, 1e12 if jumps.tail_index < math.inf else 1.5))
    truth = integrate.quad(
        lambda u: law.pdf(size * math.exp(u)) * size * math.exp(u), 0, end, epsabs=0, epsrel=1e-7
    )[0]
    assert truth < 1e-14
    assert jumps.tail(np.array([size]))[0] / (3 * truth) == pytest.approx(1, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("gamma", {"a": 1e6}),
        ("gamma", {"a": 0.05, "loc": 40.0}),
        ("lognorm", {"s": 1e-3, "scale": 777.0}),
        ("lognorm", {"s": 3.0}),
        ("beta", {"a": 0.2, "b": 0.3, "loc": 1.0}),
        ("uniform", {"loc": 1e4, "scale": 1e-2}),
    ],
)
def test_moments_of_narrow_shifted_and_singular_laws(name, parameters):
    law = getattr(stats, name)(**parameters)
    truth = law.var() + law.mean() ** 2
    assert part(name, **parameters).moment(2, 0, math.inf) == pytest.approx(3 * truth, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("lognormal", {"s": 1}, 'did you mean "lognorm"'),
        ("norm", {}, "not among the positive laws"),
        ("__class__", {}, "not among the positive laws"),
        ("burr12", {"c": 2}, "parameters.d is missing"),
        ("lognorm", {"s": 1, "mu": 2}, "parameters.mu = 2 is not known; lognorm takes s, loc and scale"),
        ("gamma", {"a": -1}, "out of range"),
        ("erlang", {"a": 1.5}, "out of range"),
        ("expon", {"scale": 0}, "out of range"),
        ("expon", {"scale": "2"}, "parameters.scale"),
        ("expon", {"scale": math.nan}, "not a finite number"),
        ("expon", {"loc": -1}, "down to -1"),
        ("genextreme", {"c": 0.1}, "down to -inf"),
        ("burr12", {"c": 2, "d": 0.5}, "infinite mean"),
        ("lognorm", {"s": 40}, "above 1e300"),
        *((name, parameters, "infinite mean") for name, parameters in NO_MEAN.items()),
    ],
)
def test_refusals_name_the_cause(name, parameters, message):
    with pytest.raises(InputError, match=message):
        load_spec(spec({"distribution": name, "parameters": parameters}))


def test_the_way_parameters_are_written_does_not_change_the_cell():
    forms = [{"c": 2, "d": 0.9}, {"d": 0.9, "c": 2.0, "loc": 0, "scale": 1}, {"c": 2, "d": 0.8}]
    first, same, other = (
        load_spec(spec({"distribution": "burr12", "parameters": p})).cells[0] for p in forms
    )
    assert first.identity == same.identity != other.identity
    assert {pickle.loads(pickle.dumps(first.problem)), same.problem} == {first.problem}


def test_a_parameter_can_be_swept():
    cells = load_spec(spec({"distribution": "lomax"}, **{"jumps.1.parameters.c": [1.5, 2.5]})).cells
    assert [cell.problem.process.up.tail_index for cell in cells] == [1.5, 2.5]


@pytest.mark.parametrize("name", LISTED)
def test_every_listed_law_knows_how_fast_its_tail_falls(name):
    jumps, _ = example(name)
    sizes = np.geomspace(1, 1e20, 4000)
    far = sizes[jumps.tail(sizes) > 1e-250][-1]
    slope, before = (
        -np.diff(np.log(jumps.tail(x * np.array([0.9, 1]))))[0] / (0.1 * x) for x in (far, far / 2)
    )
    if jumps.exponential_rate == 0:
        assert slope < 0.8 * before
    elif jumps.exponential_rate == math.inf:
        assert slope > 1.2 * before or not jumps.tail(np.array([1.1 * far]))[0]
    else:
        assert slope == pytest.approx(jumps.exponential_rate, rel=0.01, abs=0)
