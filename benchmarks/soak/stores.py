"""The specs through which each store of the soak grows, and what it must hold after each."""

from pathlib import Path

import bigjump
from bigjump.storage.files import locate
from bigjump.storage.metadata import load_root
from tests.support.runs import small_spec


@bigjump.estimator("marked", version=1)
def marked(problem, rng, count):
    sizes = rng.exponential(size=count)
    return {"value": sizes > 1, "size": sizes}


_FIRST = small_spec(
    replicates=3000, shard_size=2048, sweep={"alpha": 1.6, "n": [4]}, algorithms={"crude": {}}
)
# A store is created; grows within a shard and beyond; gains a cell with marks; and is run to a precision.
SPECS = [
    _FIRST,
    _FIRST | {"replicates": 5000},
    _FIRST | {"replicates": 5000, "algorithms": {"crude": {}, "marked": {"replicates": 1500}}},
    _FIRST
    | {"replicates": 8000, "algorithms": {"crude": {"precision": 0.01}, "marked": {"replicates": 2500}}},
]


class Undisturbed:
    def __init__(self, folder: Path) -> None:
        self._results = []
        for spec in SPECS:
            self._results.append(_result(bigjump.run(spec, folder, workers=2), str(folder)))
        assert len({len(chunks) for _, chunks in self._results}) == len(SPECS), "each spec must add chunks"

    def finish_and_compare(self, step: int, store: str) -> None:
        """Damage is looked for first, since a run would mend it."""
        if load_root(locate(store)):
            bigjump.verify(store)
        figures, chunks = _result(bigjump.run(SPECS[step], store, workers=2), store)
        assert chunks == self._results[step][1], "the chunks differ"
        assert figures == self._results[step][0], "the summaries differ"


def _result(summary, store: str) -> tuple[list[bytes], dict[str, bytes | None]]:
    """The summary's bits, which come from the records; and the bytes of each chunk of samples or marks."""
    files = locate(store)
    keys = [key for folder in ("samples", "size") for key, _ in files.listing(folder) if "/c/" in key]
    figures = [summary[name].values.tobytes() for name in ("replicates", "mean", "std_error")]
    return figures, dict(zip(keys, files.read_many(keys), strict=True))
