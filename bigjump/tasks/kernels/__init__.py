"""The compiled loops. They check nothing, and are handed their tables and their randomness."""
