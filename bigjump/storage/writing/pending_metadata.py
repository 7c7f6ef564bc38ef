"""The root and the cells' states, as a run changes them."""

from dataclasses import replace
from typing import Any

from bigjump.storage.files import Files
from bigjump.storage.format import layout
from bigjump.storage.format.cells import CellState
from bigjump.storage.format.layout import ROOT, Index
from bigjump.storage.format.root import Root, serves
from bigjump.storage.reading import Store
from bigjump.storage.writing.claim import Step
from bigjump.storage.writing.request import WriteRequest, certain


class PendingMetadata:
    """Changes are made in memory, and only when something calls for them: a finished rerun makes none."""

    def __init__(self, request: WriteRequest, store: Store | None) -> None:
        self._specs, self._new = request.specs, store is None
        self._saved = store.root if store else request.grown(request.blank())
        self._objects: dict[str, bytes] = {}  # of those that follow from the root, the ones that are stored
        self._pages = set(store.bad_pages if store else ())
        self.root = request.grown(self._saved)
        self.cells = dict(store.cells if store else {})
        self.asked = request.placed(self.root.axes)
        for index, asked in self.asked.items():
            held = self.cells.get(index)
            if held is None or not held.facts:  # nothing was drawn, so nothing binds it
                begun = replace(
                    asked, stopped="", complete=0, facts={}, earlier_facts={}, chunk_bytes=None, marks=()
                )
                self.set(index, begun.keyed())
            elif not held.stopped or certain(asked) > held.complete:
                self.reopen(index)

    @property
    def changed(self) -> bool:
        return bool(self._pages) or self.root != self._saved

    def set(self, index: Index, state: CellState) -> None:
        held = self.cells.get(index)
        if state == held:
            return
        self.cells[index] = state
        self._pages.add(self.root.pages.of(index))
        self.root = self.root.with_marks(state.marks)
        if held is None or (held.replicates, held.precision) != (state.replicates, state.precision):
            self._record_specs()

    def update(self, index: Index, **changes: Any) -> None:
        held = self.cells[index]
        if any(getattr(held, name) != value for name, value in changes.items()):
            self.set(index, replace(held, **changes))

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

    def lay_out(self, files: Files) -> list[Step]:
        """Create or grow the arrays, and put right whatever a kill or damage left of their metadata."""
        pages = self.root.pages
        had = set() if self._new else set(pages.covering(self._saved.shape))
        # Empty at first: a cell must not be seen before the spec that it comes from.
        added = pages.encode((page for page in pages.covering(self.root.shape) if page not in had), {})
        if not self._new:
            self._compare_with(files)
        return [added, *self.take_steps(even_if_unchanged=True)]

    def take_steps(self, even_if_unchanged: bool = False) -> list[Step]:
        """The writes that save the changes, which from now on count as saved."""
        if self.changed:
            self.root = self.root.migrated()
        steps = self._root_steps(self.root) if even_if_unchanged or self.root != self._saved else []
        steps.append(self.root.pages.encode(self._pages, self.cells))
        self._pages.clear()
        return steps

    def _compare_with(self, files: Files) -> None:
        """Learn which objects are in order, and which attributes a user has given to the arrays."""
        keys = list(self._saved.objects())
        found = dict(zip(keys, files.read_many(keys), strict=True))
        attributes = dict(self.root.user_attributes)
        for key, data in found.items():
            name, _, rest = key.partition("/")
            node = layout.from_json(data) if rest == ROOT else None
            if isinstance(node, dict) and isinstance(node.get("attributes"), dict):
                attributes[name] = node["attributes"]
        self._saved = replace(self._saved, user_attributes=attributes)
        self.amend(user_attributes=attributes)
        self._objects = {key: data for key, data in self._saved.objects().items() if serves(found[key], data)}

    def _record_specs(self) -> None:
        if self._specs:
            self.amend(specs=[*(spec for spec in self.root.specs if spec not in self._specs), *self._specs])
            self._specs = []

    def _root_steps(self, root: Root) -> list[Step]:
        """The root goes last. It holds a copy of all metadata, so a reader sees the old store or the new."""
        objects = root.objects()
        stale = {key: data for key, data in objects.items() if data != self._objects.get(key)}
        roots = [{key: stale.pop(key)} for key in (layout.spare(ROOT), ROOT) if key in stale]
        self._objects, self._saved = objects, root
        return [stale, *roots]
