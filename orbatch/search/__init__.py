"""Searches that improve a first schedule by simulation. They know nothing of files or the store."""
