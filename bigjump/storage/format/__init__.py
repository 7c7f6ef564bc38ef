"""The store's format, which docs/store.md specifies. A released version never changes."""
