"""The root and the cells' entries, as a run changes them."""

from dataclasses import replace
from typing import Any

from bigjump.storage.format import cells as cell_pages
from bigjump.storage.format import layout
from bigjump.storage.format.cells import CellState
from bigjump.storage.format.layout import ROOT, Index
from bigjump.storage.format.root import Root
from bigjump.storage.reading import Store
from bigjump.storage.writing.claim import Claim
from bigjump.storage.writing.request import WriteRequest, certain


class PendingMetadata:
    """Changes are made in memory, and only when something calls for them: a finished rerun makes none."""

    def __init__(self, claim: Claim, request: WriteRequest, store: Store | None) -> None:
        self._claim, self._specs = claim, request.specs
        self._saved = store.root if store else request.blank()
        self._objects: dict[str, bytes | None] = {}  # as they are in the store, where that is known
        self._pages = set(store.bad_pages if store else ())
        self._old = store.cells if store else {}
        self.root = request.grown(self._saved)
        self.cells = dict(self._old)
        self.asked = request.placed(self.root.axes)
        for index, asked in self.asked.items():
            held = self.cells.get(index)
            if held is None or not held.facts:  # nothing was drawn, so nothing binds it
                self._set(index, replace(asked, stopped="", complete=0, facts={}))
            elif not held.stopped or certain(asked) > held.complete:
                self.reopen(index)

    @property
    def changed(self) -> bool:
        return bool(self._pages) or self.root != self._saved

    def update(self, index: Index, **changes: Any) -> None:
        self._set(index, replace(self.cells[index], **changes))

    def amend(self, **changes: Any) -> None:
        self.root = replace(self.root, **changes)

    def reopen(self, index: Index) -> None:
        """Put a cell under this run's budget."""
        asked = self.asked[index]
        self.update(index, replicates=asked.replicates, precision=asked.precision, stopped="")

    def finish(self, index: Index, reason: str) -> None:
        """A cell that was finished before keeps its budget, unless that would misreport a ceiling."""
        held, asked = self.cells[index], self.asked[index]
        if not held.stopped or reason == "ceiling" or (reason, held.stopped) == ("precision", "ceiling"):
            stopped = asked.stopped or reason
            self.update(index, replicates=asked.replicates, precision=asked.precision, stopped=stopped)

    def lay_out(self) -> None:
        """Create or grow the arrays, and put right whatever a kill or damage left of their metadata."""
        if self.root.shape != self._saved.shape:
            # Without the new entries, which must not be seen before the spec that they come from.
            self._write(cell_pages.encode_pages(cell_pages.all_pages(self.root.shape), self._old))
        keys = list(self.root.objects())
        self._objects = dict(zip(keys, self._claim.files.read_many(keys), strict=True))
        self._save_root(self.root)
        self.save()

    def save(self) -> None:
        if self.root != self._saved:
            self._save_root(self.root)
        self._write(cell_pages.encode_pages(self._pages, self.cells))
        self._pages.clear()

    def _set(self, index: Index, entry: CellState) -> None:
        held = self.cells.get(index)
        if entry == held:
            return
        self.cells[index] = entry
        self._pages.add(cell_pages.page_of(index))
        if held is None or (held.replicates, held.precision) != (entry.replicates, entry.precision):
            self._record_specs()

    def _record_specs(self) -> None:
        if self._specs:
            self.amend(specs=[*(spec for spec in self.root.specs if spec not in self._specs), *self._specs])
            self._specs = []

    def _save_root(self, root: Root) -> None:
        """The root goes last. It holds a copy of all metadata, so a reader sees the old store or the new."""
        objects = root.objects()
        stale = {key: data for key, data in objects.items() if data != self._objects.get(key)}
        roots = [{key: stale.pop(key)} for key in (layout.spare(ROOT), ROOT) if key in stale]
        for batch in (stale, *roots):
            self._write(batch)
        self._objects, self._saved = dict(objects), root

    def _write(self, objects: dict[str, bytes]) -> None:
        self._claim.files.replace(objects, self._claim.folder)
