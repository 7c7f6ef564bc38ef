"""Compiled parts that several estimators share: variates, jump tables, payouts and exact paths."""
