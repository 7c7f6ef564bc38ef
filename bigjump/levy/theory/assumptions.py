"""Assumptions 1 to 3 of Wang and Rhee, under which their estimators are proved strongly efficient."""

import math

from bigjump.levy.events import Barrier, Passage, Problem
from bigjump.levy.kinds.formulas import Semistable
from bigjump.levy.process import Process
from bigjump.levy.theory.scope import DATED, is_whole

Verdict = tuple[str, bool | None]  # the grounds, and whether the assumption holds (None: it cannot be told)


def assumptions(problem: Problem) -> tuple[Verdict, Verdict, Verdict]:
    return _heavy_tails(problem), _continuity(problem.process), _event(problem)


def continuity_exponent(process: Process) -> float:
    """Assumption 2's lambda: a density bounded by C / t^lambda for small t. NaN if none is known."""
    if process.sigma:
        return 0.5
    beta = _beta(process)
    return 1 / beta if beta else math.nan


def _beta(process: Process) -> float:
    return max(process.up.small_index, process.down.small_index)


def _infinitely_active(process: Process) -> bool:
    """In the paper's sense, which counts a Brownian part."""
    return process.sigma > 0 or process.up.activity + process.down.activity == math.inf


def _heavy_tails(problem: Problem) -> Verdict:
    process = problem.process
    up, down = process.up.tail_index, process.down.tail_index
    two_sided = bool(process.down) or isinstance(problem.event, Barrier)
    faults = {
        f"the mean is {process.mean:g}, not 0": process.mean != 0,
        "there is neither a Brownian part nor infinite activity": not _infinitely_active(process),
        "the upward tail is not regularly varying": up == math.inf,
        "the downward tail is not regularly varying": two_sided and down == math.inf,
    }
    if any(faults.values()):
        return "; ".join(fault for fault, found in faults.items() if found), False
    tails = f"alpha = {up:g}" + (f" up and {down:g} down" if two_sided else ", upward jumps only")
    return f"centred, infinitely active with beta = {_beta(process):g}, {tails}", True


def _continuity(process: Process) -> Verdict:
    """Section 4 has two theorems. The second gives the better lambda, and covers every kind with beta > 0."""
    exponent, beta = continuity_exponent(process), _beta(process)
    if process.sigma:
        return "lambda = 0.5, from the Brownian part (the first theorem of section 4, part i)", True
    if not _infinitely_active(process):
        return "with finitely many jumps and no Brownian part, X(t) has an atom", False
    if not beta:
        return "no result of section 4 applies, as small jumps grow more slowly than any power", None
    grounds = (
        f"lambda = 1/beta = {exponent:.4g}, as near 0 the measure exceeds a semi-stable one of index {beta:g} "
        "(the second theorem of section 4)"
    )
    if any(part.small_index == beta and not isinstance(part, Semistable) for part in process.jumps):
        grounds += "; regular variation at 0 (the first, part ii) gives any larger lambda"
    return grounds, True


def _event(problem: Problem) -> Verdict:
    event = problem.event
    if isinstance(event, Passage):
        return "the paper's events grow with n, and this one has no such scale", None
    if event.monitoring != "continuous":
        return DATED, False
    if isinstance(event, Barrier):
        rise, name = event.c * event.horizon, "c" if event.horizon == 1 else "c times the horizon"
        holds = rise < event.a
        return (
            f"{name} = {rise:g} is {'' if holds else 'not '}below a = {event.a:g} (Appendix A's form)",
            holds,
        )
    if event.b is None:
        return "there is no cap, which is the limit of a large b", True
    holds = not is_whole(event, 0.0)
    return f"a/b = {event.a / event.b:.6g} is {'not ' if holds else ''}a whole number", holds
