"""`bigjump sensitivity`: the derivatives of an answer in the numbers of its spec."""
