"""What the theory says about a problem: its assumptions, and the probability's behaviour for large n."""

from bigjump.levy.theory.assumptions import Verdict, assumptions, continuity_exponent
from bigjump.levy.theory.asymptotics import approximation, constant, decay_exponent
from bigjump.levy.theory.scope import big_jumps, outside_theory

__all__ = [
    "Verdict",
    "approximation",
    "assumptions",
    "big_jumps",
    "constant",
    "continuity_exponent",
    "decay_exponent",
    "outside_theory",
]
