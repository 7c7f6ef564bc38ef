"""Chances that bend wherever an answer does, and that can be computed without noise.

An answer is built from the law of the path: at the horizon against the ends of each payment's range, while it is
watched against the level, and on the way from the level to such an end. A cusp, a narrow peak, a lump of the jumps or
a boundary layer that shapes the answer shapes one of those too. `chances` says which they are for a problem, and
`figures` computes them on a `lattice`.
"""
