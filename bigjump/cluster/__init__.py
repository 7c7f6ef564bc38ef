"""Where tasks run: local threads, an existing scheduler, a batch queue.

Dask is slow to import and a plain local run does without it, so `options` loads the modules that use it on demand.
"""
