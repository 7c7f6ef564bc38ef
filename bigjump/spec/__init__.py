"""The spec: from a file or a mapping to a checked grid of cells. Nothing in it is ever evaluated."""

from bigjump.spec.load import SpecSource, load_spec
from bigjump.spec.model import Cell, Spec

__all__ = ["Cell", "Spec", "SpecSource", "load_spec"]
