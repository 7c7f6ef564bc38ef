"""Opening a store for writing: the checks, the claim, and what is done on the way out."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from bigjump.errors import InputError, RunError
from bigjump.storage.files import Location, Unwritable, WritableFiles, locate, writable
from bigjump.storage.format import layout
from bigjump.storage.metadata import load_root
from bigjump.storage.reading import Store
from bigjump.storage.writing.claim import Claim
from bigjump.storage.writing.request import WriteRequest
from bigjump.storage.writing.writer import Writer

# What systems and tools put in a folder that its user thinks empty, in lower case.
_HARMLESS = {
    *(".ds_store", ".localized", ".trashes", ".fseventsd", ".spotlight-v100", "icon\r"),
    *("thumbs.db", "ehthumbs.db", "desktop.ini", "$recycle.bin", "system volume information"),
    *("lost+found", ".directory", ".snapshot", ".snapshots", ".ipynb_checkpoints", "@eadir"),
    *(".gitkeep", ".keep", ".gitignore", ".gitattributes", ".placeholder"),
}
_HARMLESS_PREFIXES = ("._", ".nfs", ".trash-")


@contextmanager
def open_writer(location: Location, request: WriteRequest) -> Iterator[Writer]:
    """A writer for the request's cells. On leaving, its commits are made durable and its claim is released."""
    files = writable(locate(location))
    before = _checked(files, request)  # so that a refusal writes nothing, not even a claim
    claim = Claim(files)
    try:
        claim.take()
    except Unwritable as refusal:
        idle = Writer(claim, request, before)
        if not idle.has_nothing_to_do():
            raise (InputError(str(refusal)) if refusal.read_only else refusal) from None
        yield idle
        return
    try:
        with closing(Writer(claim, request, _checked(files, request))) as writer:
            writer.prepare_store()
            claim.note_recovery()
            try:
                yield writer
            except BaseException:
                with suppress(RunError):  # the first fault is the one to report
                    writer.flush()
                raise
            writer.flush()
    finally:
        claim.release()


def _checked(files: WritableFiles, request: WriteRequest) -> Store | None:
    if load_root(files) is not None:
        store = Store(files, merging=request.merging)
        request.check(store)
        return store
    request.grown(request.blank())
    names = {name for name in files.names("") if not _is_harmless(name.lower())}
    fix = "name a new or empty folder, or a store that bigjump wrote"
    if os.path.lexists(files.root) and not os.path.isdir(files.root):
        raise InputError(f"the store path {files.name} is a file; {fix}")
    if names and layout.PRIVATE not in names:  # a creation that was cut short began with that folder
        raise InputError(f"the store path {files.name} holds something else ({min(names)}); {fix}")
    return None


def _is_harmless(name: str) -> bool:
    return name in _HARMLESS or name.startswith(_HARMLESS_PREFIXES)
