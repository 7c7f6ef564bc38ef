"""The verdicts that `verify --replay` leaves in a store."""

from bigjump.storage.files import Files
from bigjump.storage.format import layout

# By a cell's identity and then by stream version, why its samples are wrong.
Refuted = dict[str, dict[str, str]]


def load_refuted(files: Files) -> Refuted:
    found = layout.from_json(files.read(layout.REFUTED))
    if not isinstance(found, dict):
        return {}
    return {identity: verdicts for identity, verdicts in found.items() if isinstance(verdicts, dict)}
