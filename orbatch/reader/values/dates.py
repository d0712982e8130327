"""Each row's date, and what shows whether the day or the month comes first."""

import datetime
import re
from collections.abc import Iterator, Mapping, Sequence

from orbatch.reader.table import Table
from orbatch.reader.values.times import days_in
from orbatch.reader.words.days import ORDERS, Moment, Readings

_DAWN_MIN = 6 * 60


def dates(
    table: Table, times: Sequence[Sequence[Moment | None]] = (), named: datetime.date | None = None
) -> list[datetime.date | None]:
    """The date column, or else the dates in `times`. `named` is the date in the file's name."""
    beside = [[moment.day if moment else None for moment in column] for column in times]
    if "date" in table.cells or not beside:
        days = _on_local_days(table, days_in(table, "date"), times[0]) if times else days_in(table, "date")
    else:
        days = [next(filter(None, row), None) for row in zip(*beside, strict=True)]
    return _in_one_order(table, {"date": days}, beside, named)["date"]


def _on_local_days(
    table: Table, days: list[Readings | None], starts: Sequence[Moment | None]
) -> list[Readings | None]:
    """A date beside a start in UTC may be the date in UTC. A start in the small hours may belong to the day before."""
    converted = {
        at: start for at, start in enumerate(starts) if start and start.has_half and start.offset is not None
    }
    moved = {
        at: start.day
        for at, start in converted.items()
        if start.day and start.minutes >= _DAWN_MIN and (own := days[at]) and _days_apart(own, start.day) == 1
    }
    table.remark(
        moved, f"the date is that of the start in local time, and not the one in {table.place('date')}"
    )
    return [moved.get(at, day) for at, day in enumerate(days)] if moved else days


def _days_apart(one: Readings, other: Readings) -> int:
    return min(abs((first - second).days) for first in one for second in other if first and second)


def waiting_dates(table: Table) -> dict[str, list[datetime.date | None]]:
    """When each case is due and available. Either column may show the order of day and month for both."""
    names = "due", "available"
    if table.cells.keys().isdisjoint(names):
        return {name: [None] * len(table.rows) for name in names}
    return _in_one_order(table, {name: days_in(table, name) for name in names})


def _in_one_order(
    table: Table,
    columns: Mapping[str, Sequence[Readings | None]],
    beside: Sequence[Sequence[Readings | None]] = (),
    named: datetime.date | None = None,
) -> dict[str, list[datetime.date | None]]:
    open_days = [day for days in columns.values() for day in dict.fromkeys(days) if day and day[0] != day[1]]
    evidence = _evidence(table, columns, set(open_days), beside, named)
    order = next((min(shown) for shown in evidence if len(shown) == 1), None) if open_days else 0
    if order is None:
        either = next(filter(all, open_days), None)
        cause = (
            f"the date may be {either[0]} or {either[1]}"
            if either
            else "the dates mix day first and month first"
        )
        table.doubt(
            (
                at
                for days in columns.values()
                for at, day in enumerate(days)
                if day == (either or open_days[0])
            ),
            f"{cause}; say which with --date-order dmy or --date-order mdy",
        )
        return {
            name: [day[0] if day and day[0] == day[1] else None for day in days]
            for name, days in columns.items()
        }
    if open_days:
        table.messages.date_order = ORDERS[order]
    for name, days in columns.items() if open_days else ():
        for position, day in enumerate(days):
            if day and day[order] is None:
                table.fault(position, name, f"is not a date in the order {ORDERS[order]}")
    return {name: [day[order] if day else None for day in days] for name, days in columns.items()}


def _evidence(
    table: Table,
    columns: Mapping[str, Sequence[Readings | None]],
    open_days: set[Readings],
    beside: Sequence[Sequence[Readings | None]],
    named: datetime.date | None,
) -> Iterator[set[int]]:
    """The orders that each kind of evidence speaks for, the strongest first."""
    if table.options.date_order:
        yield {ORDERS.index(table.options.date_order)}
    yield (proven := {order for day in open_days for order in (0, 1) if day[1 - order] is None})
    if proven:
        return
    pairs = {
        pair
        for column in beside
        for pair in zip(columns["date"], column, strict=True)
        if pair[0] in open_days
    }
    yield {day.index(other[0]) for day, other in pairs if day and other and other[0] == other[1] in day}
    header = " ".join(
        f"{table.headers.get(name, '')} {table.units.get(name, '')}" for name in columns
    ).lower()
    yield {
        order
        for order, form in enumerate((r"\bdd?\W?mm?\W?y", r"\bmm?\W?dd?\W?y"))
        if re.search(form, header)
    }
    for date in named, table.options.known.date:
        yield {day.index(date) for day in open_days if date in day}
