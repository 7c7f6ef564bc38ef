"""Random kills, suspensions and failed requests, after each of which a store must come to the undisturbed bits."""
