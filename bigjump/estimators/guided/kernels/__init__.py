"""The compiled part of `guided`: the search for strata, the tables of increments, and the replicates."""
