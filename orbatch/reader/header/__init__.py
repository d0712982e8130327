"""Step 2: which sheet holds the table, which row is its header, and which column is each field's."""
