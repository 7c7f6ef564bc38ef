"""The one writer of a store, and what it holds in memory between flushes."""
