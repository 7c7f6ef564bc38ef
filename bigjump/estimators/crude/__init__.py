"""Crude Monte Carlo."""
