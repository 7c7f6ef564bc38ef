"""Atoms of the jump measure, whose sums must stay on the points that they can really reach.

A few atoms on a side are counted exactly, each by a Poisson variate. More are summed by the rule that serves all small
jumps, and that sum is put back on their lattice. The two ways combine for round sums with a few odd ones among them.
"""

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.common.rounding import TIE
from bigjump.estimators.guided.kernels.laws import MOST_COUNTED

_FINEST = (
    1e-7  # of the largest atom that defines a lattice: Euclid's algorithm cannot tell a finer one from none
)
_COMMONEST = (2, 4, 8, 16, 64, None)  # so many of the commonest atoms are each tried as the lattice's own

_DOMINANT = 0.99  # with no lattice, the commonest atoms are counted if they have this share of the rate


def count_atoms(sides: list[Records], ends: tuple[float, float], on_lattice: bool) -> float:
    """Mark the atoms that are to be counted, and return the span of a lattice that holds all the others, or 0.

    The atom at each side's end only stands for larger jumps. With no `on_lattice`, no span is looked for.
    """
    crowded = []
    for side, end in zip(sides, ends, strict=True):
        atoms = np.flatnonzero((side["low"] == side["high"]) & (side["rate"] > 0) & (side["high"] < end))
        if len(atoms) <= MOST_COUNTED:
            side["counted"][atoms] = True
        else:
            crowded.append((side, atoms))
    span = _common_span(crowded) if crowded and on_lattice else 0.0
    for side, atoms in crowded:
        if span:
            side["counted"][atoms[~_are_multiples(side["high"][atoms], span)]] = True
            continue
        commonest = atoms[np.argsort(-side["rate"][atoms], kind="stable")[:MOST_COUNTED]]
        if side["rate"][commonest].sum() > _DOMINANT * side["rate"][atoms].sum():
            side["counted"][commonest] = True
    return span


def _common_span(crowded: list[tuple[Records, np.ndarray]]) -> float:
    """The coarsest lattice that leaves few enough of these sides' atoms over to be counted; or 0."""
    sizes = np.concatenate([side["high"][atoms] for side, atoms in crowded])
    rates = np.concatenate([side["rate"][atoms] for side, atoms in crowded])
    sizes = sizes[np.argsort(-rates, kind="stable")]
    for span in sorted({_span(sizes[:count]) for count in _COMMONEST} - {0.0}, reverse=True):
        odd = (np.count_nonzero(~_are_multiples(side["high"][atoms], span)) for side, atoms in crowded)
        if max(odd) <= MOST_COUNTED:
            return span
    return 0.0


def _are_multiples(sizes: Floats, span: float) -> np.ndarray:
    return np.abs(sizes - span * np.round(sizes / span)) <= TIE * sizes


def _span(sizes: Floats) -> float:
    """The largest number of which all sizes are whole multiples, by Euclid's algorithm; or 0."""
    largest, span = sizes.max(), sizes.min()
    while span >= _FINEST * largest:
        left = np.abs(sizes - span * np.round(sizes / span))
        off = left[left > _FINEST * largest / 10]
        if not len(off):
            span = largest / round(largest / span)
            return float(span) if _are_multiples(sizes, span).all() else 0.0
        span = off.min()
    return 0.0
