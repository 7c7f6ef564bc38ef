"""Estimators that users write: a function of NumPy arrays, made into a `Method`. docs/estimators.md is the manual."""
