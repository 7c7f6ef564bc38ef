"""A question with no Lévy process, which only a user's own estimator can give a meaning to."""

from bigjump.levy.base import Table
from bigjump.levy.events import Problem


class FreeModel(Table):
    """The numbers of a [model] table at one point of a sweep, in order of their names."""

    numbers: tuple[tuple[str, float], ...]

    @property
    def is_probability(self) -> bool:
        """Its answer is an expectation, of any size and sign."""
        return False


AnyProblem = Problem | FreeModel
