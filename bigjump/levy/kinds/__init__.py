"""The kinds of jump: those with a formula, SciPy's laws, data, and what is left of any of them once it is cut down."""
