"""The Lévy processes that stand for a problem's path. A yearly problem has one for each state of its layers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from bigjump.levy.events import Barrier, Problem
from bigjump.levy.kinds.retained import Retained
from bigjump.levy.limits import cap_of
from bigjump.levy.measure import Component, Measure
from bigjump.levy.process import Drift
from bigjump.levy.spread import spread_of
from bigjump.levy.years import JumpLine, Layer, YearlyProblem

_STEADY = 1.5  # a ratio of the rates in two neighbouring ranges of size
_FEW = 0.005  # of all jumps


class Line(NamedTuple):
    """A Lévy process. A path with a rise of `cap` or more does not count."""

    drift: Drift
    sigma: float
    up: Measure
    down: Measure = Measure()
    cap: float = math.inf
    contagion: float = 0.0  # the variance of a gamma clock on which it runs, after a unit of time

    def slope(self, size: float) -> float:
        """Between its jumps of this size or more."""
        return self.drift.between_jumps(self.up, self.down, min(size, self.cap), size)

    def mirrored(self) -> "Line":
        drift = self.drift._replace(slope=-self.drift.slope)
        return Line(drift, self.sigma, self.down, self.up, contagion=self.contagion)


class Motion(NamedTuple):
    """The sum of some lines, on a common gamma clock, and of a `slope`."""

    lines: tuple[Line, ...]
    contagion: float = 0.0
    slope: float = 0.0

    def mirrored(self) -> "Motion":
        return Motion(tuple(line.mirrored() for line in self.lines), self.contagion, -self.slope)

    def without_clocks(self) -> "Motion":
        return Motion(tuple(line._replace(contagion=0.0) for line in self.lines), 0.0, self.slope)

    def bulk(self, time: float) -> tuple[float, float]:
        """Where most paths are after this time, and how widely they spread."""
        centre, width = self.slope * time, 0.0
        for line in self.lines:
            spread = spread_of(line.sigma, line.up, line.down, time).near
            travel, variance = time * line.slope(spread), (self.contagion + line.contagion) / time
            centre += travel
            width += spread + abs(travel) * (2 * variance + math.sqrt(variance) / 2)
        return centre, width

    def end_of_range(self, time: float) -> float:
        """Where the path is with no jumps, if it cannot get to one side of that; or else infinite."""
        rises, drops = any(line.up for line in self.lines), any(line.down for line in self.lines)
        indices = (side.small_index for line in self.lines for side in (line.up, line.down))
        if (rises and drops) or any(line.sigma for line in self.lines) or max(indices, default=0.0) >= 1:
            return math.inf
        return time * (self.slope + sum(line.slope(0.0) for line in self.lines))

    def has_scale_within(self, size: float) -> bool:
        """That of small jumps; or that within which a faint diffusion outruns the rest."""
        for line in self.lines:
            sides = [side for side in (line.up, line.down) if side]
            if line.sigma:
                rest = size * abs(self.slope + line.slope(size)) + sum(
                    side.moment(2, 0.0, size) for side in sides
                )
                if line.sigma**2 < rest:
                    return True
            elif any(_crowds_within(side, size) for side in sides):
                return True
        return False


def _crowds_within(side: Measure, size: float) -> bool:
    """Whether more of the jumps are below half this size than a steady density would put there."""
    if side.activity == math.inf:
        return True
    return side.mass(0.0, size / 2) > _STEADY * side.mass(size / 2, size) + _FEW * side.activity


def motion_of(problem: Problem) -> Motion:
    process, event = problem.process, problem.event
    line = Line(process.drift, process.sigma, process.up, process.down, cap_of(problem))
    return Motion((line,), slope=event.c if isinstance(event, Barrier) else 0.0)


class Phase(NamedTuple):
    """Over some range of the year's sum S in a layer, it takes `share` S + `constant`, net of its charges."""

    share: float
    constant: float = 0.0


def phases(layer: Layer) -> list[Phase]:
    """In order of S: within the deductible, at each price of reinstatement, free of charge, and used up."""
    found, start, taken = [Phase(0.0)] if layer.deductible else [], layer.deductible, 0.0
    end = layer.deductible + (layer.capacity or math.inf)
    for charge in layer.charges:
        assert layer.width
        share = layer.share - charge / layer.width
        if not found or share != found[-1].share:
            found.append(Phase(share, taken - share * start))
        start, taken = start + layer.width, taken + share * layer.width
    if start < end:
        found.append(Phase(layer.share, taken - layer.share * start))
    if layer.capacity:
        found.append(Phase(0.0, taken + layer.share * (end - start)))
    return found


def with_shares(problem: YearlyProblem, shares: Sequence[float]) -> Motion:
    """As if each layer always took this share of what goes into it, which may be less than none."""
    # From the top down, so that each layer of a stage still finds its part of a jump where it was.
    layers = sorted(
        zip(problem.years.layers, shares, strict=True), key=lambda own: (own[0].stage, -own[0].retention)
    )
    lines = []
    for place, line in enumerate(problem.years.lines):
        parts = list(line.measure.components)
        for layer, share in layers:
            if share and place in layer.lines:
                top = layer.retention + layer.width if layer.width else None
                terms = {"bottom": layer.retention, "top": top, "share": share}
                parts = [Retained(side="up", gross=part).model_copy(update=terms) for part in parts]
        lines.append(_line(problem, line, parts))
    return Motion(tuple(lines), problem.years.contagion * problem.period, -problem.years.income)


def layer_sum(problem: YearlyProblem, layer: Layer) -> Motion:
    """What the jumps put into the layer, as if no stage came before it."""
    top, lines = layer.retention + layer.width if layer.width else None, []
    for line in (problem.years.lines[place] for place in layer.lines):
        below = {"top": layer.retention, "share": 1.0} if layer.retention else {}
        parts = [
            Retained(side="up", gross=part, cap=top).model_copy(update=below)
            for part in line.measure.components
        ]
        lines.append(_line(problem, line, parts))
    return Motion(tuple(lines), problem.years.contagion * problem.period)


def _line(problem: YearlyProblem, line: JumpLine, parts: Sequence[Component]) -> Line:
    jumps = Measure(tuple(part for part in parts if part.activity > 0))
    return Line(Drift(0.0, 0.0), 0.0, jumps, contagion=line.contagion * problem.period)
