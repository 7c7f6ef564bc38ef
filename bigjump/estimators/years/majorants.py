"""Upper bounds on a year's move of X that are sums over its jumps, and so can be tilted.

A layer that is used up has absorbed a constant. One that is not has absorbed a share of (S - deductible)^+, which is at
least S - deductible, and at least the sum of each jump's own excess over the deductible. So within a *regime*, which
says which layers are used up, any blend of those two gives a bound.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.levy.years import Layer, Years

MOST_TOLD_APART = 6  # layers. Regimes double with each, so the bounds leave out what any further ones absorb
OPEN, FULL, EITHER = 0, 1, -1
# The shares of S - deductible in the blends that are tried, for one, two and three deductibles.
_BLENDS = ((0.0, 0.35, 0.6, 0.8, 1.0), (0.0, 0.6, 1.0), (0.0, 1.0))


class _Choice(NamedTuple):
    regime: int
    states: tuple[int, ...]  # by layer
    blends: tuple[float, ...]
    charges_all: bool  # whether the charges are bounded by their total, and not by a share of each jump


class Majorants:
    """Some bounds for each regime. Each is its `constant`, plus the `values` of the jumps, less the income."""

    def __init__(self, years: Years) -> None:
        self._layers = years.layers
        self.regimes = _regimes(years.layers)
        self._is_linear = [_is_linear(years.layers, j) for j in range(len(years.layers))]
        choices = [
            each for r, states in enumerate(self.regimes.tolist()) for each in self._choices(r, states)
        ]
        choices = list(filter(self._is_monotone, choices))
        self.regime = np.array([each.regime for each in choices])
        self._states = np.array([each.states for each in choices]).reshape(len(choices), -1)
        self._blends = np.array([each.blends for each in choices]).reshape(len(choices), -1)
        charges_all = np.array([each.charges_all for each in choices])
        self._charges_all = charges_all[:, None] | (self._states != OPEN)
        self.constant = self._constants()

    def _choices(self, regime: int, states: list[int]) -> Iterator[_Choice]:
        layers, opened = self._layers, [j for j, state in enumerate(states) if state == OPEN]
        deducting = [j for j in opened if layers[j].deductible]
        charging = [False, True] if any(any(layers[j].charges) for j in opened) else [False]
        variants = [states]
        if FULL in states and any(
            not linear and _earlier(layers, j) for j, linear in enumerate(self._is_linear)
        ):
            # A later layer is credited with more if an earlier one is thought away, than if it is used up.
            hides = {i for j, linear in enumerate(self._is_linear) if not linear for i in _earlier(layers, j)}
            variants.append(
                [EITHER if j in hides and state == FULL else state for j, state in enumerate(states)]
            )
        for own, shares, charges_all in product(variants, _blends(len(deducting)), charging):
            blends = dict(zip(deducting, shares, strict=True))
            yield _Choice(
                regime, tuple(own), tuple(blends.get(j, 1.0) for j in range(len(layers))), charges_all
            )

    def _is_monotone(self, choice: _Choice) -> bool:
        """Layers that take turns, such as two stop losses, must not together turn a bound on what they see around."""
        credited, behind = defaultdict[tuple[int, int], float](float), set()
        for j, layer in enumerate(self._layers):
            if self._is_linear[j] and choice.states[j] == OPEN:
                for line in layer.lines:
                    credited[layer.stage, line] += layer.share * choice.blends[j]
                behind |= {
                    (layer.stage, line) for i in _earlier(self._layers, j) for line in self._layers[i].lines
                }
        return all(credited[place] <= 1 + 1e-12 for place in behind)

    def _constants(self) -> Floats:
        """What a layer leaves is passed on by each later one that is linear in it, and charges are not."""
        left, charged = np.zeros(self._states.shape), np.zeros(len(self._states))
        for stage in sorted({layer.stage for layer in self._layers}):
            before = left.copy()
            for j, layer in enumerate(self._layers):
                if layer.stage != stage:
                    continue
                credited = np.where(self._states[:, j] == OPEN, layer.share * self._blends[:, j], 0.0)
                if self._is_linear[j]:
                    for i in _earlier(self._layers, j):
                        left[:, i] -= credited * before[:, i]
                used_up = np.where(self._states[:, j] == FULL, layer.share * (layer.capacity or 0.0), 0.0)
                left[:, j] = credited * layer.deductible - used_up
                charged += np.where(self._charges_all[:, j], sum(layer.charges), 0.0)
        return left.sum(axis=1) + charged

    def values(self, line: int, sizes: Floats) -> Floats:
        """With a row for each majorant."""
        # Of each jump, a stage sees between `least` and `most`. With the constants, `left` bounds what it sees in all.
        left = np.tile(sizes, (len(self._states), 1))
        least, most, charged = left.copy(), sizes.copy(), np.zeros_like(left)
        own = [(j, layer) for j, layer in enumerate(self._layers) if line in layer.lines]
        for stage in sorted({layer.stage for _, layer in own}):
            seen, seen_least, seen_most = left.copy(), least.copy(), most.copy()
            for j, layer in (each for each in own if each[1].stage == stage):
                state, blend = self._states[:, j, None], self._blends[:, j, None]
                amount = _amount(layer, seen_least)
                whole = seen if self._is_linear[j] else amount
                excess = np.maximum(amount - layer.deductible, 0.0)
                left -= np.where(state == OPEN, layer.share * (blend * whole + (1 - blend) * excess), 0.0)
                least -= np.where(state == EITHER, 0.0, layer.share * amount)
                if not layer.has_memory:
                    most -= layer.share * _amount(layer, seen_most)
                if layer.charges and layer.width:
                    charge = max(layer.charges) / layer.width * _amount(layer, seen_most)
                    charged += np.where(self._charges_all[:, j, None], 0.0, charge)
            least = np.maximum(least, 0.0)
        return np.maximum(left + charged, 0.0)


def _amount(layer: Layer, sizes: Floats) -> Floats:
    return np.clip(sizes - layer.retention, 0.0, layer.width)


def _earlier(layers: tuple[Layer, ...], j: int) -> list[int]:
    """The layers with memory that come before this one on some line."""
    return [
        i
        for i, layer in enumerate(layers)
        if layer.has_memory and layer.stage < layers[j].stage and set(layer.lines) & set(layers[j].lines)
    ]


def _is_linear(layers: tuple[Layer, ...], j: int) -> bool:
    """Whether a layer's sum is all that the earlier ones leave, so that bounds on the latter carry over."""
    layer = layers[j]
    nested = all(set(layers[i].lines) <= set(layer.lines) for i in _earlier(layers, j))
    return nested and not layer.retention and not layer.width


def _regimes(layers: tuple[Layer, ...]) -> NDArray[np.int8]:
    limited = [j for j, layer in enumerate(layers) if layer.capacity]
    limited.sort(key=lambda j: -layers[j].share * (layers[j].capacity or 0.0))
    states: list[tuple[int, ...]] = [(OPEN,)] * len(layers)
    for place, j in enumerate(limited):
        states[j] = (OPEN, FULL) if place < MOST_TOLD_APART else (EITHER,)
    every = list(product(*states))
    return np.array(every, np.int8).reshape(len(every), len(layers))


def _blends(deductibles: int) -> list[tuple[float, ...]]:
    if 0 < deductibles <= len(_BLENDS):
        return list(product(_BLENDS[deductibles - 1], repeat=deductibles))
    alike = [(share,) * deductibles for share in (0.0, 1.0)]
    return list(dict.fromkeys([*alike, *map(tuple, np.eye(deductibles).tolist())]))
