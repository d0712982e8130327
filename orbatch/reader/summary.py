"""How a table was read, for a person to check once, and to save."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple, get_args

from orbatch.base.clock import format_clock
from orbatch.base.errors import listed
from orbatch.reader.header.headers import DATES, DURATIONS, FIELDS, TIMES
from orbatch.reader.table import LeftOut, Table, listed_rows
from orbatch.reader.table_options import SETTINGS, Unit
from orbatch.reader.words.names import plain

_VALUES_SHOWN = 3
_ROWS_SEARCHED = 2_000  # for values that differ


class FieldReading(NamedTuple):
    field: str
    header: str
    unit: str
    values: tuple[str, ...]  # a few, as they were understood


@dataclass(frozen=True)
class Summary:
    sheet: str | None = None
    header_row: int = 0
    fields: Sequence[FieldReading] = field(default=(), repr=False)
    left_out: Sequence[str] = ()  # each cause, with its rows
    unused: Sequence[str] = ()  # headers
    to_save: Mapping[str, Any] = field(default_factory=dict, repr=False)  # a `SavedReading`, as JSON

    @property
    def in_short(self) -> tuple[str, ...]:
        """Two notes. They go beside those that say what was matched, and which rows were left out."""
        measures = [
            f"{own.field} {', '.join(own.values)}{f' ({own.unit})' if own.unit else ''}"
            for own in self.fields
            if own.field in ("date", "booked_start", "room_in", *DURATIONS) and own.values
        ]
        return (
            *(
                [f"read, for example, {'; '.join(measures)}; `orbatch validate` shows more"]
                if measures
                else ()
            ),
            *([f"did not use the columns {listed(self.unused, 12)}"] if self.unused else ()),
        )


def summary_of(table: Table, values: Mapping[str, Iterable[Any]]) -> Summary:
    """`values` are the typed cells, by field."""
    extra = table.extra.cells.keys()
    names = [name for name in table.headers if name in FIELDS]
    layout = table.layout
    fields = [
        FieldReading(
            name,
            " + ".join(filter(None, (table.headers[name], layout.second_headers.get(name)))),
            _unit(table, name),
            _some(name, values.get(name, ())),
        )
        for name in names
    ]
    fields += [FieldReading("(text)", header, "", ()) for header in extra]
    turns = {header: by_row for header, by_row in table.turns.items() if by_row}
    fields += [FieldReading("(order)", header, "", _some("", own.values())) for header, own in turns.items()]
    asked = {plain(header) for header in (*extra, *turns)}
    return Summary(
        layout.sheet,
        layout.header_row,
        fields,
        _by_cause(table.messages.left_out.values()),
        [header for header in layout.other_headers if plain(header) not in asked],
        _saved(table, names),
    )


def _unit(table: Table, name: str) -> str:
    if name in DURATIONS:
        return (
            "hours + minutes" if name in table.layout.second_headers else table.messages.units.get(name, "")
        )
    if name in DATES and table.messages.date_order:
        return {"dmy": "day first", "mdy": "month first"}[table.messages.date_order]
    return ""


def _some(name: str, values: Iterable[Any]) -> tuple[str, ...]:
    different = dict.fromkeys(value for value in islice(values, _ROWS_SEARCHED) if value is not None)
    return tuple(_spelled(name, value) for value in islice(different, _VALUES_SHOWN))


def _spelled(name: str, value: Any) -> str:
    if name in TIMES:
        return format_clock(value)
    if name in DURATIONS:
        return f"{value:.4g} min"
    text = " + ".join(value) if isinstance(value, tuple) else str(value)
    return text if len(text) <= 30 else f"{text[:27]}..."


def _by_cause(left_out: Iterable[LeftOut]) -> list[str]:
    rows: dict[str, list[int]] = {}
    for own in sorted(left_out, key=lambda own: own.row):
        rows.setdefault(own.why, []).append(own.row)
    return [f"{why}: {listed_rows(numbers)}" for why, numbers in rows.items()]


def _saved(table: Table, names: Sequence[str]) -> dict[str, Any]:
    options = table.options
    columns: dict[str, str] = {}
    for name in names:
        if table.headers[name] not in columns.values() or options.names(name):  # a span gives its end unasked
            given = {**options.reading.columns, **options.columns}.get(name, "")
            is_a_letter = options.header_row is not None and re.fullmatch("[A-Z]{1,2}", given)
            columns[name] = given if is_a_letter else table.headers[name]
    lettered = [table.headers[name] for name in columns if columns[name] != table.headers[name]]
    parts = {
        **{name: getattr(options, name) for name in SETTINGS},
        "date_order": options.date_order or table.messages.date_order,
        "columns": columns | {name: "none" for name in options.columns if options.ignores(name)},
        "units": {name: unit for name, unit in table.messages.units.items() if unit in get_args(Unit)},
        "chosen": [name for name in columns if options.names(name)],
        "other_headers": [*table.layout.other_headers, *table.layout.second_headers.values(), *lettered],
    }
    return {name: part for name, part in parts.items() if part or part == 0}
