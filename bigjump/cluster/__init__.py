"""Where tasks run: local workers, an existing scheduler, a batch queue."""
