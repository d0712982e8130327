"""Users' files in, validated values out. Every error names the file, the place and the cause."""

TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods"}
