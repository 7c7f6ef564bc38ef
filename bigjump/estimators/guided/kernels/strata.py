"""The search for strata whose Chernoff bounds add up to little.

It grows a binary tree. A node says that the classes before `depth` have exactly `counts` jumps, and the one at
`depth` at least that many. Its children are "exactly" and "at least one more", so any set of leaves splits the
paths without gap or overlap. The leaf with the largest bound is split next, and splits that gain little are undone.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.compiling.jit import helper, kernel
from bigjump.estimators.common.kernels.payouts import CROSS
from bigjump.estimators.common.kernels.tables import Record, Records
from bigjump.estimators.guided.kernels.chernoff import (
    MOST_CLASSES,
    Cumulants,
    Goal,
    Terms,
    add_forced,
    best_tilts,
    envelope,
    forced_constant,
    forced_time,
    log_bound,
    rest_class,
    rest_terms,
    tabulate,
)
from bigjump.estimators.guided.kernels.measures import DOWN, UP, JumpTable, log_sum

_SPLITS = 100  # for each side that has classes
_COMMON = 20.0  # classes end where this many jumps are expected: tilting does as well from there on
_NO_GAIN = 0.05  # in the logarithm: two splits whose totals are this close are as good as each other
_LEAF_PRICE = 0.01  # a leaf needs tables of its own, so it must lower the total by this share
_NEGLIGIBLE = 1e-14  # a leaf with less than this share is left out
_MAJOR = 0.02  # for a leaf with this share, a finer grid of tilts may be worth its cost
_MILD = 0.4  # in the logarithm: what a mild tilt may add to a bound

STRATUM = np.dtype(
    [
        ("depth", "i8", 2),
        ("counts", "i2", (2, MOST_CLASSES + 1)),
        ("log_bound", "f8"),
        ("forced_constant", "f8"),
        ("child", "i8"),  # the first of two, or 0
        ("cost", "f8"),
        ("kept", "?"),
        ("stop", "i8", 2),  # the first piece on each side that is not the rest's
        ("tilt", "i8", 2),  # the places on the grid of the rising tilt and the falling one
        ("coarseness", "f8", 2),  # how far the bound could fall between the grid's points, near those two
    ],
    align=True,
)


@kernel
def stratify(
    table: JumpTable, blocks: Records, goal: Goal, tilts: Floats, largest: tuple[float, float], floor: float
) -> tuple[Records, NDArray[np.int64], float]:
    """The strata, the classes' bounds, and the logarithm of the least total that was found.

    Each side's second class begins at half of `largest`; a side for which that is 0 has no classes. `floor` is the
    logarithm of a total elsewhere, beside which these strata may not be worth much care.
    """
    size, shape = len(tilts), (2, MOST_CLASSES + 1, len(tilts))
    bounds, rates = np.zeros((2, MOST_CLASSES + 1), np.int64), np.zeros((2, MOST_CLASSES + 1))
    classes, tables = np.zeros(2, np.int64), np.empty((3, *shape))
    found = Cumulants(tilts, np.empty(size), classes, bounds, rates, tables[0], tables[1], tables[2])
    for t in range(size):
        found.envelope[t] = envelope(goal, tilts[t])
    for side in range(2):
        _classify(table, found, side, largest[side], forced_time(goal, side))
        tabulate(table, blocks, found, side, goal.before + goal.during + goal.after)
    terms = Terms(np.empty(size), np.empty(size), np.empty(size))
    splits = _SPLITS * (int(found.classes[UP] > 0) + int(found.classes[DOWN] > 0))
    nodes: Record = np.zeros(2 * splits + 3, STRATUM)
    nodes = nodes[: _grow(goal, found, nodes, terms)]
    least = _prune(nodes, floor)
    for node in nodes:
        if node.kept:
            _describe(goal, found, node, terms, node.log_bound > max(least, floor) + math.log(_MAJOR))
    return nodes, bounds, least


@helper
def _classify(table: JumpTable, found: Cumulants, side: int, size: float, time: float) -> None:
    """Classes an octave wide, without the empty ones."""
    index, count, total = table.stop[side], 0, 0.0
    found.bounds[side, 0] = index
    while size > 0 and index > table.first[side] and count < MOST_CLASSES:
        size, rate = size / 2, 0.0
        while index > table.first[side] and table.pieces[index - 1].high * (1 - 1e-12) > size:
            index -= 1
            rate += table.pieces[index].rate
        total += rate
        if time * total > _COMMON:
            break
        if rate > 0:
            found.rate[side, count], found.bounds[side, count + 1] = rate, index
            count += 1
    found.classes[side] = count


@helper
def _assess(goal: Goal, found: Cumulants, node: Record, terms: Terms) -> None:
    rest_terms(goal, found, node, terms)
    add_forced(goal, found, node, terms)
    node.log_bound, node.tilt[0], node.tilt[1] = best_tilts(goal, found.tilts, terms)


@helper
def _grow(goal: Goal, found: Cumulants, nodes: Records, terms: Terms) -> int:
    """Split leaves while there is room, and return the number of nodes."""
    _assess(goal, found, nodes[0], terms)
    count = 1
    while count + 4 <= len(nodes):
        parent = -1
        for i in range(count):
            node = nodes[i]
            divisible = node.depth[UP] < found.classes[UP] or node.depth[DOWN] < found.classes[DOWN]
            if divisible and not node.child and (parent < 0 or node.log_bound > nodes[parent].log_bound):
                parent = i
        if parent < 0:
            break
        # Try each side. Where neither gains, take the rarer class, whose "at least one" is the smaller leaf.
        best, best_rate, place = math.inf, math.inf, count
        for side in range(2):
            depth = nodes[parent].depth[side]
            if depth < found.classes[side]:
                _copy(nodes[parent], nodes[place])
                _copy(nodes[parent], nodes[place + 1])
                nodes[place].depth[side] += 1
                nodes[place + 1].counts[side, depth] += 1
                _assess(goal, found, nodes[place], terms)
                _assess(goal, found, nodes[place + 1], terms)
                total, rate = (
                    log_sum(nodes[place].log_bound, nodes[place + 1].log_bound),
                    found.rate[side, depth],
                )
                if total < best + (_NO_GAIN if rate < best_rate else -_NO_GAIN):
                    _copy(nodes[place], nodes[count])
                    _copy(nodes[place + 1], nodes[count + 1])
                    best, best_rate = total, rate
                place += 2
        nodes[parent].child = count
        count += 2
    return count


@helper
def _copy(leaf: Record, target: Record) -> None:
    """Field by field, as assigning so large a record at once takes seconds to compile."""
    target.log_bound = leaf.log_bound
    for side in range(2):
        target.depth[side], target.tilt[side] = leaf.depth[side], leaf.tilt[side]
        for c in range(MOST_CLASSES + 1):
            target.counts[side, c] = leaf.counts[side, c]


@helper
def _prune(nodes: Records, floor: float) -> float:
    """Mark the leaves to keep, and return the logarithm of the least total of any set of leaves."""
    for node in nodes[::-1]:
        split = log_sum(nodes[node.child].cost, nodes[node.child + 1].cost) if node.child else math.inf
        node.cost = min(node.log_bound, split)
    least = nodes[0].cost
    price, negligible = (
        _LEAF_PRICE * math.exp(min(max(floor - least, 0.0) / 2, 50.0)),
        least + math.log(_NEGLIGIBLE),
    )
    for node in nodes[::-1]:
        node.cost = math.exp(node.log_bound - least) + price if node.log_bound > negligible else 0.0
        if node.child and nodes[node.child].cost + nodes[node.child + 1].cost < node.cost:
            node.cost = nodes[node.child].cost + nodes[node.child + 1].cost
        else:
            node.child = 0
    nodes[0].kept = True
    for node in nodes:
        if node.kept and node.child:
            nodes[node.child].kept = nodes[node.child + 1].kept = True
        node.kept = node.kept and not node.child and node.log_bound > negligible
    return least


@helper
def _describe(goal: Goal, found: Cumulants, node: Record, terms: Terms, major: bool) -> None:
    """Fill in a leaf's stops and coarseness."""
    tilts = found.tilts
    for side in range(2):
        node.stop[side] = found.bounds[side, rest_class(node, side)]
    node.forced_constant = forced_constant(goal, found, node)
    rest_terms(goal, found, node, terms)
    add_forced(goal, found, node, terms)
    if (
        goal.mode == CROSS
        and not goal.walked
        and tilts[node.tilt[0]] == goal.neutral
        and _forces_a_rise(node)
    ):
        # Jumps that reach the level on average call for no tilt. But many fall just short, and then a mild one helps.
        allowed = node.log_bound + _MILD
        while node.tilt[0] + 1 < len(tilts):
            bound = log_bound(goal, tilts, terms, node.tilt[0] + 1, node.tilt[1])
            if not bound < allowed:
                return
            node.tilt[0], node.log_bound = node.tilt[0] + 1, bound
    for which in range(2):
        t = node.tilt[which]
        if major and tilts[t] != goal.neutral and 0 < t < len(tilts) - 1:
            term = terms.falling if which else terms.rising
            node.coarseness[which] = _gap(tilts, term, t) + goal.during * _gap(tilts, terms.psi, t)


@helper
def _forces_a_rise(node: Record) -> bool:
    total = 0
    for count in node.counts[UP]:
        total += count
    return total > 0


@helper
def _gap(tilts: Floats, values: Floats, t: int) -> float:
    """How far a convex function lies below the chord between its neighbours."""
    share = (tilts[t] - tilts[t - 1]) / (tilts[t + 1] - tilts[t - 1])
    return share * values[t + 1] + (1 - share) * values[t - 1] - values[t]
