"""The spec: from a file or a mapping to a checked grid of cells. Nothing in it is ever evaluated."""

from bigjump.spec.forms.template import Number
from bigjump.spec.load import SpecSource, find_number, load_spec, read_axes, read_form, read_spec
from bigjump.spec.model import Cell, Spec

__all__ = [
    "Cell",
    "Number",
    "Spec",
    "SpecSource",
    "find_number",
    "load_spec",
    "read_axes",
    "read_form",
    "read_spec",
]
