"""From a hospital's own files: case logs, fitted durations, the department file and tomorrow's list."""
