"""The tables and bounds that estimators share."""
