"""Reading the root and the cells' states, each from its spare if need be."""

from typing import Any

from bigjump.errors import RunError
from bigjump.storage.files import Files
from bigjump.storage.format import layout
from bigjump.storage.format.cells import CellState, parse_cell
from bigjump.storage.format.layout import ROOT, Index
from bigjump.storage.format.root import FORMAT, Root, parse_root


def load_root(files: Files) -> Root | None:
    """The root, or None where no store was ever completed."""
    ours = False
    for key in (ROOT, layout.spare(ROOT)):
        data = files.read(key)
        document = layout.from_json(data)
        attributes = document.get("attributes") if isinstance(document, dict) else None
        if isinstance(attributes, dict) and attributes.get("format") == FORMAT:
            ours = True
            root = parse_root(attributes, files.name)
            if root:
                return root
        elif data is not None and key != ROOT:
            ours = True
    if ours or (any(files.listing("records/c")) and any(files.listing(layout.PRIVATE))):
        raise RunError(f"the store {files.name} is damaged: {ROOT} and its spare are lost; restore a backup")
    return None


def load_cells(files: Files, root: Root) -> tuple[dict[Index, CellState], dict[Index, str]]:
    """The cells in C order, and the key of any bad copy of each page."""
    pages, cells, bad = root.pages.covering(root.shape), dict[Index, dict[str, Any]](), {}
    keys = [layout.chunk_key("cells", page) for page in pages]
    spares = [layout.spare(key) for key in keys]
    copies = zip(files.read_many(keys), files.read_many(spares), strict=True)
    for page, key, spare, (data, spare_data) in zip(pages, keys, spares, copies, strict=True):
        first = root.pages.decode(data, page)
        second = first if spare_data == data else root.pages.decode(spare_data, page)
        if first is None and second is None:
            raise RunError(
                f"the store {files.name} is damaged: {key} and its spare are lost; restore a backup"
            )
        if first is None or second is None:
            bad[page] = key if first is None else spare
        cells |= first or second or {}
    shape = root.shape
    inside = (index for index in sorted(cells) if all(map(int.__lt__, index, shape)))
    return {index: parse_cell(cells[index]) for index in inside}, bad
