"""How far the law of a constant-time increment is from the true one, by characteristic functions."""

import numpy as np

from bigjump.estimators.common.crossing import Crossing
from bigjump.estimators.guided.assembly import tabulate_laws
from bigjump.estimators.guided.kernels.laws import half_octaves
from bigjump.estimators.guided.table import jump_table
from tests.support.sampling import problem_of, ruin

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def tempered(beta, side="up"):
    return {"kind": "tempered", "side": side, "weight": 1.0, "beta": beta, "decay": 1.0}


# Each measure as a spec gives it, its density, and the shortest and longest length to check.
MEASURES = {
    "gamma": (tempered(0.0), lambda x: np.exp(-x) / x, [1.0, 16.0]),
    "beta 1.2": (tempered(1.2), lambda x: np.exp(-x) * x**-2.2, [2**-8, 4.0]),
    "exponential": ({"kind": "exponential", "side": "up", "rate": 1.0}, lambda x: np.exp(-x), [32.0, 1024.0]),
}


def laws_of(jumps, tilt, longest, sigma=0.0, resolution=1e-9, cap=None):
    """One tilted law. So fine a resolution allows no lumps at all."""
    crossing = Crossing.of(problem_of(ruin(1, 1.0, cap, jumps=jumps, sigma=sigma)))
    table = jump_table(crossing, resolution, 1e3, resolution)
    return tabulate_laws(table, {(tilt, *table.stop): longest})


def distribution_errors(laws, density, times, sigma=0.0):
    """For upward jumps of this density: a bound on the error in each time's distribution function."""
    (law,), errors = laws.laws, []
    for time in times:
        row = laws.rows[
            min(half_octaves.py_func(law["longest"]) - half_octaves.py_func(time), law["last_row"])
        ]
        drawn = law["stop"][0] - row["pieces"][0]
        if drawn == 0:
            errors.append(0.0)
            continue
        cutoff, unit = laws.table.pieces["high"][drawn - 1], row["size"][0]
        u = np.r_[np.geomspace(1e-7, 1, 300)[:-1], np.arange(1, 40, 0.04)][:, None] / unit
        edges = np.r_[np.geomspace(1e-60, 0.1, 120)[:-1] * unit, np.linspace(0.1 * unit, cutoff, 150)]
        half = np.diff(edges)[:, None] / 2
        x = (edges[:-1, None] + half * (_NODES + 1)).ravel()
        mass = (half * _WEIGHTS).ravel() * density(x) * np.exp(law["tilt"] * x)
        true = _exponent(u * x) @ mass - (sigma * u[:, 0]) ** 2 / 2
        ruled = _exponent(u * row["size"]) @ row["rate"] - row["variance"] * u[:, 0] ** 2 / 2
        # The drawn jumps are the same in both. Where their density falls, they damp at least this much.
        damping = row["drawn"][0] * np.maximum(
            1 - 2 * density(cutoff) * np.exp(law["tilt"] * cutoff) / (row["drawn"][0] * u[:, 0] + 1e-300), 0
        )
        gap = np.abs(np.exp(time * true) - np.exp(time * ruled)) * np.exp(-time * damping)
        errors.append(np.trapezoid(gap, np.log(u[:, 0])) / np.pi)
    return np.array(errors)


def _exponent(phase):
    """exp(i phase) - 1 - i phase, without cancellation."""
    odd = np.where(np.abs(phase) < 0.01, -(phase**3) / 6 + phase**5 / 120, np.sin(phase) - phase)
    return -2 * np.sin(phase / 2) ** 2 + 1j * odd
