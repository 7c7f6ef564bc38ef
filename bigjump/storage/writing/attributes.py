"""Setting a root attribute that the format leaves free. Runs and packs keep those."""

from typing import Any

from bigjump.storage.files import Location, locate, writable
from bigjump.storage.format import layout
from bigjump.storage.writing.claim import Claim


def set_attribute(location: Location, name: str, value: Any) -> None:
    """Under a claim, and in both copies of the root. All else in them stays as it is."""
    files = writable(locate(location))
    claim = Claim(files)
    claim.take()
    try:
        for key in (layout.spare(layout.ROOT), layout.ROOT):
            root = layout.from_json(files.read(key))
            if isinstance(root, dict) and isinstance(root.get("attributes"), dict):
                root["attributes"][name] = value
                claim.write([{key: layout.to_json(root)}])
    finally:
        claim.release()
