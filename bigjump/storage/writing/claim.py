"""One run at a time. A run writes its claim and then looks for others, so of two runs at least one sees the other.

No file lock is used: object stores have none, and cluster file systems often keep them to one node.

A run that was suspended may be taken for dead, and wake at any point. So every write is fenced. The run drafts it in
its work folder, then checks that its mark is there, and then renames the draft. A run that takes over removes the
mark, and then all that the folder holds. Either the check fails, or the draft is gone before the new run begins.

A killed run can leave the arrays' metadata half grown, which is harmless, and which the next run puts right. Its work
folder tells `verify` that this is no damage. So a run that fails in the same state leaves its mark behind too.
"""

import os
import threading
import time
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from bigjump.errors import BigjumpWarning, InputError, RunError
from bigjump.storage.files import Unwritable, WritableFiles
from bigjump.storage.format import layout
from bigjump.storage.writing import holder as holders

HEARTBEAT = 2.0  # seconds between rewrites of a claim
PATIENCE = 20.0  # a claim from another machine is dead once it has not changed for so long
_YIELD = 1.0  # how long a later claim is given to withdraw
_POLL = 0.1

_HELD: set[str] = set()  # by this process

Step = Mapping[str, bytes | str]  # for each key its new bytes, or the key of a draft that has them


class Claim:
    """The right to write to a store, and a work folder that lasts as long as that right."""

    def __init__(self, files: WritableFiles) -> None:
        self.files = files
        self.token = f"{time.time_ns():020d}-{os.urandom(6).hex()}"
        self.folder = f"{layout.WORK}/{self.token}"
        self._follows_a_dead_run = self._write_was_cut_short = False
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._keep_beating, name="bigjump-claim", daemon=True)

    def take(self) -> None:
        _HELD.add(self.token)
        try:
            self._announce()
            if self.files.shared:  # otherwise every rival is in this process, and needs no sign of life
                self._heart.start()
            others = {*self._outlast_rivals(), *self.files.names(layout.WORK)} - {self.token}
            if others:
                self.check()  # or one of them may be the run that took over from this one
                self._follows_a_dead_run = True
                for token in others:
                    _clear(self.files, token)
        except BaseException:
            self.release()
            raise

    def check(self) -> None:
        if self.files.read(f"{self.folder}/mark") is None:
            raise RunError(
                f"this run has lost its claim on the store {self.files.name}: another run took over, "
                "or the store was moved or deleted"
            )

    def write(self, steps: Sequence[Step]) -> None:
        """The only way in which a run changes the store. Each step is durable before the next begins."""
        drafts, moves = dict[str, bytes](), []
        for step in filter(None, steps):
            targets: dict[str, str] = {}
            moves.append(targets)
            for key, source in step.items():
                if isinstance(source, bytes):
                    draft = f"{self.folder}/{os.urandom(12).hex()}"
                    drafts[draft] = source
                    source = draft
                targets[source] = key
        if not moves:
            return
        try:
            self.files.create_many(drafts)
            self.check()
            self._write_was_cut_short = True  # until it is seen to end
            for targets in moves:
                self.files.move(targets)
            self._write_was_cut_short = False
        except Unwritable:
            self.check()  # which names the true cause, if the drafts were taken away
            raise

    def note_recovery(self) -> None:
        """Whatever an earlier run left half written has been put right."""
        self._follows_a_dead_run = False

    def release(self) -> None:
        self._released.set()
        if self._heart.is_alive():
            self._heart.join(PATIENCE)
        _HELD.discard(self.token)
        with suppress(RunError):  # what is left behind is a dead claim, which blocks nothing
            if self._follows_a_dead_run or self._write_was_cut_short:
                _clear_all_but_mark(self.files, self.token)
            else:
                _clear(self.files, self.token)

    def _announce(self) -> None:
        try:
            self.files.make_folder(self.folder)
            self._beat()
            self.files.create(f"{self.folder}/mark", self.token.encode())
        except Unwritable:
            for token in self._rivals():  # a run that started a moment ago may have swept the folder away
                holder = self._holder(token)
                if holders.is_alive(holder, self.files, token in _HELD):
                    raise self._refusal(holder) from None
            raise

    def _beat(self) -> None:
        beat = layout.to_json(holders.this_process(self.files))
        self.files.replace({f"{layout.CLAIMS}/{self.token}": beat}, self.folder)

    def _keep_beating(self) -> None:
        while not self._released.wait(HEARTBEAT):
            with suppress(RunError):  # the run meets the same fault, and reports it
                self.check()
                self._beat()

    def _rivals(self) -> list[str]:
        return [token for token in self.files.names(layout.CLAIMS) if token != self.token]

    def _holder(self, token: str) -> holders.Holder | None:
        return holders.parse(self.files.read(f"{layout.CLAIMS}/{token}"))

    def _outlast_rivals(self) -> list[str]:
        """Wait until every other claim is gone or dead, or refuse. Of two that start together, the earlier stays."""
        began, first = time.monotonic(), {token: self._holder(token) for token in self._rivals()}
        explained = False
        for token, seen in first.items():
            holder = self._holder(token)
            while holder:
                alive, waited = holders.is_alive(holder, self.files, token in _HELD), time.monotonic() - began
                if alive is False or (alive is None and holder == seen and waited > PATIENCE):
                    break
                if (alive or holder != seen) and (token < self.token or waited > _YIELD):
                    raise self._refusal(holder)
                if alive is None and not explained:
                    explained = True
                    self._explain_wait(holder)
                time.sleep(_POLL)
                holder = self._holder(token)
        return list(first)

    def _explain_wait(self, holder: holders.Holder) -> None:
        message = (
            f"the store {self.files.name} was claimed by a run on another machine or under another path (process "
            f"{holder['pid']} on {holder['host']}), as happens when a store is copied while in use; waiting "
            f"{PATIENCE:.0f} s to see that nothing is still writing here"
        )
        warnings.warn(message, BigjumpWarning, stacklevel=2)

    def _refusal(self, holder: Any) -> InputError:
        return InputError(
            f"the store {self.files.name} is in use by another run (process {holder['pid']} on "
            f"{holder['host']}); wait for that run or stop it, or use another store and merge the two"
        )


def _clear_all_but_mark(files: WritableFiles, token: str) -> None:
    folder = f"{layout.WORK}/{token}"
    drafts = [key for key, _ in files.listing(folder) if key != f"{folder}/mark"]
    files.remove_many([*drafts, f"{layout.CLAIMS}/{token}"])


def _clear(files: WritableFiles, token: str) -> None:
    """Take away a run's right to write: its mark first, then its drafts."""
    folder = f"{layout.WORK}/{token}"
    files.remove_many([f"{folder}/mark"])
    files.remove_many([key for key, _ in files.listing(folder)])
    files.remove(folder)
    files.remove_many([f"{layout.CLAIMS}/{token}"])
