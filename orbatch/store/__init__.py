"""The Parquet store: its tables, how a run becomes rows, and how rows are written and read."""
