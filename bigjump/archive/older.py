"""Judging what an older stream version drew, by a fresh estimate from random numbers that the store does not hold."""

from contextlib import suppress

import numpy as np

from bigjump import tasks
from bigjump.analysis import versions
from bigjump.analysis.versions import VersionEstimate
from bigjump.errors import InputError, RunError
from bigjump.estimators import DEFAULT_METHOD, METHODS, is_default
from bigjump.spec import Cell
from bigjump.storage.files import WritableFiles
from bigjump.storage.format import layout, moments
from bigjump.storage.format.layout import Index
from bigjump.storage.reading import Store

# A fresh estimate takes replicates so far along the seed's that no cell can hold them. It doubles them until it is
# twice as sharp as the stored one or good to 0.1%, or has cost about a second.
_START, _FIRST, _MOST = 2**60, 4096, 2**22
_PRECISION, _DRAWS = 1e-3, 5e8

_RELEASES = {1: "bigjump 0.1.0 (commit c2fb354)", 2: "bigjump 0.2.0 (commit 956c444)"}


def release_of(method: tasks.Method, version: int) -> str:
    """What draws an older stream version's bits."""
    if not method.built_in:
        return f"version {version} of {method.name}"
    return _RELEASES.get(version, "the release that the store's `runs` name")


class Verdicts:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._refuted = {identity: dict(own) for identity, own in store.refuted.items()}
        self.findings: list[str] = []

    def judge(self, index: Index, cell: Cell, version: int, stored: VersionEstimate) -> bool | None:
        """Whether the stored estimate agrees with a fresh one, or None if it rests on too few samples to tell."""
        if not stored.has_error_bar and not is_default(cell.method):
            return None  # nor does the fresh estimate's spread say anything of this method's
        state = self._store.cells[index]
        fresh = _fresh(cell, state.streams[-1].seed, stored.error / 2)
        verdicts = self._refuted.setdefault(state.identity, {})
        verdicts.pop(str(version), None)
        if not versions.disagree(stored, fresh):
            return stored.has_error_bar or None
        finding = f"its samples of stream version {version} give {stored}, but a fresh estimate is {fresh}"
        verdicts[str(version)] = f"{finding}; {versions.REMEDY}"
        self.findings.append(
            f"{self._store.label(index)}: {finding}; {release_of(cell.method, version)} gives those bits"
        )
        return False

    def keep(self) -> bool:
        """Record the verdicts in the store, for its summaries. False if it cannot be written to."""
        refuted, files = {identity: own for identity, own in self._refuted.items() if own}, self._store.files
        if refuted == self._store.refuted:
            return True
        if isinstance(files, WritableFiles):
            with suppress(RunError):
                files.replace({layout.REFUTED: layout.to_json(refuted)}, layout.PRIVATE)
                return True
        return False


def _fresh(cell: Cell, seed: int, wanted_error: float) -> VersionEstimate:
    """By the default method where it can run: it is the sharpest, and does not share the others' blind spots."""
    method = METHODS[DEFAULT_METHOD]()
    try:
        sampler = tasks.prepare(cell.problem, method)
    except InputError:
        method, sampler = cell.method, tasks.prepare(cell.problem, cell.method)
    parts, drawn = [], 0
    while True:
        start, drawn = drawn, 2 * drawn or _FIRST
        parts.append(moments.chunk(tasks.draw(sampler, seed, _START + start, _START + drawn)[0]))
        total = moments.combine(np.array(parts, moments.MOMENTS))
        fresh = VersionEstimate.of(total, sampler.facts._asdict(), method.is_binary(cell.problem))
        sharp = fresh.has_error_bar and 0 < fresh.error <= max(wanted_error, _PRECISION * abs(fresh.mean))
        if sharp or sampler.facts.exact or drawn >= min(_MOST, _DRAWS / sampler.facts.cost):
            return fresh
