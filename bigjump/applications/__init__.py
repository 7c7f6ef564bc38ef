"""Questions in a user's own terms, translated into the engine's one kind of problem."""
