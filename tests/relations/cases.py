"""Seeded specs in every form, as a user writes them.

A generator works in natural units, in which the horizon and the main jumps are about 1. The relations change the spec
in those units, and every spec is then put into the case's own units of money and time.
To add a generator, write a function from the dice to a `Case`, and list it in `GENERATORS`.
"""

import math
from typing import NamedTuple

from tests.relations.jumps import FINITE, INFINITE, LIGHT, POWER_TAILED, Jumps, inside, small_index
from tests.relations.units import Units, random_units
from tests.support.awkward import awkward
from tests.support.extremes import Dice


class Case(NamedTuple):
    spec: dict
    jumps: tuple[Jumps, ...] | None = (
        None  # for each table of jumps or claims; None if nothing is known of them
    )
    tied: bool = False  # the path may land exactly on a limit, so that the least change can move the answer
    units: Units = Units()


def _some_jumps(dice, families, counts=(1, 1, 2, 3)):
    """The first has a size of 1. The others are like it, or far smaller, or far larger and rare."""
    found = []
    for _ in range(dice.either(*counts)):
        rate, size = dice.either(dice.between(0.05, 100), dice.between(1e-6, 1e7)), 1.0
        if found:
            size = dice.either(dice.between(0.1, 10), dice.between(1e-8, 1e8))
            rate = dice.between(1e-6, 100) / max(size, 1.0)
        found.append(dice.either(*families)(dice, rate, size))
    return tuple(found)


def _spread(jumps, sigma=0.0):
    """Roughly how far the path strays in a unit of time, but no less than one of the main jumps."""
    variance = sigma**2 + sum(part.rate * part.size**2 for part in jumps if part.rate > 0.1)
    return math.sqrt(variance) + (jumps[0].size if jumps else 0.0)


def _distance(dice, spread, jumps):
    """From next to nothing to far in the tail."""
    farthest = 1e9 if any(part.index < LIGHT for part in jumps) else 30
    return spread * dice.either(
        dice.between(0.3, 10), dice.between(0.3, 10), dice.between(1, farthest), dice.between(1e-9, 1)
    )


def _process(dice):
    between, either = dice.between, dice.either
    jumps = _some_jumps(dice, either(FINITE, FINITE + INFINITE, INFINITE), (0, 1, 1, 1, 1, 2, 2, 3))
    sigma = either(0.0, 0.0, 0.0, between(1e-9, 1), between(0.1, 10)) if jumps else 1.0
    sides = [either("up", "up", "down", "both") for _ in jumps]
    spread = _spread(jumps, sigma)
    mean = either(0, -1, -1, 1) * spread * either(between(0.1, 3), between(1e-4, 1e3))
    driftless = all(part.mean for part in jumps) and either(True, False, False, False, False)
    if driftless:
        signs = {"up": 1, "down": -1, "both": 0}
        mean = sum(signs[side] * part.mean for side, part in zip(sides, jumps, strict=True))
    level = max(mean, 0.0) + _distance(dice, spread, jumps)
    if driftless and either(True, False):
        level = float(math.ceil(level))
    event = either(
        {"kind": "ruin", "horizon": 1.0},
        {"kind": "ruin", "horizon": math.inf if mean < 0 else between(1, 1e6)},
        {"kind": "ruin", "horizon": 1.0, "b": either(level * between(0.2, 1e3), between(0.5, 30))},
        {
            "kind": "barrier",
            "horizon": 1.0,
            "b": _distance(dice, spread, jumps),
            "c": either(0, 1, -1) * spread,
        },
    )
    tables = [part.table | {"side": side} for side, part in zip(sides, jumps, strict=True)]
    spec = {"process": {"mean": mean, "sigma": sigma, "jumps": tables}, "event": event | {"a": level}}
    return Case(spec, jumps, tied=driftless)


def _few_big_jumps(dice):
    """The paper's setting: the level lies so far out that one to three jumps of a power tail decide."""
    between, either = dice.between, dice.either
    alpha, rate, level = between(1.2, 12), between(1e-3, 100), between(1e2, 1e7)
    table = {"kind": either("lomax", "pareto"), "rate": rate, "alpha": alpha, "scale": 1.0}
    jumps = (Jumps(table, rate, 1.0, index=min(alpha, LIGHT)),)
    process = {"mean": either(0, -1, 1) * between(1e-2, 10), "sigma": either(0.0, 1.0)}
    event = {"kind": "ruin", "a": level, "horizon": 1.0} | either({}, {"b": level * between(0.35, 30)})
    return Case(
        {"process": process | {"jumps": [table | {"side": either("up", "both")}]}, "event": event}, jumps
    )


def _treaty(dice, outgo):
    between, either = dice.between, dice.either
    price = either({"loading": between(1e-3, 1)}, {"premium": either(0.0, outgo * between(1e-6, 0.3))})
    retention, limit = (
        either(between(0.3, 30), between(1e-9, 1e9)),
        either(between(0.3, 30), between(1e-9, 1e9)),
    )
    share = either(inside(dice, 1.0, 0.0), inside(dice, 0.0, 1.0))
    return price | either(
        {"retention": retention},
        {"retention": retention, "limit": limit},
        {"retention": retention, "limit": limit, "share": share},
        {"share": share},
    )


def _insurer(dice):
    between, either = dice.between, dice.either
    jumps = _some_jumps(dice, either(FINITE, POWER_TAILED))
    lines = [part.table | either({}, {}, {}, {"limit": part.size * between(0.1, 1e4)}) for part in jumps]
    outgo = sum(min(part.mean, 20 * part.rate * part.size) for part in jumps)
    spread = _spread(jumps)
    loading = either(between(1e-4, 1), between(0.05, 1e3), 0.0, -min(spread / outgo, 1) * between(0.01, 1))
    price = either({"loading": loading}, *[{"premium": outgo * (1 + loading)}] * 2)
    capital = max(-loading * outgo, 0.0) + _distance(dice, spread, jumps)
    terms = either(
        {"horizon": 1.0},
        {"horizon": 1.0},
        {"horizon": 1.0, "monitoring": "end"},
        {"horizon": math.inf if loading > 0 else between(1, 1e6)},
    )
    tied = either(True, *[False] * 7)
    if tied:
        capital, price = either((0.0, price), (float(math.ceil(capital + outgo)), {"premium": 0.0}))
    treaty = either({}, {}, {"treaty": _treaty(dice, outgo)})
    book = {"capital": capital, "claims": lines} | price | terms | treaty
    return Case({"insurer": book}, jumps, tied=tied or loading == 0)


def _model(dice, deviation):
    """A model whose log price has about this standard deviation after a unit of time."""
    between, either = dice.between, dice.either
    rate = either(between(0.1, 30), between(1e-6, 1e6))
    size = min(deviation / math.sqrt(max(rate, 0.1)), 0.9)
    sigma = either(0.0, deviation, deviation * between(1e-9, 1))
    up = either(1 / size, 1 / size, 1 / size, inside(dice, 1.0, 3.0))
    down = either(1 / size, between(1e-3, 10) / size)
    y = either(small_index(dice), small_index(dice), inside(dice, 0.0, -3.0))
    merton = {"jump_mean": either(-1, 0, 1) * size, "jump_sigma": size * either(1, 1, between(1e-9, 1), 0)}
    p = either(0.0, 1.0, inside(dice, 0.0, 1.0), inside(dice, 1.0, 0.0))
    gamma = {
        "sigma": deviation,
        "theta": either(-1, 0, 1) * deviation * between(1e-3, 1),
        "nu": min(1 / rate, 10.0),
    }
    cgmy = {"C": deviation**2 * size ** (y - 2) / math.gamma(2 - y) / 2, "G": down, "M": up, "Y": y}
    steepness = 1 / size
    skew = either(-0.5, inside(dice, -steepness, 0.0), inside(dice, steepness - 1, -0.5))
    return either(
        ("black-scholes", {"sigma": deviation}),
        ("merton", {"sigma": sigma, "rate": rate} | merton),
        ("kou", {"sigma": sigma, "rate": rate, "p": p, "eta_up": up, "eta_down": down}),
        ("variance-gamma", gamma),
        ("cgmy", cgmy),
        ("cgmy", cgmy),
        ("nig", {"alpha": steepness, "beta": skew, "delta": deviation**2 * steepness}),
    )


def _option(dice):
    between, either = dice.between, dice.either
    deviation = either(between(0.05, 0.6), between(0.05, 0.6), between(1e-4, 3))
    model, parameters = _model(dice, deviation)
    asset = {"model": model, "parameters": parameters, "spot": 1.0}
    asset |= {key: either(0, 1, 1, -1) * deviation * between(1e-3, 1) for key in ("interest", "dividend")}
    jumps = either(
        (), (), (either(*FINITE, *INFINITE)(dice, between(1e-6, 3), deviation * between(0.1, 10)),)
    )
    if jumps:
        asset["jumps"] = [part.table | {"side": "down"} for part in jumps]
    way, tied = either(-1, -1, 1), either(True, *[False] * 9)
    barrier = 1.0 if tied else math.exp(way * deviation * either(between(0.3, 4), between(1e-6, 20)))
    option = {
        "payoff": either("call", "put", "digital-call", "digital-put", "cash"),
        "knock": ("up-" if way > 0 else "down-") + either("in", "out"),
        "barrier": barrier,
        "maturity": 1.0,
    }
    if option["payoff"] != "cash":
        option["strike"] = either(1.0, barrier, math.exp(either(-1, 1) * deviation * between(1e-2, 10)))
    elif option["knock"].endswith("in"):
        option["paid"] = either("at-hit", "at-expiry")
    option |= either({}, {}, {}, {"rebate": between(1e-9, 10)})
    return Case({"asset": asset, "option": option}, jumps, tied)


def _awkward(dice):
    """Limits on and beside one another."""
    return Case(awkward(int(dice.rng.integers(2**31))), tied=True)


def random_dates(dice, horizon):
    """From one to a billion, in any of the ways to give them."""
    between, either = dice.between, dice.either
    if horizon == math.inf:
        return {"every": between(1e-4, 30)}
    count = either(between(1, 15), between(1, 400), between(1, 1e9))
    shares = {either(dice.rng.uniform(), between(1e-6, 1), 1.0) for _ in range(either(1, 2, 5, 20))}
    return either(round(count), {"every": horizon / count}, sorted(horizon * share for share in shares))


def terms_of(spec):
    """The table that holds the horizon."""
    return spec.get("insurer") or spec.get("event") or spec["option"]


def horizon_of(spec):
    return terms_of(spec)["maturity" if "option" in spec else "horizon"]


def _dated(dice):
    """Any of the forms. A spot may lie beyond its barrier."""
    case = dice.either(_process, _insurer, _option, _few_big_jumps)(dice)
    terms = terms_of(case.spec)
    terms["monitoring"] = random_dates(dice, horizon_of(case.spec))
    if "barrier" in terms and dice.either(True, False, False, False):
        terms["barrier"] = 1 / terms["barrier"]
    return case


GENERATORS = (
    _process,
    _insurer,
    _option,
    _process,
    _insurer,
    _option,
    _few_big_jumps,
    _awkward,
    _dated,
    _dated,
    _dated,
)


def case_of(seed):
    dice = Dice(seed)
    case = GENERATORS[seed % len(GENERATORS)](dice)
    return case._replace(units=dice.either(Units(), random_units(dice, case.spec)))
