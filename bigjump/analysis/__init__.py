"""Analysing a store: estimates, errors, flags and raw samples."""
