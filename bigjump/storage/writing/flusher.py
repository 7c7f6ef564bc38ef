"""Writing to the store in the background, so that the driver goes on feeding the workers."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from bigjump.storage.writing.claim import Claim, Step


class Flusher:
    """One flush at a time. Once one has failed, memory no longer matches the store, and none follows."""

    def __init__(self, claim: Claim) -> None:
        self._claim, self._thread = claim, ThreadPoolExecutor(1, "bigjump-flush")
        self._last: Future[None] | None = None
        self.broken = False

    @property
    def busy(self) -> bool:
        return self._last is not None and not self._last.done()

    def begin(self, take: Callable[[], tuple[list[Step], list[str]]]) -> None:
        """Write the steps that `take` gives, and then remove the drafts that it names."""
        self.broken = True  # in case this is cut short
        steps, unwanted = take()
        if any(steps):
            self._last = self._thread.submit(self._write, steps, unwanted)
        self.broken = False

    def wait(self) -> None:
        error = self._last.exception() if self._last else None
        if error:
            self.broken = True
            raise error

    def close(self) -> None:
        self._thread.shutdown()

    def _write(self, steps: list[Step], unwanted: list[str]) -> None:
        self._claim.write(steps)
        self._claim.files.remove_many(unwanted)
