import numpy as np
import pytest
from scipy import special

from bigjump.compiling.jit import kernel
from bigjump.estimators.guided.kernels.increments import increment
from tests.support.increments import MEASURES, distribution_errors, laws_of, tempered


@pytest.mark.parametrize("tilt", [0.0, 0.5])
@pytest.mark.parametrize("name", MEASURES)
def test_an_increments_distribution_function_is_within_a_millionth(name, tilt):
    jumps, density, times = MEASURES[name]
    errors = distribution_errors(laws_of([jumps], tilt, max(times)), density, times)
    assert 0 < errors.max() < 1e-6


def test_a_gaussian_in_place_of_the_rule_is_not():
    jumps, density, times = MEASURES["beta 1.2"]
    laws = laws_of([jumps], 0.0, max(times))
    laws.rows["variance"] += np.sum(laws.rows["rate"] * laws.rows["size"] ** 2, axis=1)
    laws.rows["rate"] = 0.0
    assert distribution_errors(laws, density, times).min() > 1e-3


@kernel
def increments(rng, laws, time, out):
    for i in range(len(out)):
        out[i] = increment(rng, laws, laws.laws[0], time)


@pytest.mark.parametrize("time", [1e-9, 0.01, 3.0, 1e5, 1e12])
@pytest.mark.parametrize(("beta", "tilt"), [(0.5, 0.7), (1.5, -0.4)])
def test_tilted_increments_have_the_characteristic_function(beta, tilt, time):
    def exponent(theta):
        return special.gamma(-beta) * ((1 - theta) ** beta + (1 + theta) ** beta - 2)

    laws = laws_of([tempered(beta, "both")], tilt, time, resolution=1e-9 * min(time, 1) ** (1 / beta))
    assert laws.laws["exponent"][0] == pytest.approx(exponent(tilt), rel=1e-9, abs=0)
    out, mean = (
        np.empty(100_000),
        beta * special.gamma(-beta) * ((1 + tilt) ** (beta - 1) - (1 - tilt) ** (beta - 1)),
    )
    increments(np.random.SFC64(1).state["state"]["state"], laws, time, out)
    spread = np.subtract(*np.quantile(out, [0.75, 0.25]))
    for u in np.array([0.3, 1.0, 3.0]) / spread:
        # Where time is long, the exponent's linear term is taken out by hand, to keep the digits of the rest.
        whole = exponent(tilt + 1j * u) - exponent(tilt) - 1j * u * mean
        curvature = (
            beta * (beta - 1) * special.gamma(-beta) * ((1 + tilt) ** (beta - 2) + (1 - tilt) ** (beta - 2))
        )
        truth = np.exp(time * (whole if time < 1e9 else -curvature * u * u / 2))
        assert abs(np.mean(np.exp(1j * u * (out - mean * time))) - truth) < 4 / np.sqrt(len(out))
