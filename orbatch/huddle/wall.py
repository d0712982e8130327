"""The sheet for the wall: each list in its running order, with its planned end and what to look out for."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from orbatch.base.clock import spoken_clock
from orbatch.call_list.calls import Appointment, Calls
from orbatch.call_list.listings import likely
from orbatch.huddle.words import sentence, share
from orbatch.instance.fasting import short_fasts
from orbatch.pages.page import Alerts, Group, Groups, Section
from orbatch.runs.advice import AT_RISK, OVERFULL
from orbatch.runs.late_lists import LIKELY_LATE

Row = Mapping[str, Any]  # of the table `lists`

_ROOM, _PROCEDURE, _NOT_BEFORE, _NOTES = "Room", "Procedure", "Not before", "Look out for"

# What is free on both A4 and Letter, below the title, in points; and a letter and a line in ems.
_WIDTH, _HEIGHT, _LETTER, _LINE = 515, 640, 0.58, 1.25
_SIZES = 12, 11, 10.5, 10, 9.5, 9, 8.5, 8, 7.5, 7


def wall_sheet(calls: Calls) -> Section:
    lists = _lists(calls)
    outlooks = {row["surgeon"]: row for row in calls.run.lists.iter_rows(named=True)}
    cells = {
        surgeon: [_cells(calls, case, number) for number, case in enumerate(cases, 1)]
        for surgeon, cases in lists.items()
    }
    header = _columns(calls, lists, [row for rows in cells.values() for row in rows])
    groups = [
        Group(
            heading=", ".join([surgeon, *filter(None, [" and ".join(_rooms(cases))])]),
            detail=_ends(outlooks[surgeon]),
            alert=_if_overfull(outlooks[surgeon], cases),
            rows=[[row[name] for name in header] for row in cells[surgeon]],
            marked=[at for at, case in enumerate(cases) if _is_marked(calls, case)],
        )
        for surgeon, cases in lists.items()
    ]
    alerts, table, key = (
        list(_alerts(calls)),
        Groups(header, groups, (_PROCEDURE, _NOTES)),
        " ".join(_key(calls, header)),
    )
    return Section(
        "Running order", [Alerts(alerts), table, key], sheet_pt=_largest_size(table, [*alerts, key])
    )


def _lists(calls: Calls) -> dict[str, list[Appointment]]:
    """Room by room, so that a morning's list stands above the afternoon's that follows it."""
    lists: dict[str, list[Appointment]] = {}
    for case in calls.in_running_order("surgeon"):
        lists.setdefault(case["surgeon"], []).append(case)
    rooms = [*calls.run.instance.rooms, None]

    def place(surgeon: str) -> tuple[int, int]:
        first = lists[surgeon][0]
        return rooms.index(first["room"]), first["arrival_min"]

    return {surgeon: lists[surgeon] for surgeon in sorted(lists, key=place)}


def _rooms(cases: Sequence[Appointment]) -> list[str]:
    return sorted({case["room"] for case in cases if case["room"]})


def _cells(calls: Calls, case: Appointment, number: int) -> dict[str, str]:
    return {
        "No.": str(number),
        "Patient": case["patient_id"],
        _PROCEDURE: case["type"] or "",
        _ROOM: case["room"] or "-",
        "Arrives": spoken_clock(case["arrival_min"]),
        _NOT_BEFORE: spoken_clock(case["not_before_min"]),
        "Likely start": "\N{EN DASH}".join(filter(None, likely(case, "start", spoken_clock))) or "-",
        _NOTES: "; ".join(_notes(calls, case)),
    }


def _columns(
    calls: Calls, lists: Mapping[str, Sequence[Appointment]], rows: Sequence[Mapping[str, str]]
) -> list[str]:
    """Those that say something on this day."""
    is_needed = {
        _PROCEDURE: any(row[_PROCEDURE] for row in rows),
        _ROOM: any(len(_rooms(cases)) > 1 for cases in lists.values()),
        _NOT_BEFORE: any(case["not_before_min"] > case["arrival_min"] for case in calls.appointments),
    }
    return [name for name in rows[0] if is_needed.get(name, True)]


def _notes(calls: Calls, case: Appointment) -> Iterator[str]:
    name, own = case["patient_id"], calls.run.instance.cases[case["position"]]
    if name in calls.cannot_come:
        yield "says they cannot come"
    if own.goes:
        yield f"goes {own.goes}"
    if name in calls.most_exposed:
        yield f"watch the fast ({share(calls.exposure.by_patient[name])})"
    if case["cancel_probability"] >= AT_RISK:
        yield f"may be cancelled ({share(case['cancel_probability'])})"
    if own.needs:
        yield f"needs {', '.join(own.needs)}"
    if status := calls.statuses.get(name):
        yield status


def _is_marked(calls: Calls, case: Appointment) -> bool:
    has_mark = calls.run.instance.cases[case["position"]].goes is not None
    return has_mark or case["patient_id"] in {*calls.most_exposed, *calls.cannot_come}


def _ends(outlook: Row) -> str:
    return (
        f"Planned end {spoken_clock(outlook['planned_end_min'])}. Expected {spoken_clock(outlook['end_min'])}. "
        f"Chance of a late finish {share(outlook['late_finish_probability'])}."
    )


def _if_overfull(outlook: Row, cases: Sequence[Appointment]) -> str:
    cancellations = sum(case["cancel_probability"] for case in cases)
    if outlook["late_finish_probability"] <= LIKELY_LATE and cancellations < OVERFULL:
        return ""
    name, chance = outlook["take_off"], outlook["take_off_late_finish_probability"]
    if name is None:
        return (
            "Overfull. It would fit if its patients came earlier."
            if outlook["longer_min"] == 0
            else "Overfull."
        )
    if chance is None:
        return f"Overfull: take {name} off the list."
    if chance <= LIKELY_LATE:
        return f"Overfull: take {name} off the list, to bring that chance to {share(chance)}."
    return f"Overfull, and no single case is enough: take {name} off first, which leaves {share(chance)}."


def _alerts(calls: Calls) -> Iterator[str]:
    yield from map(sentence, short_fasts(calls.run.instance, calls.told))
    yield from map(sentence, calls.on_holding_up())
    if gone := [change.patient_id for change in calls.changes if change.now is None]:
        yield f"Taken off since the first call list, and not to come: {', '.join(gone)}."


def _key(calls: Calls, header: Sequence[str]) -> Iterator[str]:
    patience = calls.run.instance.patience
    if patience is None:
        yield "This is the usual order: whoever is ready first goes first, unless a case is marked to go first or last."
    else:
        yield f"The times assume this order, and that staff wait up to {patience:g} minutes for a late patient."
    if _NOT_BEFORE in header:
        yield f'Start nobody before their time under "{_NOT_BEFORE}", even if the room is free.'
    if calls.most_exposed:
        yield '"Watch the fast" gives the chance that a case could start before then.'
    yield "The likely start holds on 8 days in 10."


def _largest_size(table: Groups, paragraphs: Sequence[str]) -> float:
    """In points, at which all fits on one sheet. A day too long for that takes more sheets, in ordinary type."""
    return next((size for size in _SIZES if size * _height_em(table, paragraphs, size) <= _HEIGHT), 9)


def _height_em(table: Groups, paragraphs: Sequence[str], size: float) -> float:
    """An estimate, on the safe side. Procedures and notes share the width that the other columns leave."""
    letters = _WIDTH / size / _LETTER
    rows = [row for group in table.groups for row in group.rows]
    widths = [
        max(map(len, [*name.split(), *cells])) + 1.5 for name, *cells in zip(table.header, *rows, strict=True)
    ]
    wrapping = [at for at, name in enumerate(table.header) if name in table.wrapping]
    wanted = sum(widths[at] for at in wrapping)
    left = letters - sum(widths) + wanted
    squeeze = min(1, left / wanted)
    words = (
        max(len(word) for cell in (table.header[at], *(row[at] for row in rows)) for word in cell.split())
        for at in wrapping
    )
    if squeeze < 0.3 or sum(word + 1.5 for word in words) > left:
        return math.inf

    def lines(text: str, width: float) -> int:
        return max(1, len(textwrap.wrap(text, max(int(width), 1))))

    body = sum(max(lines(row[at], squeeze * widths[at] - 1.5) for at in wrapping) for row in rows)
    headings = sum(
        lines(f"{group.heading} {group.detail}", letters) + bool(group.alert) for group in table.groups
    )
    text = sum(lines(paragraph, letters - 3) + 1 for paragraph in paragraphs)
    return _LINE * (body + headings + text + 2) + 0.2 * len(rows) + 0.7 * len(table.groups)
