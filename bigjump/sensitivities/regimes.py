"""What a question's structure tells about where its answer is smooth.

Estimates cannot reveal a small kink, yet a fit across one is wrong by a share of it. So the known ones are found from
the problem itself: its regime is a list of comparisons, and the answer is taken for smooth while none of them changes.
"""

import math
from collections.abc import Hashable, Iterator
from itertools import combinations

from bigjump.levy.events import Barrier, Problem
from bigjump.levy.free_model import AnyProblem
from bigjump.levy.kinds.retained import Retained
from bigjump.levy.limits import cap_of, dates_of, ends_of, horizon_of, level_of
from bigjump.levy.measure import Component, Measure
from bigjump.levy.monitoring import watched_span
from bigjump.levy.process import Process
from bigjump.levy.years import YearlyProblem

Regime = dict[str, Hashable]  # by the words for the place where that entry changes

_FEW_ATOMS = 6  # of more, only the largest is followed, and the others count as roughness
_MANY_JUMPS = 12.0  # expected: the paths with no jump are then too rare to leave a kink
_FAINT = 0.25  # a Brownian deviation below this share of a typical jump leaves kinks nearly sharp
_BLURRED = 3.5  # deviations to each side of a rounded kink, within which the answer bends sharply
_SIZES = (1e-12, 1e15)  # between which atoms are looked for
_TIE = 1e-10  # numbers that are this close in relative terms count as equal


def regime(problem: AnyProblem) -> Regime:
    if not isinstance(problem, Problem):
        return {}
    level, horizon, dates = level_of(problem), horizon_of(problem), dates_of(problem)
    found: Regime = {
        "the barrier is reached at once": not dates and level <= 0,
        "the strike meets the barrier": tuple(_exceeds(bound, level) for bound in ends_of(problem)),
        "a date meets the horizon": dates.total if dates else 0,
        "ruin becomes certain": horizon == math.inf and problem.process.mean >= 0,
        "two limits or retentions meet": _order(_thresholds(problem)),
    }
    if isinstance(problem, YearlyProblem):
        found |= _yearly(problem)
    if _keeps_kinks(problem.process, horizon):
        found |= _sharp(problem)
    return found


def change_between(first: Regime, second: Regime) -> str:
    """The words for a kink that lies between them, if one does. An entry that one lacks has faded away there."""
    return next((name for name in first if second.get(name, first[name]) != first[name]), "")


def is_rough(problem: AnyProblem) -> bool:
    """Whether the answer may have kinks beside those that its regime shows."""
    if not isinstance(problem, Problem) or isinstance(problem, YearlyProblem):
        return True
    process, horizon = problem.process, horizon_of(problem)
    if cap_of(problem) < math.inf or len(_all_atoms(process.up)) or len(_all_atoms(process.down)):
        return True
    has_breaks = len(process.up.breaks()) or len(process.down.breaks())
    return bool(has_breaks) and _activity(process) < math.inf and _keeps_kinks(process, horizon)


def moves_in_steps(problem: AnyProblem) -> bool:
    """Whether the process is watched at dates, and is then mostly a sum of jumps of some fixed sizes."""
    if not isinstance(problem, Problem) or problem.process.sigma or not dates_of(problem):
        return False
    process = problem.process
    atoms = sum(len(_all_atoms(side)) for side in (process.up, process.down))
    return atoms > 1 and _unfixed_rate(process) * horizon_of(problem) < 1


def _exceeds(first: float, second: float) -> bool:
    return first - second > _TIE * max(abs(first), abs(second))


def _order(sizes: list[float]) -> tuple[bool, ...]:
    return tuple(_exceeds(*pair) for pair in combinations(sizes, 2))


def _multiples(size: float, unit: float) -> float:
    return math.floor(size / unit + _TIE)


def _thresholds(problem: Problem) -> list[float]:
    """The sizes at which policies and treaties cut a claim."""
    sizes = [size for part in problem.process.jumps for size in _cuts(part)]
    if isinstance(problem, YearlyProblem):
        for layer in problem.years.layers:
            sizes += [layer.retention, layer.retention + layer.width] if layer.width else [layer.retention]
    return sizes


def _cuts(part: Component) -> Iterator[float]:
    if isinstance(part, Retained):
        yield from (size for size in (part.cap, part.bottom, part.top) if size)
        yield from _cuts(part.gross)
        atoms = _atoms(Measure((part.gross,)))
        yield from atoms if not isinstance(part.gross, Retained) else ()


def _yearly(problem: YearlyProblem) -> Regime:
    """Each claim that exhausts a layer puts the same amount into it."""
    layers, level, horizon = problem.years.layers, level_of(problem), horizon_of(problem)
    filled = [
        _multiples(term, layer.width)
        for layer in layers
        for term in (layer.deductible, layer.deductible + (layer.capacity or 0.0))
        if layer.width
    ]
    return {
        "a year ends": math.ceil(horizon - _TIE) if horizon < math.inf else 0,
        "an annual term is a multiple of its layer's limit": tuple(filled),
        "the capital meets a retention": tuple(_exceeds(level, layer.retention) for layer in layers),
        "ruin begins where a stop loss begins or ends": tuple(_beyond_stop_losses(problem)),
    }


def _beyond_stop_losses(problem: YearlyProblem) -> Iterator[bool]:
    """Whether ruin at the first look and at the last takes more than each net sum at which a stop loss changes."""
    level, horizon = level_of(problem), horizon_of(problem)
    monitoring = "end" if ends_of(problem) else problem.event.monitoring
    for time in watched_span(monitoring, horizon):
        ruinous, years = level + problem.years.income * time, max(math.ceil(time - _TIE), 1)
        for layer in problem.years.layers:
            if not (layer.retention or layer.width):
                ends = layer.deductible, layer.deductible + (1 - layer.share) * (layer.capacity or 0.0)
                yield from (_exceeds(ruinous, years * end) for end in ends)


def _activity(process: Process) -> float:
    return process.up.activity + process.down.activity


def _keeps_kinks(process: Process, horizon: float) -> bool:
    """Diffusion smooths them away, and so do jumps of infinite variation."""
    if max(process.up.small_index, process.down.small_index) >= 1:
        return False
    if not process.sigma:
        return True
    if not 0 < _activity(process) < math.inf:
        return False
    typical = max(side.median for side in (process.up, process.down) if side)
    return process.sigma * math.sqrt(min(horizon, 1 / _activity(process))) < _FAINT * typical


def _all_atoms(measure: Measure) -> list[float]:
    return measure.atoms(*_SIZES)[0].tolist()


def _atoms(measure: Measure) -> list[float]:
    atoms = _all_atoms(measure)
    return atoms if len(atoms) <= _FEW_ATOMS else atoms[-1:]


def _fixed_sizes(problem: Problem) -> list[float]:
    """The rises' atoms, and any cap on them."""
    cap = cap_of(problem)
    return [*_atoms(problem.process.up), *([cap] if cap < math.inf else [])]


def _density_breaks(process: Process) -> list[float]:
    """The sizes at which the rises' density changes abruptly. A component's many breaks only guide a quadrature."""
    by_part = (part.breaks().tolist() for part in process.up.components)
    return [size for own in by_part if len(own) <= _FEW_ATOMS for size in own]


def _has_few_jumps(process: Process, time: float) -> bool:
    """Whether a path may well have none but those of fixed sizes. Countless small ones still leave a cusp there."""
    others = _unfixed_rate(process)
    return others in (0, math.inf) or others * time <= _MANY_JUMPS


def _unfixed_rate(process: Process) -> float:
    """That of the jumps of no fixed size."""
    return float(
        _activity(process) - sum(side.atoms(*_SIZES)[1].sum() for side in (process.up, process.down))
    )


def _slope(problem: Problem) -> float:
    """Of a path between its jumps."""
    if isinstance(problem, YearlyProblem):
        return -problem.years.income
    process, event = problem.process, problem.event
    slope = process.drift.between_jumps(process.up, process.down, 0.0, 0.0)
    return slope + event.c if isinstance(event, Barrier) else slope


def _sharp(problem: Problem) -> Regime:
    """With no diffusion, paths that have no jumps, or only jumps of fixed sizes, have a chance of their own."""
    process, dates = problem.process, dates_of(problem)
    level, horizon = level_of(problem), horizon_of(problem)
    atoms = _fixed_sizes(problem)
    breaks = _density_breaks(process)
    found: Regime = {}
    if not dates:
        found["the level is a size away at which the jumps' density breaks"] = tuple(
            _exceeds(level, size) for size in breaks
        )
        # The k-th derivative jumps at k times an atom, and the fit is not hurt beyond the second.
        found["the level is one or two jumps of a fixed size away"] = tuple(
            _exceeds(level, count * atom) for atom in atoms for count in (1, 2)
        )
    first = dates.first if dates else horizon
    if first == math.inf or not _has_few_jumps(process, first):
        return found
    slope, blur = _slope(problem), _BLURRED * process.sigma * math.sqrt(first)
    times = {first, dates.last if dates else horizon} - {math.inf}
    gaps = [level - slope * time for time in sorted(times)]
    gaps += [bound - slope * horizon for bound in ends_of(problem)]
    found["the path with no jumps ends on a barrier or a strike"] = tuple(
        (gap > -blur, gap > blur) for gap in gaps
    )
    if dates and slope and not blur:
        found["the path with no jumps meets the level on a date"] = dates.up_to(max(level / slope, 0.0))
    found["a jump of a size at which their density breaks ends on a level"] = tuple(
        _exceeds(gap, size) for gap in gaps for size in breaks
    )
    sizes = [*atoms, *(-atom for atom in _atoms(process.down))]
    most = math.inf if dates or ends_of(problem) else 3
    gaps += [gap - size for gap in gaps for size in breaks]
    found["jumps of a fixed size end exactly on a level"] = tuple(
        min(max(_multiples(gap, size), 0), most) for gap in gaps for size in sizes
    )
    return found
