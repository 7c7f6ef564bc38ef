"""Relations that send a random, often extreme book to the sampler that goes year by year.

Each change leaves the answer as it was, so the two samplers check each other at any rarity.
"""

import copy
import itertools
import math

import pytest

from tests.relations.cases import case_of
from tests.relations.pairs import TooSlowError
from tests.relations.shortcut import directly
from tests.relations.units import Units
from tests.support.extremes import Dice

PAIRS, REPLICATES = 4, 4096  # for each relation, and each cell


def no_contagion(dice, book):
    """A factor whose deviation is a millionth of that of the year's count."""
    table = dice.either(book, *book["claims"])
    table["contagion"] = 1e-12 / (1 + sum(line.get("rate", 1e9) for line in book["claims"]))


def far_annual_limit(dice, book):
    """A quota share of claims twice as large, whose annual limit no year reaches before its ruin."""
    if "treaty" in book or "loading" in book:
        return False
    book["claims"] = [Units(money=2).convert_jumps(line) for line in book["claims"]]
    ruinous = book["capital"] + book["premium"] * book["horizon"]
    book["treaty"] = {
        "share": 0.5,
        "annual_limit": 2 * ruinous * dice.between(1.01, 1e9) or 1.0,
        "premium": 0.0,
    }


def deductible_never_reached(dice, book):
    """A stop loss that would pay only after ruin."""
    if "treaty" in book or "loading" in book:
        return False
    ruinous = book["capital"] + book["premium"] * book["horizon"]
    book["treaty"] = {"annual_deductible": ruinous * dice.between(1.01, 1e9) or 1.0, "premium": 0.0}


def pairs_of(change):
    """A plain book over a few years, and the changed one."""
    for seed in itertools.count():
        case, dice = case_of(seed), Dice(seed)
        if case.spec.get("insurer", {}).get("horizon") == 1 and case.jumps and not case.tied:
            plain = Units(case.units.money, dice.either(0.4, 1.0, 2.5)).convert(case.spec)
            changed = copy.deepcopy(plain)
            if change(dice, changed["insurer"]) is None:
                yield seed, plain, changed


def verdict(plain, changed):
    """None if either cannot be believed."""
    try:
        ours, theirs = (directly(spec, 1, REPLICATES) for spec in (changed, plain))
    except TooSlowError:
        return None
    if not (ours.trusted and theirs.trusted):
        return None
    return (
        abs(ours.mean - theirs.mean) <= 4 * math.hypot(ours.std_error, theirs.std_error) + 1e-3 * theirs.mean
    )


@pytest.mark.parametrize("change", [no_contagion, far_annual_limit, deductible_never_reached])
def test_the_two_samplers_agree(change):
    verdicts = {seed: verdict(*specs) for seed, *specs in itertools.islice(pairs_of(change), PAIRS)}
    assert False not in verdicts.values()
    assert sum(filter(None, verdicts.values())) >= PAIRS / 2, "too few pairs were compared"
