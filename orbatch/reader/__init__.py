"""The table reader. `reading.py` runs its steps, which are the folders: sheets, header, rows and values."""
