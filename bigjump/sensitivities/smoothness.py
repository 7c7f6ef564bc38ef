"""How far a number can be moved before the answer bends in a way that a fit would smooth away.

Noisy estimates cannot reveal a narrow bend, however much it changes the slope. The answer's proxies have no noise, so
they are scanned over offsets of many sizes, and again more closely where their lattices were too coarse.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.levy.events import Problem
from bigjump.sensitivities.proxies.figures import proxies
from bigjump.sensitivities.survey import TOWARDS_EDGE, WIDEST, Room
from bigjump.sensitivities.windows import FEWEST, Curves, Widest, widest

_LADDER = 2.0 ** (-np.arange(22) / 3)  # the offsets of one scan, in units of its width
_ZOOM = 8.0  # between the widths of two scans
_FINEST = 1e-16  # of the first scan's width
_BESIDE, _UNTIED = 1e-6, 1e-9  # shares of a scan's width, and of the value: an offset that is all but 0
_FEWEST_WINDOWS = 4  # that must agree, if the shortest ones cannot be seen
_MARKED, _FAINT = 0.2, 2e-3  # relative changes of a proxy. Estimates cannot measure a slope from a faint one
_SHARP = 1e-3  # of the usual step: a bend within this counts as at the value itself, if the change over it is faint
_ALLOWED = np.array([0.4, 2.0])  # times the precision: the bias of the slope, and that of the curvature
_CENTRAL = 1 / 60  # of the farthest offset
_HIDDEN = 1e-5  # the effect of a proxy's blur from which it hides a kink


class _Scan(NamedTuple):
    width: float  # of the offsets that were looked at
    smooth: Widest
    marked: float  # the least offset that changes a proxy markedly; infinite if none does
    change: float  # the largest of any proxy, within the smooth window
    is_cut: bool  # by a bend
    is_unsure: bool  # whether the blur of an edge hides too much
    hides_kink: bool  # or a narrower bend than the lattices show, at offset 0
    is_blind: bool  # whether that blur hides all offsets, as it then would those of any finer scan

    @property
    def reach(self) -> float:
        return max(-self.smooth.low, self.smooth.high)


@dataclass(frozen=True)
class Smoothness:
    room: Room  # between the known kinks
    problem_at: Callable[[float], Problem | None]  # by offset
    order: int
    precision: float

    def narrowed(self) -> Room:
        """The part of the room that is smooth. The proxies also show the step, so the pilot need not widen it."""
        room, scan = self.room, self._scan(WIDEST * self.room.step)
        if not scan:  # no proxy depends on the number
            return room
        scan, singular = self._closer(scan)
        wider, step = self._wider(scan), room.step
        if room.widenings and wider.change > _FAINT:  # or else the proxies do not show the number's scale
            scan, step = wider, max(step, wider.marked)
        step = min(step, scan.reach)
        ends = np.array([scan.smooth.low, scan.smooth.high])
        # A design keeps short of the room's ends.
        below, above = np.add(ends, [-1, 1]) if room.whole else ends / TOWARDS_EDGE
        return room._replace(
            below=float(np.clip(below, room.below, 0.0)),
            above=float(np.clip(above, 0.0, room.above)),
            step=step,
            widenings=0,
            shortened=max(room.step / step, 1.0),
            singular=singular,
            biases=scan.smooth.biases,
            shapes=scan.smooth.shapes,
        )

    @property
    def _ends(self) -> tuple[float, float]:
        if self.room.whole:
            return self.room.below + 1, self.room.above - 1
        return TOWARDS_EDGE * self.room.below, TOWARDS_EDGE * self.room.above

    def _closer(self, scan: _Scan) -> tuple[_Scan, bool]:
        """The first of ever finer scans whose lattices show its window; and whether the answer is singular at 0."""
        while scan.is_unsure or scan.reach < scan.width / _ZOOM:
            width = scan.width / 4 if scan.is_unsure else max(4 * scan.reach, scan.width / 16)
            finer = self._scan(width) if width > _FINEST * self.room.step else None
            if (
                not finer
                or finer.is_blind
                or (finer.change < _FAINT and finer.reach < _SHARP * self.room.step)
            ):
                return scan, True
            scan = finer._replace(is_cut=True)
        return scan, scan.hides_kink

    def _wider(self, scan: _Scan) -> _Scan:
        """For a number that need not be of the size at which it matters: until a proxy changes markedly."""
        most = min(WIDEST * self.room.step * 8.0**self.room.widenings, max(map(abs, self._ends)))
        while not scan.is_cut and scan.width < min(most, WIDEST * scan.marked):
            wider = self._scan(min(scan.width * _ZOOM, most))
            if not wider or wider.reach <= scan.reach or len(wider.smooth.biases) < _FEWEST_WINDOWS:
                break
            biases = scan.smooth.biases + wider.smooth.biases
            scan = wider._replace(smooth=wider.smooth._replace(biases=biases))
        return scan

    def _scan(self, width: float) -> _Scan | None:
        width = min(width, max(map(abs, self._ends)))
        offsets, problems = self._ladder(width)
        found = proxies(problems) if len(problems) >= FEWEST else []
        if not found:
            return None
        values, errors, blurs, unclear, floors = map(np.array, zip(*found, strict=True))
        least = _HIDDEN * np.abs(values + floors[:, None])
        hidden = (blurs > least).any(axis=0)
        blurred = self._blurred(offsets, hidden)
        curves = Curves(offsets, values, errors + np.minimum(blurs, least), floors)
        order = np.argsort(offsets)
        smooth = self._smooth(curves.where(order[~blurred[order]]), offsets)

        centre = values[:, [np.where(blurred, math.inf, np.abs(offsets)).argmin()]]
        changes = np.max(np.abs(values - centre) / (np.abs(centre) + floors[:, None] + 1e-300), axis=0)
        changes[blurred] = 0.0
        hides_detail = (unclear > least)[:, blurred].any()
        return _Scan(
            width,
            smooth,
            marked=float(np.abs(offsets[changes > _MARKED]).min(initial=math.inf)),
            change=float(changes[(smooth.low <= offsets) & (offsets <= smooth.high)].max()),
            is_cut=(smooth.low, smooth.high) != (offsets.min(), offsets.max()),
            is_unsure=bool(blurred[0] and (hides_detail or len(smooth.biases) < _FEWEST_WINDOWS)),
            hides_kink=not blurred[0] and _is_at_the_centre(offsets, blurs / np.maximum(least, 1e-300)),
            is_blind=bool(blurred.all()),
        )

    def _blurred(self, offsets: Floats, hidden: np.ndarray) -> np.ndarray:
        """The offsets from an edge on, for as long as the lattices' blur of that edge shows."""
        blurred = np.zeros(len(offsets), bool)
        for from_edge in (offsets - self.room.below, self.room.above - offsets):
            order = np.argsort(from_edge)
            if from_edge[0] < np.abs(offsets).max() / _ZOOM:
                # The sign of a blur passes through 0, so it takes two offsets in a row to show that it is gone.
                shows = hidden[order] | np.r_[hidden[order[1:]], False]
                blurred[order] |= np.logical_and.accumulate(shows)
        return blurred

    def _smooth(self, curves: Curves, offsets: Floats) -> Widest:
        """A side that no bend cuts short goes as far as the `offsets`, of which the curves lack the blurred ones."""
        low, high = float(offsets.min()), float(offsets.max())
        if len(curves.offsets) < FEWEST:
            return Widest(low, high)
        found = widest(curves, np.where(np.arange(2) < self.order, _ALLOWED * self.precision, math.inf))
        return found._replace(
            low=min(found.low, 0.0) if found.low > curves.offsets[0] else low,
            high=max(found.high, 0.0) if found.high < curves.offsets[-1] else high,
        )

    def _ladder(self, width: float) -> tuple[Floats, list[Problem]]:
        """The centre comes first, and then the farthest on each side."""
        below, above = self._ends
        rungs = np.clip(width * np.outer(_LADDER, [-1, 1]).ravel(), below, above)
        rungs = np.trunc(rungs) if self.room.whole else rungs
        centre = 0.0
        # On an edge, the problem itself may be of another form than those beside it.
        if not (self.room.below and self.room.above):
            centre = math.copysign(max(_BESIDE * width, _UNTIED * abs(self.room.value)), below or above)
        problems = {
            offset: self.problem_at(offset) for offset in dict.fromkeys([centre, *rungs[rungs != 0].tolist()])
        }
        allowed = {offset: problem for offset, problem in problems.items() if problem}
        return np.array(list(allowed)), list(allowed.values())


def _is_at_the_centre(offsets: Floats, effects: Floats) -> bool:
    """Whether some proxy's blur shows just to both sides of offset 0, and far more than elsewhere.

    `effects` are by proxy and offset, in units of `_HIDDEN`. One that the number does not move is harmless.
    """
    is_near = np.abs(offsets) <= _CENTRAL * np.abs(offsets).max()
    sides = [effects[:, is_near & (side * offsets >= 0)].max(axis=1, initial=0.0) for side in (-1, 1)]
    return bool((np.min(sides, axis=0) > np.maximum(10 * np.quantile(effects, 0.1, axis=1), 3.0)).any())
