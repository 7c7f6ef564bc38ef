"""Running a spec: the plan, the task graph, stopping, and the forecast of all that."""
