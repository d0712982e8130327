"""The rows of a status, checked against the clock and matched with a day's patients."""

import datetime
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from orbatch.base.clock import format_clock
from orbatch.base.errors import InputError, quoted
from orbatch.base.limits import MAX_CLOCK_MIN
from orbatch.commands.replan.situation import EVENTS
from orbatch.hospital.case_rows import CaseRow
from orbatch.instance.aliases import Aliases
from orbatch.instance.model import Instance
from orbatch.instance.prepared import has_ids, row_id

_DAY_MIN = 24 * 60


class Matched(NamedTuple):
    rows: dict[str, CaseRow]  # by the instance's id
    strangers: list[CaseRow]


def checked(rows: Sequence[CaseRow], date: datetime.date | None, now_min: int) -> list[CaseRow]:
    """With times past midnight counted on from 24:00."""
    rows = [_past_midnight(row, now_min) for row in rows]
    if problems := [f"row {row.row}: {problem}" for row in rows for problem in _problems(row, date, now_min)]:
        raise InputError(*problems)
    return rows


def _past_midnight(row: CaseRow, now_min: int) -> CaseRow:
    latest, times = row.arrival or 0, {}
    for event in EVENTS:
        if (time := getattr(row, event)) is not None:
            is_tomorrow = time < latest - _DAY_MIN / 2 and time + _DAY_MIN <= now_min
            latest = times[event] = time + _DAY_MIN * is_tomorrow
    return row._replace(**times)


def _problems(row: CaseRow, date: datetime.date | None, now_min: int) -> Iterator[str]:
    if date and row.date and row.date != date:
        yield f"is for {row.date}, and the day being replanned is {date}"
        return
    if row.arrival is not None and not 0 <= row.arrival <= MAX_CLOCK_MIN:
        yield "the time that the patient was told is not on this day"
    times = [(event, time) for event in EVENTS if (time := getattr(row, event)) is not None]
    for at, (event, time) in enumerate(times):
        if time > now_min:
            yield f"{event} at {format_clock(time)} is after --now, {format_clock(now_min)}"
            return
        if at and time < times[at - 1][1]:
            yield f"{event} at {format_clock(time)} is before {times[at - 1][0]} at {format_clock(times[at - 1][1])}"


def matched(rows: Sequence[CaseRow], instance: Instance, aliases: Aliases) -> Matched:
    """A list that had no ids is matched by its rows. A case that was called off and booked again goes ahead."""
    ids = [case.id for case in instance.cases]
    if has_ids(instance) and rows and all(row.id is None for row in rows):
        raise InputError("has no ids, so nobody can be recognised; name their column with --column id=HEADER")
    ours = aliases.issued_ids(ids)
    unpadded = {name.lstrip("0"): name for name in ids if name.isdigit()}
    found, problems = dict[str, CaseRow](), []
    for row in sorted(rows, key=lambda row: row.is_called_off):
        given = row.id or row_id(row.row)
        name = ours.get(given, given)
        if row.id is None and has_ids(instance):
            problems.append(f"row {row.row}: has no id")
        elif name in found and not row.is_called_off:
            problems.append(f"row {row.row}: patient {quoted(name)} is repeated from row {found[name].row}")
        elif name not in ids and name.isdigit() and (padded := unpadded.get(name.lstrip("0"))):
            problems.append(
                f"row {row.row}: is {quoted(name)} patient {quoted(padded)}? Keep leading zeros by saving ids as text"
            )
        found.setdefault(name, row._replace(id=name))
    if problems:
        raise InputError(*problems)
    return Matched(
        {name: row for name, row in found.items() if name in ids},
        [row for name, row in found.items() if name not in ids],
    )
