"""What one worker computes: substreams, the estimators, a shard.

Numba is imported when a cell is prepared or drawn, so that reading and checking a spec stay quick.
"""

from bigjump.tasks.crude import Crude
from bigjump.tasks.guided import Guided
from bigjump.tasks.guided.paths import Paths, draw_paths
from bigjump.tasks.method import Facts, Method, Sampler
from bigjump.tasks.paper.sba import Sba
from bigjump.tasks.paper.sba_ara import SbaAra
from bigjump.tasks.shard import draw, draw_spans, prepare
from bigjump.tasks.streams import BLOCK, identity

METHODS: dict[str, type[Method]] = {method.name: method for method in (Guided, Sba, SbaAra, Crude)}
DEFAULT_METHOD = Guided.name

__all__ = [
    "BLOCK",
    "DEFAULT_METHOD",
    "METHODS",
    "Facts",
    "Method",
    "Paths",
    "Sampler",
    "draw",
    "draw_paths",
    "draw_spans",
    "identity",
    "prepare",
]
