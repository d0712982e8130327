"""Step 3: which rows are cases."""
