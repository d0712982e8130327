"""SQL over the stored tables."""

import os
import re
from collections.abc import Iterator

import polars as pl

from orbatch.base.errors import InputError, quoted
from orbatch.store.folder import Store
from orbatch.store.parquet import UNREADABLE, read_files, scan_files
from orbatch.store.tables import TABLES

_MISTAKES = pl.exceptions.SQLSyntaxError, pl.exceptions.SQLInterfaceError, pl.exceptions.ColumnNotFoundError

_READING = "select", "with", "from", "values", "explain", "describe", "desc", "show"
# A statement that writes can stand inside one that begins by reading.
_WRITING = re.compile(r"\b(?:insert|merge) into\b|\binto\b|\bdelete from\b|\bupdate \S+ set\b")
_TOKEN = re.compile(r"""--[^\n]*|/\*|'[^']*'|"[^"]*"|`[^`]*`|\w+|\S""")
_COMMENT_EDGE = re.compile(r"/\*|\*/")


def query(sql: str, *, out: str | os.PathLike[str] = "outputs") -> pl.DataFrame:
    """Run one statement of polars' SQL over the store in `out`. It may only read."""
    _check_only_reads(sql)
    store = Store(out)
    # Listing a table's files takes time in a large store, so only the tables that the query names are opened.
    words = set(re.findall(r"\w+", sql.lower()))
    frames = {name: scan_files(name, store.files(name) if name in words else []) for name in TABLES}
    try:
        return pl.SQLContext(frames).execute(sql).collect()
    except UNREADABLE as error:
        if not isinstance(error, _MISTAKES):
            for name in words.intersection(TABLES):
                read_files(name, store.files(name))  # names a damaged file, if that is the cause
        cause = str(error).split("\n\nResolved plan")[0].strip()
        hint = f"; the tables are {', '.join(TABLES)}" if "relation" in cause else ""
        raise InputError(f"the query failed: {cause}{hint}") from None


def _check_only_reads(sql: str) -> None:
    """polars would let COPY overwrite any file, and would answer DELETE as if the rows were gone."""
    for statement in " ".join(_tokens(sql)).split(";"):
        first = statement.replace("(", " ").split()[:1]
        refused = [word for word in first if word not in _READING] + _WRITING.findall(statement)
        if refused:
            raise InputError(
                f"the query was not run: only statements that read are, such as SELECT, and this one has "
                f"{quoted(refused[0].upper())}. To save rows, add --format csv and redirect the output. To "
                "delete past patients, use `orbatch forget`"
            )


def _tokens(sql: str) -> Iterator[str]:
    """In lower case, without comments, and with a ? for whatever is quoted."""
    at = 0
    while found := _TOKEN.search(sql, at):
        token, at = found[0], found.end()
        if token == "/*":
            at = _comment_end(sql, at)
        elif not token.startswith("--"):
            yield "?" if token[0] in "'\"`" else token.lower()


def _comment_end(sql: str, at: int) -> int:
    """Comments nest."""
    depth = 1
    for edge in _COMMENT_EDGE.finditer(sql, at):
        depth += 1 if edge[0] == "/*" else -1
        if not depth:
            return edge.end()
    return len(sql)
