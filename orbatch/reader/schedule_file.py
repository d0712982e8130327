"""A schedule from outside: a table of `patient_id,arrival`, or the same as a mapping."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

from orbatch.base.clock import format_clock, parse_clock, parse_fasting
from orbatch.base.errors import InputError, counted, quoted, unknown
from orbatch.base.limits import MAX_CLOCK_MIN
from orbatch.files.formulas import unguarded
from orbatch.instance.aliases import Aliases
from orbatch.instance.fasting import NO_FAST, Instructions
from orbatch.instance.model import Instance
from orbatch.reader.reading import read_table
from orbatch.reader.table import OTHER_ID, UNPADDED_ID, Table
from orbatch.reader.table_options import TableOptions
from orbatch.reader.values.times import moments

Schedule = Mapping[str, str | int | Instructions] | str | os.PathLike[str]
_FASTING_HEADER = re.compile(r"stop\s+(.+)", re.IGNORECASE | re.DOTALL)


class Entry(NamedTuple):
    place: str  # in the source
    id: str
    told: Instructions
    other_id: str | None = None  # the case's, where the source has both


def read_schedule(source: Schedule, instance: Instance, options: TableOptions) -> list[int]:
    """One arrival for each of the instance's patients, in their order."""
    try:
        arrivals, strangers = _matched(read_entries(source, options, fasting=False), instance, Aliases())
        ids = [case.id for case in instance.cases]
        problems = [f"{entry.place}: {unknown('patient', entry.id, ids)}" for entry in strangers]
        if missing := [quoted(name) for name in ids if name not in arrivals]:
            problems.append(f"no arrival for {counted(len(missing), 'patient')}: {', '.join(missing[:10])}")
        if problems:
            raise InputError(*problems)
    except InputError as error:
        raise error.within(_name(source)) from None
    return [arrivals[name].arrival_min for name in ids]


def read_given_times(
    source: Schedule, instance: Instance, options: TableOptions, aliases: Aliases
) -> tuple[dict[str, Instructions], list[str]]:
    """The times of those patients whom the source names, and the ids in it that the instance lacks."""
    try:
        arrivals, strangers = _matched(read_entries(source, options), instance, aliases)
    except InputError as error:
        raise error.within(_name(source)) from None
    return arrivals, [entry.id for entry in strangers]


def _name(source: Schedule) -> object:
    return "the schedule" if isinstance(source, Mapping) else source


def read_entries(source: Schedule, options: TableOptions, fasting: bool = True) -> list[Entry]:
    """Each row's id and times, as they stand. Errors leave the file's name to the caller."""
    if isinstance(source, Mapping):
        return [
            Entry(f"patient {quoted(name)}", str(name), _given(name, time)) for name, time in source.items()
        ]
    table = read_table(
        Path(source),
        ("id", "arrival"),
        options,
        also=_FASTING_HEADER if fasting else None,
    )
    for field, header in {"id": "patient_id", "arrival": "arrival"}.items():
        if field not in table.cells:
            raise InputError(f"has no {header} column; name it with --column {field}=HEADER")
    entries, others = [], table.column(OTHER_ID if OTHER_ID in table.cells else UNPADDED_ID)
    for position, (name, time) in enumerate(zip(table.cells["id"], moments(table, "arrival"), strict=True)):
        if name is None or time is None:
            table.fault(position, "id" if name is None else "arrival", "is empty")
        elif abs(time.minutes - round(time.minutes)) > 0.1:  # a rounded fraction of a day is seconds off
            table.fault(position, "arrival", "is not a whole minute")
        else:
            told = Instructions(round(time.minutes), _fasting_times(table, position) if fasting else {})
            entries.append(Entry(f"row {table.rows[position]}", name, told, others[position]))
    table.raise_faults()
    return entries


def _fasting_times(table: Table, position: int) -> dict[str, int]:
    """Of two times for one thing the later is taken, since the patient may go by it."""
    times: dict[str, int] = {}
    for field, header in table.headers.items():
        cell = table.cells[field][position]
        if (stop := _FASTING_HEADER.fullmatch(header)) and cell and cell != NO_FAST:
            try:
                minutes, name = parse_fasting(cell), unguarded(f" {stop[1]}").strip()
                times[name] = max(minutes, times.get(name, minutes))
            except ValueError:
                table.fault(position, field, 'is not a time such as "06:30" or "22:30 the day before"')
    return times


def _given(name: str, time: str | int | Instructions) -> Instructions:
    if isinstance(time, Instructions):
        return time
    try:
        return Instructions(int(time) if isinstance(time, Integral) else parse_clock(time))
    except ValueError as error:
        raise InputError(f"patient {quoted(name)}: {error}") from None


def _matched(
    entries: Sequence[Entry], instance: Instance, aliases: Aliases
) -> tuple[dict[str, Instructions], list[Entry]]:
    """Times by the instance's ids, and the entries that name none of them."""
    ids = {case.id for case in instance.cases}
    aliases, names = replace(aliases, ids=ids), [entry.id for entry in entries]
    unpadded = {name.lstrip("0"): name for name in ids if name.isdigit()}
    arrivals: dict[str, Instructions] = {}
    places: dict[str, str] = {}
    strangers, problems = [], []
    for entry in entries:
        place, given, minutes = entry.place, entry.id, entry.told.arrival_min
        current = [aliases.current_id(given, names), aliases.current_id(entry.other_id or "")]
        name = next((own for own in current if own in ids), None)
        if name is None and given.isdigit() and (padded := unpadded.get(given.lstrip("0"))):
            problems.append(
                f"{place}: is {quoted(given)} patient {quoted(padded)}? Keep leading zeros by saving ids as text"
            )
        elif name is None:
            strangers.append(entry._replace(id=entry.other_id or current[0]))
        elif name in arrivals:
            problems.append(f"{place}: patient {quoted(name)} is repeated from {places[name]}")
        else:
            arrivals[name], places[name] = entry.told, place
            if minutes < instance.opens:
                problems.append(
                    f"{place}: {format_clock(minutes)} is before the day opens at {format_clock(instance.opens)}"
                )
            if minutes > MAX_CLOCK_MIN:
                problems.append(f"{place}: the arrival is past the limit of {format_clock(MAX_CLOCK_MIN)}")
    if problems:
        raise InputError(*problems)
    return arrivals, strangers
