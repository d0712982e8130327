"""Cells that hold a start and its end, such as 08:00 - 09:05."""

import re
from collections.abc import Collection
from dataclasses import replace

from orbatch.reader.header.pairs import END_OF
from orbatch.reader.table import Table
from orbatch.reader.words.looks import SPAN


def with_spans_parted(table: Table, fields: Collection[str]) -> Table:
    for start, end in END_OF.items():
        cells = table.cells.get(start, ())
        texts = [
            cell for cell in set(cells) if cell and ("-" in cell[-11:-3] or not cell.isascii() or "o" in cell)
        ]
        spans = {cell: span for cell in texts if (span := SPAN.fullmatch(cell[:80]))}
        if not spans or _are_offsets(spans.values()):
            continue
        starts = {cell: f"{span['day'] or ''}{_with_half(span)}" for cell, span in spans.items()}
        table = table.with_column(start, [starts.get(cell or "", cell) for cell in cells])
        if end in fields and end not in table.cells and not table.options.ignores(end):
            table = replace(table, headers={**table.headers, end: table.headers[start]})
            table = table.with_column(end, [spans[cell]["end"] if cell in spans else None for cell in cells])
    return table


def _with_half(span: re.Match[str]) -> str:
    """In "1:00-2:30 pm" the start is in the afternoon too."""
    hours = [
        int(found[0]) % 12 for part in ("start", "end") if (found := re.match(r"\d\d?(?=[:.])", span[part]))
    ]
    is_bare = (
        span["start"][-1].isdigit()
        and span["end"].lower().endswith("pm")
        and not re.match("1[3-9]|2[0-9]", span["start"])
    )
    return span["start"] + " pm" * (is_bare and len(hours) == 2 and hours[0] <= hours[1])


def _are_offsets(spans: Collection[re.Match[str]]) -> bool:
    """As in 08:00-05:00, which is eight o'clock in New York."""
    ends = {span["end"] for span in spans}
    are_tight = all(re.search(r"\d:\d\d-(0[3-9]|10):[03]0$", span[0]) for span in spans)
    return are_tight and len(ends) <= 2 and any(span["end"] <= span["start"].zfill(5) for span in spans)
