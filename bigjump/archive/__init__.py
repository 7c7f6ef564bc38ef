"""Keeping stores: verify, merge and pack."""
