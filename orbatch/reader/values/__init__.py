"""Step 4: typed values, a column at a time."""
