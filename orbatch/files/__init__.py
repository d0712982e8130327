"""Users' files in, validated values out. Every error names the file, the place and the cause."""

import os

PathLike = str | os.PathLike[str]
TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods"}
