"""From an instance and options to a stored run."""
