"""`init` and `fit`: what a log teaches about a department and its durations."""
