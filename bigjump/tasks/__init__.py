"""A worker's job: seeded substreams, preparing a cell, and drawing a shard. It knows no estimator by name."""

from bigjump.tasks.method import Facts, Method, Sampler
from bigjump.tasks.shard import draw, draw_spans, prepare
from bigjump.tasks.streams import BLOCK, identity

__all__ = ["BLOCK", "Facts", "Method", "Sampler", "draw", "draw_spans", "identity", "prepare"]
