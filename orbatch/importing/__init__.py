"""`import`: one day of a list, the department file and the durations, as a plain instance."""
