"""How the path of a problem is shown to the user who posed it."""

from typing import NamedTuple


class Units(NamedTuple):
    """The user sees `origin + sign X`, or `origin exp(sign X)` if `logarithmic`, and `level` on that scale."""

    origin: float = 0.0
    sign: int = 1
    logarithmic: bool = False
    level: float = 0.0

    def as_floats(self) -> "Units":
        """So that equal units are written alike, and compiled code meets one type."""
        return self._replace(origin=float(self.origin) + 0.0, level=float(self.level))
