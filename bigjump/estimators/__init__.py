"""The estimators, with a folder for each family. Each plans a cell in Python, and draws it in a compiled kernel.

Numba is imported when a cell is prepared or drawn, so that reading and checking a spec stay quick.
"""

from bigjump.estimators.crude.planning import Crude
from bigjump.estimators.guided import Guided
from bigjump.estimators.paper.sba import Sba
from bigjump.estimators.paper.sba_ara import SbaAra
from bigjump.tasks import Method

METHODS: dict[str, type[Method]] = {method.name: method for method in (Guided, Sba, SbaAra, Crude)}
DEFAULT_METHOD = Guided.name


def is_default(method: Method) -> bool:
    """Whether it is the method that others are checked against."""
    return method.name == DEFAULT_METHOD
