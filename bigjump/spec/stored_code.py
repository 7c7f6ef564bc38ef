"""Whether the code of a user's estimator is the code that drew a store's samples."""

import warnings
from collections.abc import Iterable

from bigjump.errors import BigjumpWarning, InputError
from bigjump.estimators.custom.fingerprint import Fingerprint
from bigjump.storage.reading import Store
from bigjump.tasks import Method


def check_code(methods: Iterable[Method], store: Store) -> None:
    """Refuse code that has changed under one version, or that is older than the store's."""
    held = _fingerprints(store)
    for method in dict.fromkeys(methods):
        name, version = method.name, method.stream_version
        newest = max((each for estimator, each in held if estimator == name), default=0)
        if newest > version:
            raise InputError(
                f"the store {store.name} has samples of version {newest} of the estimator {name}, and this is "
                f"version {version}; use that code, or a new store"
            )
        if (name, version) in held and not _same(name, held[name, version], {method.fingerprint}):
            raise InputError(
                f"the code of the estimator {name} has changed since it drew samples of the store {store.name}, "
                f"but it still has version={version}; put the code back, or give it version={version + 1}. If the "
                "old samples are wrong, use a new store"
            )


def warn_of_earlier_code(methods: Iterable[Method], store: Store) -> None:
    """A new version often mends a fault, and yet a run never takes a sample away."""
    versions = {method.name: method.stream_version for method in dict.fromkeys(methods)}
    for name, version in _fingerprints(store):
        if version < versions.get(name, 0):
            message = (
                f"{store.name} keeps the samples that version {version} of {name} drew, and its estimates include "
                f"them; for those of version {versions[name]} alone, use a new store"
            )
            warnings.warn(message, BigjumpWarning, stacklevel=2)


def check_same_code(store: Store, other: Store) -> None:
    """Refuse to pool what different code drew under one name and version."""
    ours, theirs = _fingerprints(store), _fingerprints(other)
    for name, version in ours.keys() & theirs.keys():
        if not _same(name, ours[name, version], theirs[name, version]):
            raise InputError(
                f"the code of the estimator {name} changed between {other.name} and {store.name}, but both have "
                f"version={version} of it; keep these stores apart"
            )


def _fingerprints(store: Store) -> dict[tuple[str, int], set[str]]:
    """By name and version. A built-in method has none."""
    found: dict[tuple[str, int], set[str]] = {}
    for state in store.cells.values():
        for version, facts in state.facts_by_version.items():
            if facts.get("fingerprint"):
                found.setdefault((state.method, version), set()).add(facts["fingerprint"])
    return found


def _same(name: str, ours: set[str], theirs: set[str]) -> bool:
    verdicts = {Fingerprint.parse(one).matches(Fingerprint.parse(other)) for one in ours for other in theirs}
    if verdicts == {None}:
        message = (
            f"whether the code of {name} has changed cannot be told, as the version of Python differs and its source "
            "was not found; `verify` with `replay` compares its samples"
        )
        warnings.warn(message, BigjumpWarning, stacklevel=2)
    return True in verdicts or False not in verdicts
