"""From a file of claims to the `claims` of an insurer: the small ones as they are, and a fitted tail."""
