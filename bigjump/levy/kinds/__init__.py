"""The kinds of jump: those with a formula, SciPy's laws, and tables."""
