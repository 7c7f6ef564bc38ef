"""A run of replicates with their marks, as it passes from a sampler to a store and back."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bigjump.arrays import Floats


@dataclass(frozen=True, eq=False)
class Replicates:
    """A mark is a named number that goes with each sample. It is NaN for a replicate that has none."""

    samples: Floats
    marks: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def from_columns(cls, columns: Sequence[Floats], marks: Sequence[str]) -> "Replicates":
        return cls(columns[0], dict(zip(marks, columns[1:], strict=True)))

    @classmethod
    def joined(cls, parts: Sequence["Replicates"]) -> "Replicates":
        """One or more parts with the same marks, end to end."""
        marks = {name: np.concatenate([part.marks[name] for part in parts]) for name in parts[0].marks}
        return cls(np.concatenate([part.samples for part in parts]), marks)

    @property
    def columns(self) -> list[Floats]:
        """The samples, and then each mark."""
        return [self.samples, *self.marks.values()]

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, rows: slice) -> "Replicates":
        return Replicates(self.samples[rows], {name: mark[rows] for name, mark in self.marks.items()})
