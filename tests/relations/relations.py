"""Changes to a spec whose effect on the answer is known without an oracle, at any rarity.

A relation is a function under `@relation`. It is given the dice, a case and a copy of the case's spec to change, and
returns a `Claim`, or None if it does not apply to the case.
"""

import copy
import math
from typing import NamedTuple

from tests.relations.cases import horizon_of, terms_of
from tests.relations.jumps import FINITE, inside
from tests.relations.units import Units, jump_tables, random_units

RELATIONS = {}

_LIGHT_ENOUGH = (
    2.5  # a tail index at which jumps beyond a million times the usual size carry 1e-9 of the mean
)


class Claim(NamedTuple):
    """The answers of `specs` add up to `factor` times that of the case, or of `reference` if there is one."""

    specs: list[dict]
    factor: float = 1.0
    at_least: bool = False  # the sum may be any amount higher
    slack: float = 0.0  # a bound on the true difference, where the relation holds only in a limit
    reference: dict | None = None


def relation(function):
    RELATIONS[function.__name__.replace("_", "-")] = function
    return function


def _is_dated(spec):
    return terms_of(spec).get("monitoring", "continuous") != "continuous"


def _is_light(case):
    return all(part.index >= _LIGHT_ENOUGH for part in case.jumps)


def _has_loading(book):
    return "loading" in book or "loading" in book.get("treaty", {})


def _most_paid(spec):
    """A bound on the answer, on whichever paths it is paid."""
    if "option" not in spec:
        return 1.0
    asset, option = spec["asset"], spec["option"]
    growth = math.exp(2 * (abs(asset["interest"]) + abs(asset.get("dividend", 0))) * option["maturity"])
    return growth * (1 + asset["spot"] + option.get("strike", 0) + option.get("rebate", 0))


def _beyond_reach(dice, case, book):
    """A size of claim that the answer cannot tell from an infinite one; None if the tail is too heavy for any."""
    treaty = book.get("treaty", {})
    layer = treaty.get("retention", 0.0) + treaty.get("limit", 0.0)
    kept = (1 - treaty.get("share", 1.0)) or 1.0
    if not _has_loading(book) and book["horizon"] < math.inf:  # any claim above this is ruinous
        ruinous = layer + (book["capital"] + book["premium"] * book["horizon"] + 1) / kept
        return ruinous * dice.either(dice.between(2, 1e16), dice.between(1e16, 1e100))
    if not _is_light(case) or case.tied:
        return None
    usual = layer + book["capital"] / kept + max(part.reach for part in case.jumps)
    return usual * dice.either(dice.between(1e8, 1e16), dice.between(1e16, 1e100))


@relation
def far_limit(dice, case, spec):
    """A policy limit beyond reach changes nothing."""
    if "insurer" not in spec or not case.jumps:
        return None
    far = _beyond_reach(dice, case, spec["insurer"])
    unlimited = [line for line in jump_tables(spec) if "limit" not in line]
    if not far or not unlimited:
        return None
    dice.either(*unlimited)["limit"] = far
    return Claim([spec])


@relation
def far_retention(dice, case, spec):
    """Nor does a treaty that begins beyond reach."""
    if "insurer" not in spec or not case.jumps or "treaty" in spec["insurer"]:
        return None
    book = spec["insurer"]
    book["treaty"] = {"loading": 0.5} if _is_light(case) and not case.tied else {"premium": 0.0}
    book["treaty"]["retention"] = _beyond_reach(dice, case, book)
    return Claim([spec]) if book["treaty"]["retention"] else None


@relation
def far_cap(dice, case, spec):
    """A cap takes away no more than the chance of a jump beyond it."""
    event = spec.get("event", {})
    if event.get("kind") != "ruin" or "b" in event or case.jumps is None or event["horizon"] == math.inf:
        return None
    event["b"] = max([event["a"], *(part.reach for part in case.jumps)]) * dice.between(1e3, 1e60)
    return Claim([spec], slack=event["horizon"] * sum(part.rate_beyond(event["b"]) for part in case.jumps))


def _plain(spec):
    """The option without its barrier."""
    kept = {
        key: value for key, value in spec["option"].items() if key not in ("knock", "barrier", "monitoring")
    }
    return spec | {"option": kept}


def _is_paid_at_expiry(spec):
    return "option" in spec and not spec["option"].get("rebate") and spec["option"].get("paid") != "at-hit"


@relation
def far_barrier(dice, case, spec):
    """A knock-out beyond reach is the plain option. The slack is Doob's inequality for the discounted price."""
    if not _is_paid_at_expiry(spec):
        return None
    option, spot, ratio = spec["option"], spec["asset"]["spot"], dice.between(1e6, 1e200)
    if option["payoff"] == "call":
        option |= {"knock": "down-out", "barrier": spot / ratio}
    else:
        option |= {"knock": "up-out", "barrier": spot * ratio}
    return Claim([spec], slack=_most_paid(spec) / ratio, reference=_plain(spec))


@relation
def negligible_line(dice, case, spec):
    """Jumps that hardly ever come change nothing, however large they are."""
    if case.tied or horizon_of(spec) == math.inf:
        return None
    rate = dice.either(dice.between(1e-40, 1e-12), dice.between(1e-200, 1e-40))
    moves_drift = "process" in spec or _has_loading(spec.get("insurer", {}))
    part = dice.either(*FINITE)(dice, rate, dice.between(1e-12, 1e20))
    while moves_drift and part.mean > 1e-18:
        part = dice.either(*FINITE)(dice, rate, dice.between(1e-12, 1e20))
    if "insurer" in spec:
        jump_tables(spec).append(part.table)
    else:
        side = "down" if "asset" in spec else dice.either("up", "down")
        jump_tables(spec).append(part.table | {"side": side})
    # A `tempered` table can have far more jumps than its rate, which counts those of the typical size.
    count = rate * horizon_of(spec) * (1 + 1 / abs(part.table["beta"]) if "weight" in part.table else 1)
    return Claim([spec], slack=count * _most_paid(spec))


def _numbers(value):
    """The table or list that holds each number, and its key there."""
    for key, held in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(held, dict | list):
            yield from _numbers(held)
        elif isinstance(held, float) and 0 < abs(held) < math.inf:
            yield value, key


def _is_beside_a_pole(spec, table, key):
    """Whether the answer truly depends on the last digits of a number, as a mean of 1 / (alpha - 1) does."""
    mean_matters = "process" in spec or _has_loading(spec.get("insurer", {})) or horizon_of(spec) == math.inf
    poles = {"share": [1], "p": [1], "loading": [-1], "eta_up": [1], "M": [1], "Y": [2], "beta": [2]}
    poles |= {"alpha": [1] * mean_matters, "xi": [1] * mean_matters}
    if isinstance(table, dict) and table.get("kind") == "stable":
        poles["alpha"] = [1, 2]
    if "delta" in table:  # the three numbers of a normal inverse Gaussian law bound one another
        return key != "delta"
    return any(abs(table[key] - pole) < 1e-5 for pole in poles.get(key, ()))


@relation
def nudge(dice, case, spec):
    """Away from a tie, numbers that move by one part in 1e12 change nothing."""
    if case.tied:
        return None
    for table, key in _numbers(spec):
        is_atom = isinstance(table, list) and len(table) == 2  # a tabulated one, whose sizes must stay equal
        if not is_atom and not _is_beside_a_pole(spec, table, key):
            table[key] *= 1 + dice.either(-1e-12, 1e-12)
    return Claim([spec])


@relation
def off_the_edge(dice, case, spec):
    """An index that lies a hair from 0 or 1, where formulas for means break down, can be moved well clear of it."""
    moved = False
    for table, key in _numbers(spec):
        is_index = key in ("Y", "xi", "alpha") or (key == "beta" and "weight" in table)
        edge = round(table[key])
        if (
            is_index
            and edge in (0, 1)
            and abs(table[key] - edge) < 1e-9
            and not _is_beside_a_pole(spec, table, key)
        ):
            table[key] = edge + math.copysign(1e-8, table[key] - edge)
            moved = True
    return Claim([spec]) if moved and not case.tied else None


@relation
def other_units(dice, case, spec):
    """Other units of money and time change only the unit of a price."""
    units = random_units(dice, spec)
    nigs = [table for table in jump_tables(spec) if table["kind"] == "nig"]
    if any(math.isclose(abs(table["skew"]), table["steepness"], rel_tol=1e-9) for table in nigs):
        # The jumps' mean turns on the last digits of their difference, which only a power of 2 leaves as they are.
        units = units._replace(money=2.0 ** round(math.log2(units.money)))
    return Claim([units.convert(spec)], factor=units.of_answer(spec))


@relation
def split_line(dice, case, spec):
    """Two tables that share the rate of one are that one."""
    tables = jump_tables(spec)
    if not tables:
        return None
    whole, share = tables.pop(dice.rng.integers(len(tables))), inside(dice, 1.0, 0.5)
    tables += [Units(time=1 / part).convert_jumps(whole) for part in (share, 1 - share)]
    return Claim([spec])


@relation
def quota_share(dice, case, spec):
    """To keep a share of larger claims is to keep the claims."""
    if "insurer" not in spec or "treaty" in spec["insurer"]:
        return None
    book, share = spec["insurer"], dice.either(inside(dice, 1.0, 0.0), inside(dice, 0.0, 1.0))
    book["claims"] = [Units(money=1 / (1 - share)).convert_jumps(line) for line in book["claims"]]
    book["treaty"] = {"share": share} | (
        {"loading": book["loading"]} if "loading" in book else {"premium": 0.0}
    )
    return Claim([spec])


def _jumps_of_at_least(dice, size, rate):
    """A table, and the sum of its jumps in a unit of time."""
    alpha = dice.between(1.5, 30)
    return dice.either(
        ({"kind": "empirical", "rate": rate, "sizes": [size]}, rate * size),
        ({"kind": "pareto", "rate": rate, "scale": size, "alpha": alpha}, rate * size * alpha / (alpha - 1)),
        ({"kind": "genpareto", "rate": rate, "threshold": size, "xi": 0.0, "beta": size}, 2 * rate * size),
    )


@relation
def breaking_jumps(dice, case, spec):
    """Jumps that surely break the cap leave only the paths without them. `mean` is raised to keep the drift."""
    event = spec.get("event", {})
    if event.get("kind") != "ruin" or event["horizon"] == math.inf or case.tied:
        return None
    event.setdefault("b", event["a"] * dice.between(0.3, 30))
    reference = copy.deepcopy(spec)
    rate = dice.between(1e-4, 10) / event["horizon"]
    table, mean = _jumps_of_at_least(dice, event["b"] * (1 + dice.between(1e-3, 1e3)), rate)
    if mean * event["horizon"] > 1e9 * min(event["a"], 1.0):  # the spec itself would lose the drift's digits
        return None
    jump_tables(spec).append(table | {"side": "up"})
    spec["process"]["mean"] += mean
    return Claim([spec], factor=math.exp(-rate * event["horizon"]), reference=reference)


@relation
def knocking_jumps(dice, case, spec):
    """So do crashes to next to nothing, under a knock-out. A dividend of their rate keeps the drift."""
    if not _is_paid_at_expiry(spec) or not spec["option"]["knock"].startswith("down") or _is_dated(spec):
        return None
    asset, option = spec["asset"], spec["option"]
    option["knock"] = "down-out"
    reference = copy.deepcopy(spec)
    rate, size = dice.between(1e-3, 10) / option["maturity"], dice.between(50, 1e9)
    slack = _most_paid(spec) * math.exp(-size) * asset["spot"] / option["barrier"]
    jump_tables(spec).append(_jumps_of_at_least(dice, size, rate)[0] | {"side": "down"})
    asset["dividend"] = asset.get("dividend", 0.0) + rate
    return Claim([spec], factor=math.exp(-rate * option["maturity"]), slack=slack, reference=reference)


def _a_little_or_a_lot(dice):
    return 1 + dice.either(dice.between(1e-9, 0.1), dice.between(0.1, 1e12))


def _is_plain_ruin(spec):
    """Whether a crossing at any time is all that is asked."""
    if _is_dated(spec):
        return False
    return "insurer" in spec or (
        "event" in spec and spec["event"]["kind"] == "ruin" and "b" not in spec["event"]
    )


@relation
def longer_horizon(dice, case, spec):
    """Ruin is no less likely over a longer time."""
    if not _is_plain_ruin(spec) or horizon_of(spec) == math.inf:
        return None
    terms_of(spec)["horizon"] *= dice.either(_a_little_or_a_lot(dice), _a_little_or_a_lot(dice), math.inf)
    return Claim([spec], at_least=True)


def _settling_time(case, spec):
    """A time by which the downward drift has overcome the level and the noise; None if that is not known."""
    if "process" in spec:
        level, fall, variance = spec["event"]["a"], -spec["process"]["mean"], spec["process"]["sigma"] ** 2
    else:
        book, outgo = spec["insurer"], sum(part.mean for part in case.jumps)
        if "treaty" in book or any("limit" in line for line in book["claims"]):
            return None
        level, variance = book["capital"], 0.0
        fall = book["loading"] * outgo if "loading" in book else book["premium"] - outgo
    if not fall > 0:
        return None
    variance += sum(part.rate * part.reach**2 for part in case.jumps)
    return (level + sum(part.reach for part in case.jumps) + variance / fall) / fall


@relation
def endless_horizon(dice, case, spec):
    """Against a drift, a very long horizon is as good as an infinite one."""
    if not _is_plain_ruin(spec) or case.jumps is None or not _is_light(case):
        return None
    settled = _settling_time(case, spec)
    if not settled:
        return None
    name = "insurer" if "insurer" in spec else "event"
    endless = spec | {name: spec[name] | {"horizon": math.inf}}
    spec[name]["horizon"] = settled * dice.between(1e5, 1e12)
    return Claim([spec], reference=endless)


@relation
def nearer_level(dice, case, spec):
    """Less capital, a lower level, or a nearer barrier for a knock-in cannot lower the answer."""
    shrink = _a_little_or_a_lot(dice)
    if "option" not in spec:
        terms_of(spec)["capital" if "insurer" in spec else "a"] /= shrink
        return Claim([spec], at_least=True)
    option, spot = spec["option"], spec["asset"]["spot"]
    is_breached = (option["barrier"] > spot) != option["knock"].startswith("up")
    if not _is_paid_at_expiry(spec) or option["knock"].endswith("out") or is_breached:
        return None
    option["barrier"] = spot * (option["barrier"] / spot) ** (1 / shrink)
    return Claim([spec], at_least=True)


def _rises_with_dates(spec):
    return "option" not in spec or (_is_paid_at_expiry(spec) and spec["option"]["knock"].endswith("in"))


@relation
def more_dates(dice, case, spec):
    """Ruin, or a knock-in, is no less likely if the level is also watched at other times."""
    if not _is_dated(spec) or not _rises_with_dates(spec):
        return None
    dates, factor = terms_of(spec)["monitoring"], dice.either(2, 3, 100)
    if isinstance(dates, list):
        more = sorted([*dates, *(horizon_of(spec) * dice.rng.uniform(size=factor)).tolist()])
    elif isinstance(dates, dict):
        more = {"every": dates["every"] / factor}
    else:
        more = factor if dates == "end" else factor * dates
    terms_of(spec)["monitoring"] = dice.either(more, more, "continuous")
    return Claim([spec], at_least=True)


@relation
def dates_spelt_out(dice, case, spec):
    """A count, a spacing and a list give the same dates. The first two are broken into sticks, and a list is walked."""
    horizon, count = horizon_of(spec), round(dice.between(1, 100))
    if not _is_dated(spec) or horizon == math.inf:
        return None
    terms_of(spec)["monitoring"] = dice.either(count, {"every": horizon / count})
    reference = copy.deepcopy(spec)
    terms_of(spec)["monitoring"] = [horizon * k / count for k in range(1, count + 1)]
    return Claim([spec], reference=reference)


@relation
def in_plus_out(dice, case, spec):
    """A knock-in and its knock-out add up to the plain option."""
    if not _is_paid_at_expiry(spec):
        return None
    option = spec["option"]
    way = option["knock"].partition("-")[0]
    both = [spec | {"option": option | {"knock": f"{way}-{kind}"}} for kind in ("in", "out")]
    return Claim(both, reference=_plain(spec))
