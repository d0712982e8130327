"""Reading and writing files whole: text, JSON records, and atomic writes. Tables have `reader/`."""

import os

PathLike = str | os.PathLike[str]
TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods"}
