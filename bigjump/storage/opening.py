"""Opening a store for a run: refuse what contradicts it, claim it, create or grow it, and tidy after a kill."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from bigjump.errors import InputError, RunError
from bigjump.storage import layout
from bigjump.storage.claim import Claim
from bigjump.storage.files import Location, Unwritable, WritableFiles, locate, writable
from bigjump.storage.manifest import load_manifest
from bigjump.storage.order import Order
from bigjump.storage.reading import Store
from bigjump.storage.writing import Writer

_HARMLESS = {".DS_Store", "lost+found"}  # what a system puts in a folder that its user thinks empty


@contextmanager
def open_writer(location: Location, order: Order) -> Iterator[Writer]:
    """A writer for the order's cells. On leaving, its commits are made durable and its claim is released."""
    files = writable(locate(location))
    before = _checked(files, order)  # so that a refusal writes nothing, not even a claim
    claim = Claim(files)
    try:
        claim.take()
    except Unwritable as refusal:
        idle = Writer(claim, order, before)
        if not idle.has_nothing_to_do():
            raise (InputError(str(refusal)) if refusal.read_only else refusal) from None
        yield idle
        return
    try:
        writer = Writer(claim, order, _checked(files, order))
        writer.prepare_store()
        try:
            yield writer
        except BaseException:
            with suppress(RunError):  # the first fault is the one to report
                writer.flush()
            raise
        writer.flush()
    finally:
        claim.release()


def _checked(files: WritableFiles, order: Order) -> Store | None:
    if load_manifest(files) is not None:
        store = Store(files)
        order.check(store)
        return store
    order.grown(order.blank())
    names = set(files.names("")) - _HARMLESS
    fix = "name a new or empty folder, or a store that bigjump wrote"
    if os.path.lexists(files.root) and not os.path.isdir(files.root):
        raise InputError(f"the store path {files.name} is a file; {fix}")
    if names and layout.PRIVATE not in names:  # a creation that was cut short began with that folder
        raise InputError(f"the store path {files.name} holds something else ({min(names)}); {fix}")
    return None
