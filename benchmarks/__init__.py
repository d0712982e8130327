"""Measurements of quality and speed. docs/benchmarks.md has the protocols and the current figures."""
