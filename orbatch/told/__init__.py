"""What each patient was told, by which issue or replan, and what has changed since."""
