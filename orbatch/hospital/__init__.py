"""A hospital's own files as records: logs and lists, the department file and the duration file."""
