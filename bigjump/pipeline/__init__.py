"""The spec, the plan, the task graph and the reduction."""
