"""The Zarr store: its `format`, the `files` that hold it, reading and checking it, and `writing` it."""
