"""Putting a relation's claim to the test."""

import copy
import math
import traceback
import warnings
import zlib
from typing import NamedTuple

import bigjump
from tests.relations.cases import case_of
from tests.relations.relations import RELATIONS, Claim
from tests.support.extremes import Dice

REPLICATES = 10_000  # a user's default
# In standard errors. Among thousands of pairs some lie 4 apart by chance, so a pair that is SUSPECT is drawn again,
# with more replicates and other seeds, and must then be within ALLOWED. No chance puts one beyond IMPOSSIBLE.
SUSPECT, ALLOWED, IMPOSSIBLE = 3.0, 4.0, 6.0
_SECOND_LOOK = 16 * REPLICATES
_ROUNDING = 1e-6  # relative: what the last digits of a spec's numbers may do to its answer


class Shown(NamedTuple):
    """What a user sees of a spec with one cell."""

    mean: float
    std_error: float
    bias: float
    trusted: bool


class Pair(NamedTuple):
    """`verdict` is "agrees", "disagrees", "crashes", "refused", "untrusted", "slow", or "vague" for too much slack."""

    seed: int
    relation: str
    claim: Claim  # in the units in which it is run
    verdict: str
    # Of the first look; NaN unless the claim is an equality and sampling error decides it.
    z: float = math.nan
    detail: str = ""

    @property
    def fails(self):
        return self.verdict in ("disagrees", "crashes")

    def __str__(self):
        specs = "".join(f"\n  changed:   {spec}" for spec in self.claim.specs)
        title = f"seed {self.seed}, {self.relation} {self.verdict}: {self.detail}"
        return f"{title}\n  reference: {self.claim.reference}{specs}"


class TooSlowError(Exception):
    """A spec takes more time than a search through thousands can give it."""


def through_run(spec, seed, replicates):
    """By the public interface alone, so that it serves for any release."""
    found = bigjump.run(spec | {"seed": seed, "replicates": replicates}, workers=1)
    return Shown(*(found[name].item() for name in Shown._fields))


def claims_of(seed, names=RELATIONS):
    """Each of these relations that applies to the seed's case, with its claim. None depends on the others."""
    case = case_of(seed)
    for name in names:
        dice = Dice(seed << 32 | zlib.crc32(name.encode()))
        claim = RELATIONS[name](dice, case, copy.deepcopy(case.spec))
        if claim:
            converted = claim._replace(
                specs=[case.units.convert(spec) for spec in claim.specs],
                reference=case.units.convert(claim.reference or case.spec),
                slack=claim.slack * case.units.of_answer(case.spec),
            )
            yield name, converted


def judge(seed, name, claim, show):
    """`show` gives what a user sees for a spec, a seed and a number of replicates."""
    try:
        with warnings.catch_warnings(action="ignore", category=bigjump.BigjumpWarning):
            return Pair(seed, name, claim, *_verdict(claim, show, zlib.crc32(f"{seed} {name}".encode())))
    except bigjump.InputError as error:
        return Pair(seed, name, claim, "refused", detail=str(error))
    except TooSlowError:
        return Pair(seed, name, claim, "slow")
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return Pair(seed, name, claim, "crashes", detail=f"{error!r} in {place.name}, line {place.lineno}")


class _Look(NamedTuple):
    found: float
    expected: float
    error: float  # the standard error of their difference
    allowance: float  # for stated biases, rounding and the claim's slack

    def excess(self, at_least):
        """The standard errors by which the claim is missed, beyond the allowance."""
        gap = self.expected - self.found if at_least else abs(self.expected - self.found)
        if gap <= self.allowance:
            return 0.0
        return (gap - self.allowance) / self.error if self.error else math.inf

    def __str__(self):
        return f"{self.found:.6g} for {self.expected:.6g} (standard error {self.error:.2g})"


def _look(claim, show, first_seed, replicates):
    """None unless every answer is trusted. Each has a seed of its own, as two specs may be one cell."""
    answers = []
    for place, spec in enumerate([claim.reference, *claim.specs]):
        answers.append(show(spec, first_seed + place, replicates))
        if not answers[-1].trusted:
            return None
    reference, *changed = answers
    expected, found = claim.factor * reference.mean, sum(answer.mean for answer in changed)
    error = math.hypot(claim.factor * reference.std_error, *(answer.std_error for answer in changed))
    bias = expected * reference.bias + sum(answer.mean * answer.bias for answer in changed)
    return _Look(found, expected, error, bias + claim.slack + _ROUNDING * expected)


def _verdict(claim, show, first_seed):
    first = _look(claim, show, first_seed, REPLICATES)
    if first is None:
        return "untrusted", math.nan, ""
    excess, z = first.excess(claim.at_least), math.nan
    if not claim.at_least and first.allowance < first.error / 4:
        z = (first.found - first.expected) / first.error
    if excess > IMPOSSIBLE:
        return "disagrees", z, str(first)
    if excess > SUSPECT:
        second = _look(claim, show, first_seed + 2**32, _SECOND_LOOK)
        if second and second.excess(claim.at_least) > ALLOWED:
            return "disagrees", z, f"{first}, and then {second}"
    return "vague" if claim.slack > 0.01 * first.expected > 0 else "agrees", z, str(first)
