"""Claims files as people have them: rows of text, then a table with named columns, then amounts and dates."""
